"""Ranks are placed by what they are."""

import pandas as pd
import pytest

from microdart.readers.headers import RANKS
from tests.readers.small_study import clean, contents, frame_of, read, said

BLAUTIA = ["Bacteria", "Firmicutes", "Clostridia", "Lachnospirales", "Lachnospiraceae", "Blautia"]
PLAIN = ";".join(BLAUTIA)
BELOW = ";".join(BLAUTIA[1:])


def ranks_of(*lineages):
    taxonomy = read(taxonomy={f"ASV{at}": text for at, text in enumerate(lineages, 1)}).taxonomy
    assert set(taxonomy) <= set(RANKS)
    rows = taxonomy.reindex(columns=RANKS, fill_value="").to_numpy()[: len(lineages)]
    return [";".join(row).rstrip(";") for row in rows]


@pytest.mark.parametrize(
    "lineage",
    [
        f"cellular organisms;{PLAIN}",
        f"root;cellular organisms;Bacteria;Terrabacteria group;{BELOW}",
        f"Bacteria;Bacillati;{BELOW}",
        f"Bacteria;Bacteria;{BELOW};;0.89",
        f"{PLAIN};NA;0.63",
        f"{PLAIN};1",
        PLAIN.replace("Lachnospirales", "Clostridiidae;Lachnospirales;Lachnospirineae"),
        PLAIN.replace("Blautia", "Blautieae;Blautia"),
        PLAIN.replace(";", ","),
        "; ".join(f"{name} [{99 - at}.5%]" for at, name in enumerate(["Root", *BLAUTIA])),
        ";".join(f"{name};{rank};0.98" for name, rank in zip(BLAUTIA, ["domain", *RANKS[1:]], strict=False)),
        ";".join(f"{rank[0]}_{name}" for name, rank in zip(BLAUTIA, RANKS, strict=False)),
        ";".join(f"{rank}:{name}" for name, rank in zip(BLAUTIA, RANKS, strict=False)),
        "d__Bacteria; sk__Bacteria; k__Bacillati; ks__A; sp__B; p__Firmicutes; ps__C; c__Clostridia; cs__D; "
        "o__Lachnospirales; os__E; f__Lachnospiraceae; fs__F; t__G; g__Blautia; sgs__H; s__; ssb__I; 0.97",
    ],
    ids=range(14),
)
def test_what_is_no_rank_moves_none(lineage):
    assert ranks_of(lineage) == [PLAIN]


def test_short_lineages_follow_the_others_of_their_table():
    given = [f"Bacteria;Terrabacteria group;{BELOW};;0.9", "Bacteria;Terrabacteria group;Firmicutes;1"]
    assert ranks_of(*given, "Bacteria;Bacteria;Bacteroidota") == [
        PLAIN,
        "Bacteria;Firmicutes",
        "Bacteria;Bacteroidota",
    ]
    assert ranks_of(BELOW, "Firmicutes;Bacilli") == [f";{BELOW}", ";Firmicutes;Bacilli"]
    assert (
        ranks_of(PLAIN, "Bacteria;Cyanobacteria;Nostocales;Nostocaceae")[1]
        == "Bacteria;Cyanobacteria;;Nostocales;Nostocaceae"
    )


def test_the_odd_names_of_plain_lineages_stay_where_they_are():
    odd = [
        PLAIN,
        "Bacteria;Actinobacteria;Actinobacteria",
        "Bacteria;SAR324 clade(Marine group B)",
        "Bacteria;Firmicutes;Clostridia;Clostridia vadinBB60 group",
        "Bacteria;Actinobacteriota;Thermoleophilia;Solirubrobacterales;67",
        "Bacteria;Firmicutes;Clostridia;Oscillospirales;Oscillospirales;Hydrogenoanaerobacterium",
        "Bacteria;Firmicutes;Clostridia;Peptostreptococcales-Tissierellales;Anaerovoracaceae;Mogibacterium",
        "Bacteria;Firmicutes;Clostridia;Lachnospirales;Lachnospiraceae;[Eubacterium] hallii group;sp",
    ]
    assert ranks_of(*odd) == odd


@pytest.mark.parametrize(
    "change",
    [
        lambda table: table.set_axis(list("DPCOFG"), axis=1).assign(lowest_match="Alpha (taxid 8)"),
        lambda table: table.set_axis([f"V{at}" for at in range(6)], axis=1).assign(checked="yes"),
        lambda table: table.rename_axis("#TAXONOMY"),
        lambda table: pd.concat([pd.Series("Life", table.index), table], axis=1).set_axis(
            [f"Rank{at}" for at in range(1, 8)], axis=1
        ),
    ],
    ids=["Kraken", "a remark", "MicrobiomeAnalyst", "a level on top"],
)
def test_other_columns_are_no_ranks(change, save):
    assert contents(read(taxonomy=save(change(frame_of("taxonomy")).to_csv()))) == clean()


def test_titles_that_the_names_contradict_are_warned_of():
    study = read(taxonomy=pd.DataFrame([["Bacteria", *BLAUTIA]], ["ASV1"], RANKS))
    assert study.taxonomy.loc["ASV1"].to_dict() == dict(zip(RANKS, BLAUTIA, strict=False))
    assert "other ranks than their titles say" in said(study)


def test_a_family_in_the_column_of_genera_is_no_genus():
    table = pd.DataFrame(
        {"Family": "f__Lachnospiraceae", "Genus": ["f__Lachnospiraceae", "g__Blautia"]}, ["ASV1", "ASV2"]
    )
    assert read(taxonomy=table).taxonomy["genus"].tolist()[:2] == ["", "Blautia"]


def test_one_taxon_has_one_spelling():
    assert ranks_of(PLAIN, PLAIN, PLAIN + ".", PLAIN.upper()) == [PLAIN] * 4
