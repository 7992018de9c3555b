"""The demo study's bacteria. The phyla are real; every name below them is invented."""

import numpy as np
import pandas as pd

from microdart.simulation.evolution import ancestor, descend, radiate

RANKS = ("kingdom", "phylum", "class", "order", "family", "genus")

# Phylum -> stem of a family's name -> genus -> number of ASVs.
_COMMUNITY = {
    "Bacillota": {
        "Zorbell": {"Zorbella": 10, "Quibbibacter": 15, "Plonkia": 6, "Snerdococcus": 5, "Fimblia": 1},
        "Wumpell": {"Wumpella": 15, "Grindlospira": 7, "Yarbibacter": 5, "Thrumbia": 3},
        "Blorvi": {"Blorvia": 8, "Nurdlococcus": 6, "Skiffomonas": 2},
        "Jubbul": {"Jubbula": 6, "Vroomibacillus": 4},
    },
    "Bacteroidota": {
        "Mumblin": {"Mumblina": 11, "Dwindlobacter": 12, "Glimmeroides": 6},
        "Frazzl": {"Frazzlia": 8, "Oompella": 5, "Twiddlomonas": 3},
        "Kerfuffl": {"Kerfufflia": 6, "Zonkibacter": 2},
    },
    "Actinomycetota": {
        "Wobbl": {"Wobblia": 8, "Doodlobacterium": 4},
        "Squibb": {"Squibbula": 6, "Flumpia": 3},
    },
    "Pseudomonadota": {
        "Bamboozl": {"Bamboozlia": 12, "Gizmomonas": 5},
        "Razzl": {"Razzlella": 4, "Piffliobacter": 2},
    },
    "Verrucomicrobiota": {"Snoozl": {"Snoozlia": 4}},
}
# Left without a genus, as a classifier leaves some ASVs of any real study.
_UNASSIGNED = {"Fimblia", "Thrumbia", "Zonkibacter", "Piffliobacter"}


def community(random: np.random.RandomState) -> pd.DataFrame:
    """A row for each ASV in the order of the tree: `sequence`, the ranks, and its true genus, `lineage`."""
    root = ancestor(random)
    rows = []
    for phylum, families in _COMMUNITY.items():
        of_phylum = descend(root, 0.08, random, indel_chance=0.3)
        first = next(iter(families))  # a phylum has one class and one order, named after this family
        for stem, genera in families.items():
            of_family = descend(of_phylum, 0.05, random, indel_chance=0.2)
            higher = ("Bacteria", phylum, f"{first}idia", f"{first}ales", f"{stem}aceae")
            for genus, count in genera.items():
                of_genus = descend(of_family, 0.04, random, indel_chance=0.15)
                label = "" if genus in _UNASSIGNED else genus
                rows += [(tip, *higher, label, genus) for tip in radiate(of_genus, count, 0.005, random)]
    return pd.DataFrame(rows, columns=["sequence", *RANKS, "lineage"], dtype=object)
