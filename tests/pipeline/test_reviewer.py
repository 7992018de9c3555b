"""Many tries, other explanations, and a second study."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from Bio.Seq import reverse_complement
from scipy.special import ndtr

import microdart
from microdart.confirmation.matching import SequenceIndex
from microdart.multitest.bh import bh, q_values
from microdart.multitest.families import Family, shares_of_alpha
from tests.report.reading import report_of, words_in
from tests.studies import QUICK, called, contents, first, in_first, related_sequences, said, study_of, warned

ARM = np.resize(["case", "control"], 80)
SEQUENCES = related_sequences(10, 3, np.random.default_rng(0), 200)


def test_families_that_are_picked_share_alpha_and_a_long_list_gets_most_of_it():
    rest = np.linspace(0.5, 1, 20)
    families = [
        Family(1e-9, np.append([1e-9] * 9, rest)),
        *(Family(gate, np.append(gate / 21, rest)) for gate in (0.02, 0.03, 0.9)),
    ]
    shares, adjusted = shares_of_alpha(families, 0.1)
    assert shares == pytest.approx([0.8, 0.5, 0.5, 0.5])
    assert adjusted == pytest.approx([4e-9, 0.08, 0.12, 1])


@pytest.mark.parametrize(
    ("n_real", "n_true"), [(0, 0), (1, 1), (1, 2), (1, 4), (1, 40), (4, 2), (4, 10), (12, 1), (12, 3)]
)
@pytest.mark.parametrize("strength", [3.5, 6])
def test_one_false_discovery_rate_covers_the_families(n_real, n_true, strength):
    rng, truth = np.random.default_rng(0), np.zeros((13, 100), dtype=bool)
    truth[:n_real, :n_true], false_shares = True, []
    for _ in range(400):
        p_values = ndtr(-rng.normal(strength * truth))
        shares, adjusted = shares_of_alpha([Family(q_values(each).min(), each) for each in p_values], 0.1)
        calls = np.array([bh(each, 0.1 * share) for each, share in zip(p_values, shares, strict=True)])
        calls[adjusted > 0.1] = False
        false_shares.append((calls & ~truth).sum() / max(calls.sum(), 1))
    assert np.mean(false_shares) <= 0.1 + 2 * np.std(false_shares) / np.sqrt(400)


def test_a_screen_finds_the_true_column_and_names_the_rest(tmp_path):
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(80, 3)), columns=["x", "y", "z"])
    study = study_of(
        noise.assign(arm=ARM, y=noise["y"].mask(noise.index < 9), flat=1),
        effect=in_first(3, 1.5 * (ARM == "case")),
    )
    result = microdart.analyze(
        study, screen=["x", "arm", "y", "z", "flat"], taxa=False, bootstrap=4, shuffles=4
    )
    table = result.table
    assert list(table["variable"][::30]) == ["x", "arm", "y", "z"] and set(
        table.query("called")["variable"]
    ) == {"arm"}
    assert [len(each.samples) for each in result.screened] == [
        80,
        80,
        71,
        80,
    ] and "flat could not be tested" in warned(result)
    alone = microdart.analyze(study, test="arm", alpha=0.1 / 4, **QUICK).table
    own = table.query("variable == 'arm'")
    assert own["p_value"].to_numpy() == pytest.approx(alone["p_value"]) and list(own["called"]) == list(
        alone["called"]
    )
    assert (table["called"] == (table["dart_q_value"] <= 0.1)).all() and own["stability"].notna().all()
    summary = words_in(report_of(result, tmp_path), "summary")
    assert (
        "1 of 4 variables goes with some bacteria" in summary
        and "Nothing was shown for x, y and z" in summary
    )


def test_one_subject_cannot_decide_a_skewed_column():
    crp = np.append(500, np.random.default_rng(0).uniform(1, 3, 79))
    study = study_of({"crp": crp, "arm": ARM}, effect=in_first(3, 4.0 * (crp > 100)))
    result = microdart.analyze(study, screen=["crp", "arm"], method="paper", **QUICK)
    assert called(microdart.analyze(study, test="crp", method="paper", **QUICK))
    assert not called(result) and "tested by their ranks: crp" in said(result)


def with_a_drug(seed=0):
    """The drug raises the first three ASVs, and the disease the next three."""
    rng, ill = np.random.default_rng(seed), np.arange(200) % 2
    drug = rng.random(200) < 0.1 + 0.65 * ill
    sheet = {
        "arm": np.where(ill, "case", "control"),
        "drug": np.where(drug, "yes", "no"),
        "ward": np.where(ill, "A", "B"),
    }
    sheet |= {
        "Age": rng.normal(50, 8, 200).round() + 9 * ill,
        "gender": rng.choice(["F", "M"], 200),
        "pain": rng.normal(3 * ill),
    }
    return study_of(sheet, seed, in_first(3, 1.5 * drug) + np.roll(in_first(3, 1.0 * ill), 3, axis=1))


def test_a_drug_weakens_its_own_findings_and_not_the_diseases(tmp_path):
    study = with_a_drug()
    result = microdart.analyze(study, test="arm", also_adjust=["drug", "gender", "pain", "ward"], **QUICK)
    weakened = result.table.set_index("asv_id")["weakened_by"]
    assert first(6) <= called(result) and list(weakened[sorted(first(6))]) == ["drug"] * 3 + [""] * 3
    plain = microdart.analyze(study, test="arm", **QUICK).table
    pd.testing.assert_frame_equal(result.table.drop(columns="weakened_by"), plain.drop(columns="weakened_by"))
    assert "ward cannot be told from what was tested" in warned(result)
    summary = words_in(report_of(result, tmp_path), "summary")
    assert (
        "weakened by drug" in summary
        and "hold when drug, gender and pain are each also allowed for" in summary
    )


def test_age_and_sex_are_shown_and_only_they_are_checked(tmp_path):
    result = microdart.analyze(with_a_drug(), test="arm", describe="pain", **QUICK)
    cohort = words_in(report_of(result, tmp_path), "cohort")
    assert all(f" {name} " in cohort for name in ("Age", "gender", "pain")) and "drug" not in cohort
    assert [note.text.split(",")[0] for note in result.notes if "differ clearly" in note.text] == [
        "The groups differ clearly in Age"
    ]
    for advised in ("adjust", "also_adjust"):
        assert "differ clearly" not in warned(
            microdart.analyze(with_a_drug(), test="arm", **{advised: "Age"}, **QUICK)
        )


def cohort(seed, labels=("case", "control"), change=lambda sequence: sequence, size=1.5, rare=()):
    effect = (
        in_first(6, size * (ARM == "case")) * np.resize([1, 1, 1, -1, -1, -1], 30)
        - 30 * np.isin(np.arange(30), rare) * (np.arange(80) > 1)[:, None]
    )
    study = study_of({"arm": np.where(ARM == "case", *labels)}, seed, effect)
    names = {name: f"s{seed}_{name}" for name in study.asv_ids}
    sequences = {names[name]: change(SEQUENCES[int(name[1:])]) for name in names}
    return microdart.read_study(
        study.table.rename(columns=names), study.metadata, sequences, study.taxonomy.rename(names)
    )


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    return (
        microdart.analyze(cohort(0), test="arm", **QUICK)
        .write(tmp_path_factory.mktemp("first") / "out", figures=False)
        .parent
    )


def test_a_second_study_confirms_by_sequence_and_by_name(earlier, tmp_path):
    stored, study = (
        contents(earlier),
        cohort(1, change=lambda sequence: reverse_complement(sequence[:-20]), rare=[5]),
    )
    result = microdart.analyze(study, test="arm", confirm=earlier, **QUICK)
    rows = result.confirmation.set_index("name")
    found = rows.loc[[f"s0_a0{at}" for at in range(5)]]
    assert found["confirmed"].all() and set(found["match"]) == {"by sequence, over 180 bases"}
    assert (
        rows.at["s0_a05", "match"] == "not testable: too rare here"
        and rows.at["s0_a05", "confirmed"] is pd.NA
    )
    assert rows.loc[["Genus0", "Genus1"], "confirmed"].all()
    here = result.table.set_index("asv_id").loc[found["matched_to"]]
    assert found["p_value"].to_numpy() == pytest.approx(here["amount_p_value"] / 2)
    page = result.write(tmp_path / "second", figures=False).read_text(encoding="utf-8")
    assert (
        "were confirmed, and" in words_in(page, "summary")
        and (tmp_path / "second" / "confirmation.tsv").exists()
    )
    with pytest.raises(microdart.InputError, match="is an input"):
        result.write(earlier, overwrite=True)
    assert contents(earlier) == stored


def test_the_opposite_effect_confirms_nothing_and_the_opposite_baseline_all(earlier):
    opposite = microdart.analyze(
        cohort(1, size=-1.5), test="arm", confirm=earlier, **QUICK
    ).confirmation.set_index("name")
    true = [f"s0_{name}" for name in first(6)]
    assert not opposite.loc[true, ["confirmed", "same_direction"]].any(axis=None)
    turned = (
        microdart.analyze(cohort(1), test="arm", baseline="case", confirm=earlier, **QUICK)
        .confirmation.set_index("name")
        .loc[true]
    )
    assert turned["confirmed"].all() and (turned["earlier_log2_size"] * turned["log2_size"] > 0).all()


def test_groups_that_do_not_plainly_correspond_must_be_named(earlier):
    with pytest.raises(microdart.InputError, match='confirm_as="case=B"'):
        microdart.analyze(cohort(1, ("A", "B")), test="arm", confirm=earlier, **QUICK)
    named = microdart.analyze(
        cohort(1, ("A", "B")), test="arm", confirm=earlier, confirm_as={"case": "A", "control": "B"}, **QUICK
    )
    plain = microdart.analyze(cohort(1, ("PD", "healthy")), test="arm", confirm=earlier, **QUICK)
    assert named.confirmation["confirmed"].sum() == plain.confirmation["confirmed"].sum() >= 8


def test_another_region_is_confirmed_at_the_genus_only(earlier):
    result = microdart.analyze(
        cohort(1, change=lambda sequence: sequence[::-1]), test="arm", confirm=earlier, **QUICK
    )
    assert set(result.confirmation.dropna(subset="p_value")["rank"]) == {
        "genus"
    } and "different regions" in warned(result)


def test_the_same_samples_are_refused_under_any_names(earlier, tmp_path):
    study = cohort(0)
    renamed = replace(
        study,
        sample_ids=tuple(f"x{name}" for name in study.sample_ids),
        metadata=study.metadata.add_prefix("x", axis=0)[:50],
    )
    with pytest.raises(microdart.InputError, match="analysed 50 samples of this study too"):
        microdart.analyze(renamed, test="arm", confirm=earlier, **QUICK)


@pytest.mark.parametrize("stored", ["release-0.1.0/calibrated", "release-0.2.0/change"])
def test_folders_of_earlier_releases_are_read(stored, tmp_path):
    folder, data = Path(__file__).parents[1] / "fixtures" / stored, Path(__file__).parents[2] / "data"
    options = {
        "test": "arm",
        "subject": "patient",
        "time": "visit",
        "before": "before",
        "after": "after",
        "confirm": folder,
        **QUICK,
    }
    with pytest.raises(microdart.InputError, match="of this study too"):
        microdart.analyze(microdart.read_study(data / "seqtab.csv", data / "samples.csv"), **options)
    table = microdart.analyze(microdart.demo_study(seed=5), **options, taxa=False).confirmation
    assert (table["rank"] == "asv").sum() == pd.read_csv(folder / "results.tsv", sep="\t")["called"].sum() > 0


def test_sequences_match_over_the_part_that_both_cover():
    gene = SEQUENCES[0] + SEQUENCES[9][40:]
    index = SequenceIndex([gene[:200], gene[100:300], gene[250:], gene[:150] + "A" + gene[150:200]])
    assert index.find(gene[20:260]) == index.find(reverse_complement(gene[20:260])) == {0: 180, 1: 160}
