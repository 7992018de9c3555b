"""What a lineage names, what to call a taxon, and whether a table's rows are taxa already."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from microdart.prepare.asvs.placeholders import higher_name, real_names
from microdart.settings import TESTED_RANKS

GENUS_CODE = re.compile(r"[A-Z]{2,}-?\d+")  # a genus such as UCG-002 means nothing without its family
UNNAMED = "unclassified"
PARENT = "higher taxon"


def with_parents(lineages: pd.DataFrame) -> pd.DataFrame:
    """The real names. If only its placeholder says where an ASV belongs, that stands before the last rank."""
    named = real_names(lineages)
    rank = lineages.columns[-1]
    parent_of = {name: higher_name(name, rank) for name in set(lineages[rank])}
    parents = [
        "" if real[-1] or any(parent_of[name] in each for each in real) else parent_of[name]
        for name, real in zip(lineages[rank], named.to_numpy(), strict=True)
    ]
    if rank == "genus" and "family" in named:  # which is nearer than any other
        parents = ["" if family else parent for family, parent in zip(named["family"], parents, strict=True)]
    if any(parents):
        named.insert(named.shape[1] - 1, PARENT, parents)
    return named


def taxon_names(lineages: pd.DataFrame) -> np.ndarray:
    """A different name for each of these distinct lineages, and no longer than that takes."""
    choices = [_ways_to_name(dict(zip(lineages.columns, row, strict=True))) for row in lineages.to_numpy()]
    names = [ways[0] for ways in choices]
    for step in (1, 2):
        uses = Counter(names)
        names = [name if uses[name] == 1 else ways[step] for name, ways in zip(names, choices, strict=True)]
    return np.array(names, dtype=object)


def _ways_to_name(lineage: dict[str, str]) -> tuple[str, str, str]:
    *higher, (rank, own) = lineage.items()
    above_rank, above = next(((r, name) for r, name in reversed(higher) if name), ("", ""))
    if not own:
        name, hint = f"{UNNAMED} {above}".strip(), above_rank
    elif rank == "species" and above_rank == "genus" and own[0].islower():
        name, hint = f"{above} {own}", lineage.get("family", "")
    elif rank == "genus" and above not in own and GENUS_CODE.fullmatch(own):
        name, hint = f"{above} {own}", above_rank
    else:
        name, hint = own, above
    return name, f"{name} ({hint})" if hint else name, f"{name} ({';'.join(lineage.values())})"


def collapsed_rank(lineages: pd.DataFrame) -> str | None:
    """The rank that a table was collapsed to, if no named taxon has two rows. Among ASVs, many do."""
    if len(lineages) < 3 or lineages.columns.empty or (rank := lineages.columns[-1]) not in TESTED_RANKS:
        return None
    named = lineages[rank] != ""
    repeats = lineages.duplicated()
    # Rows without a name can repeat: QIIME 2 tells "g__" from "__", and both name nothing.
    is_collapsed = named.mean() >= 0.25 and not repeats[named].any() and repeats.mean() <= 0.3
    return str(rank) if is_collapsed else None
