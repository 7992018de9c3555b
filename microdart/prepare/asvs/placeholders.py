"""Names that stand in a rank and name no taxon of it, such as "uncultured" or "Rikenellaceae_ge"."""

import re
from collections.abc import Mapping
from functools import cache

import pandas as pd

_NO_NAME = re.compile(
    r"uncultured|unclassified|unidentified|unknown|unassigned|undefined|metagenome|ambiguous|no.?rank"
    r"|multi.affiliation|^not?[ _]|^(gut|human)[ _]|^(spp?\.?|others?)$|^[\W_]*$",
    re.I,
)
_UNPLACED = re.compile(r"incertae.sedis", re.I)
# What tells one group from its neighbours: NK4A136, Incertae Sedis XI, GTDB's _A. PR2 pads with _X.
_CODE = re.compile(r"\d|(?<![A-Za-z])(?:[IVX][IVXl]*[ab]?|[A-Z]{1,2}(?=$))(?![A-Za-z])")
_PADDING = re.compile(r"[ _]*(X+|NA)?[ _]*")
_HIGHER_NAME = {
    "genus": re.compile(r"[A-Z][a-z]+(aceae|ales)(?![a-z])"),
    "family": re.compile(r"[A-Z][a-z]+ales(?![a-z])"),
}
_RANK_WORD = re.compile(r".*[ _](kingdom|phylum|class|order|family|genus)", re.I)
_FEWEST_FAMILIES = 3


def real_names(lineages: pd.DataFrame) -> pd.DataFrame:
    """With "" for placeholders, so that their ASVs go under the nearest true rank."""
    ranks, rows = list(lineages.columns), [tuple(row) for row in lineages.to_numpy()]
    shared = _no_genera(lineages)
    real = {row: _real(dict(zip(ranks, row, strict=True)), shared) for row in set(rows)}
    return pd.DataFrame([real[row] for row in rows], lineages.index, lineages.columns, dtype=object)


def higher_name(name: str, rank: str) -> str:
    """The family or order that a placeholder is made from, if any."""
    found = _HIGHER_NAME[rank].search(name) if rank in _HIGHER_NAME else None
    return found[0] if found else ""


def _real(lineage: Mapping[str, str], no_genera: set[str]) -> list[str]:
    names, above = [], ""
    for rank, name in lineage.items():
        is_real = not _is_placeholder(name, rank, above) and not (rank == "genus" and name in no_genera)
        names.append(name if is_real else "")
        above = names[-1] or above
    return names


@cache
def _is_placeholder(name: str, rank: str, above: str) -> bool:
    if _NO_NAME.search(name) or (_UNPLACED.search(name) and not _CODE.search(name)):
        return True
    if name == above:
        return rank not in ("phylum", "class")  # Actinobacteria was both
    if rank in ("species", "strain"):
        return bool(_RANK_WORD.fullmatch(name))
    # A higher taxon's name with some words around it, in whatever language, and no code of its own.
    for higher in filter(None, (above, higher_name(name, rank))):
        before, found, after = name.partition(higher)
        if found and not before[-1:].isalpha() and not after[:1].isalnum():
            return not _CODE.search(before + after) or (not before and bool(_PADDING.fullmatch(after)))
    return False


def _no_genera(lineages: pd.DataFrame) -> set[str]:
    """Words that the whole table gives away: in lower case among names, or shared by several phyla."""
    if "genus" not in lineages:
        return set()
    names = set(lineages["genus"]) - {""}
    words = {name for name in names if re.fullmatch(r"[^\W\d]+([ -][^\W\d]+)*", name) and name.islower()}
    found = words if 2 * len(words) < len(names) else set()
    if {"phylum", "family"} <= set(lineages):
        homes = lineages[["genus", "phylum", "family"]].drop_duplicates()
        homes = homes[(homes != "").all(axis=1)].groupby("genus").nunique()
        shared = set(homes.index[(homes["phylum"] > 1) & (homes["family"] >= _FEWEST_FAMILIES)])
        # Where most genera are scattered so, the fault lies with the higher ranks.
        found |= shared if 2 * len(shared) <= len(homes) else set()
    return found
