import numpy as np
import pandas as pd
import pytest

from microdart.readers import read_study, read_table
from tests.readers.small_study import clean, contents, frame_of, read, refusal, said, text_of


def with_cell(value):
    counts = frame_of("counts").astype(object)
    counts.loc["ASV3", "12-b"] = value
    return counts


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda counts: counts / counts.sum(), "looks like proportions (relative abundances)"),
        (lambda counts: (100 * counts / counts.sum()).round(2), "looks like percentages"),
        (lambda counts: counts * 1.37, "looks normalised or transformed"),
        (lambda counts: np.log(counts + 1) - 3, "negative values"),
        (lambda counts: (counts > 0).astype(int), "presence and absence"),
        (lambda counts: counts * 0, "every count is 0"),
        (lambda _: with_cell(-4), "1 cell, first -4 in row ASV3, column 12-b"),
        (lambda _: with_cell(None), "gaps: empty or NA in 1 cell, first in row ASV3, column 12-b"),
        (lambda _: with_cell("NA"), "If a gap means no reads, write 0"),
        (lambda _: with_cell("12x"), '"12x" (ASV3, 12-b)'),
        (lambda _: with_cell(1e30), "too large to be read counts"),
        (lambda counts: counts.assign(remark="fine"), 'text, not counts, under "remark"'),
    ],
)
def test_what_is_not_counts_is_refused_for_what_it_looks_like(change, words, save):
    counts = change(frame_of("counts"))
    assert words in refusal(counts=counts)
    assert words in refusal(counts=save(counts.to_csv()))


def test_a_table_cut_within_a_row_is_refused(save):
    assert "looks truncated" in refusal(counts=save(text_of("counts")[:-20]))


def test_empty_samples_and_asvs_are_kept_for_the_filters_to_list():
    counts = frame_of("counts")
    counts["12-a"] = 0
    counts.loc["ASV5"] = 0
    study = read(counts=counts)
    assert study.counts.shape == (16, 24)
    assert study.counts.sum() == counts.to_numpy().sum()


@pytest.mark.parametrize("flip", [False, True])
def test_taxonomy_and_sequences_may_trail_the_counts(flip, save):
    plain = read()
    table = frame_of("counts").assign(
        taxonomy=plain.taxonomy.agg(";".join, axis=1), sequence=list(plain.sequences.values())
    )
    path = save((table.T if flip else table).to_csv())
    assert contents(read(counts=path, sequences=None, taxonomy=None)) == clean()


def test_columns_of_ranks_may_stand_beside_the_counts(save):
    table = frame_of("taxonomy").join(frame_of("counts"))
    assert read(counts=table.replace("Bacilli", "67"), taxonomy=None).taxonomy["class"].eq("67").sum() == 6
    assert contents(read(counts=save(table.to_csv()), taxonomy=None)) == clean()


@pytest.mark.parametrize("flip", [False, True])
def test_row_numbers_are_not_counts(flip, save):
    counts = frame_of("counts").T if flip else frame_of("counts")
    assert contents(read(counts=save(counts.reset_index(names="label").to_csv()))) == clean()


def test_totals_are_neither_a_sample_nor_an_asv(save):
    counts = frame_of("counts")
    counts["Total"] = counts.sum(axis=1)
    counts.loc["Sum"] = counts.sum()
    study = read(counts=save(counts.to_csv()))
    assert contents(study) == clean()
    assert 'The row "Sum" of the count table sums the others' in said(study)
    assert "is not the sum of the others" in refusal(counts=counts.drop("ASV2"))


def test_a_seqtab_written_without_row_names_is_refused(save):
    counts = frame_of("counts").rename(index=read().sequences).T
    assert "no column of sample IDs" in refusal(counts=save(counts.to_csv(index=False)))


@pytest.mark.parametrize("flip", [False, True])
def test_the_metadata_alone_can_tell_which_way_the_table_lies(flip):
    counts = frame_of("counts").rename(index=lambda name: name.replace("ASV", "bug"))
    study = read_study(counts.T if flip else counts, frame_of("metadata"))
    assert study.counts.shape == (16, 24)
    assert f"The {'columns' if flip else 'rows'} of the count table were taken as the ASVs" in said(study)


def test_an_orientation_that_nothing_shows_is_asked_for(save):
    path = save(",1,2,3\n1,5,0,7\n2,9,4,0\n3,1,1,8\n", "counts")
    files = {"counts": path, "metadata": save("id,arm\n1,a\n2,b\n3,a\n"), "sequences": None, "taxonomy": None}
    assert "add --asvs-in rows or --asvs-in columns" in refusal(**files)
    assert read(**files, asvs_in="rows").counts.toarray()[0].tolist() == [5, 9, 1]
    assert read(**files, asvs_in="columns").counts.toarray()[0].tolist() == [5, 0, 7]
    assert 'not "up"' in refusal(asvs_in="up")


@pytest.mark.parametrize("kind", [int, float])
@pytest.mark.parametrize("flip", [False, True])
def test_long_rows_of_zeros_are_read_like_any_others(kind, flip, save):
    rng = np.random.default_rng(0)
    values = rng.integers(1, 5000, (120, 150)) * (rng.random((120, 150)) < np.linspace(0, 0.8, 120)[:, None])
    counts = pd.DataFrame(values, [f"S{at}" for at in range(120)], [f"ASV{at}" for at in range(150)], kind)
    table = counts.T.assign(taxonomy="Bacteria;Firmicutes") if flip else counts
    assert np.array_equal(read_study(save(table.to_csv())).counts.toarray(), values)
    assert read_table(save(counts.to_csv())).equals(counts.astype(str).astype(object).rename_axis(None))
