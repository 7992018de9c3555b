"""Sequences like the V4 region of 16S, evolved along a tree."""

from dataclasses import dataclass

import numpy as np

# Stretches that are much the same in all bacteria, and between them the lengths of variable ones.
_V4: tuple[str | int, ...] = (
    "TACGGAGGGTGCAAGCGTTATCCGGATTTATTGGGTTTAAAGGG",
    38,
    "GTGAAAGCC",
    56,
    "GTGTAGCGGTGAAATGCGTAGATAT",
    17,
    "GGCGAAGGCG",
    31,
    "CGAAAGCGTGGGGAGCAAACAGG",
)
_CONSERVED_RATE = 0.06  # relative to a variable site
_FIXED_ENDS = 4  # sites at either end that never change
_BASES = "ACGT"


@dataclass(frozen=True, eq=False)
class Gene:
    """A sequence, and how fast each of its sites changes."""

    bases: np.ndarray  # indices into ACGT
    rates: np.ndarray

    def __str__(self) -> str:
        return "".join(_BASES[base] for base in self.bases)


def ancestor(random: np.random.RandomState) -> Gene:
    """A 253-nt root sequence."""
    bases: list[int] = []
    rates: list[float] = []
    for stretch in _V4:
        if isinstance(stretch, str):
            bases.extend(_BASES.index(base) for base in stretch)
            rates.extend([_CONSERVED_RATE] * len(stretch))
        else:
            bases.extend(random.choice(4, stretch, p=[0.26, 0.21, 0.32, 0.21]))
            rates.extend(random.uniform(0.3, 1.7, stretch))
    rates[:_FIXED_ENDS] = rates[-_FIXED_ENDS:] = [0.0] * _FIXED_ENDS
    return Gene(np.array(bases), np.array(rates))


def descend(gene: Gene, length: float, random: np.random.RandomState, indel_chance: float = 0.0) -> Gene:
    """The gene after a branch of about `length` substitutions a site, and at least one."""
    weights = gene.rates / gene.rates.sum()
    changes = 1 + random.poisson(max(length * len(weights) - 1, 0))
    sites = random.choice(len(weights), changes, replace=False, p=weights)
    bases = gene.bases.copy()
    bases[sites] = (bases[sites] + random.randint(1, 4, changes)) % 4
    if random.random_sample() >= indel_chance:
        return Gene(bases, gene.rates)
    site = random.choice(len(weights), p=weights)
    if random.random_sample() < 0.5:
        return Gene(np.delete(bases, site), np.delete(gene.rates, site))
    return Gene(np.insert(bases, site, random.randint(4)), np.insert(gene.rates, site, 1.0))


def radiate(gene: Gene, count: int, length: float, random: np.random.RandomState) -> list[str]:
    """`count` different sequences: the tips of a pure-birth tree with branches of about `length`."""
    tips = [gene]
    while len(tips) < count:
        index = random.randint(len(tips))
        children = [descend(tips[index], length, random) for _ in range(2)]
        grown = tips[:index] + children + tips[index + 1 :]
        if len({tip.bases.tobytes() for tip in grown}) == len(grown):
            tips = grown
    return [str(tip) for tip in tips]
