"""Organelles, which 16S primers amplify along with the bacteria, and the taxa of --drop-taxa."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from microdart.messages import InputError, option, suggest
from microdart.settings import KEEP_ALL

_ORGANELLE = re.compile(r"mitochondri(a|on)|chloroplast|(?<![a-z])plastid|:(mito|plas)$", re.I)
_PREFIX = re.compile(r"^([a-z]|d_\d+)__")


def is_organelle(name: str) -> bool:
    """RDP files all cyanobacteria under the phylum "Cyanobacteria/Chloroplast"."""
    return _ORGANELLE.search(name) is not None and "cyanobacteri" not in name.lower()


def organelles(lineages: pd.DataFrame, drop_taxa: Sequence[str]) -> np.ndarray:
    return _with_a_name(lineages, lambda name: KEEP_ALL not in drop_taxa and is_organelle(name))


def named_taxa(lineages: pd.DataFrame, drop_taxa: Sequence[str]) -> dict[str, np.ndarray]:
    """The ASVs of each name. A slip in one would leave its taxon in, so it is refused."""
    found = {name: of_taxon(lineages, name) for name in drop_taxa if name != KEEP_ALL}
    for name, asvs in found.items():
        if lineages.columns.empty:
            raise InputError(f"{option('drop_taxa', name)} needs a taxonomy. Add {option('taxonomy')}.")
        if not asvs.any():
            known = sorted(set(lineages.to_numpy().ravel()) - {""})
            raise InputError(
                f'{option("drop_taxa")}: the taxonomy has no "{name}" at any rank. {suggest(name, known)}'
            )
    return found


def of_taxon(lineages: pd.DataFrame, name: str) -> np.ndarray:
    wanted = _plain(name)
    found = _with_a_name(lineages, lambda each: bool(each) and _plain(each) == wanted)
    if " " in wanted and {"genus", "species"} <= set(lineages.columns):  # DADA2 gives the epithet alone
        found |= ((lineages["genus"] + " " + lineages["species"]).map(_plain) == wanted).to_numpy()
    return found


def _plain(name: str) -> str:
    return _PREFIX.sub("", name.strip().casefold()).replace("_", " ")


def _with_a_name(lineages: pd.DataFrame, fits: Callable[[str], bool]) -> np.ndarray:
    names = [name for name in pd.unique(lineages.to_numpy().ravel()) if fits(name)]
    return lineages.isin(names).any(axis=1).to_numpy(dtype=bool, copy=True)
