"""What counts would look like with fewer reads: the average over all random draws, so that none is made.

If each of c reads is kept with chance r, the count k that is left has E[exp(−kt)] = (1 − r + r·exp(−t))^c.
Powers of k and of log k are integrals of exp(−t) − exp(−kt) over t, so their means follow from that.
"""

import math
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np

from microdart.designs.carriers import Carriers
from microdart.designs.design import Design
from microdart.methods.logratios import log_counts
from microdart.regression.matrices import like

_STEP = math.log(2) / 32  # rates are rounded to within 1%, far below the error of a depth's estimate
_STEPS = 20 * 32
_LARGEST = 256  # count in the tables; a larger one is this count at a higher rate


@dataclass(frozen=True, eq=False)
class Thinned:
    """Expected values, samples × ASVs. Without `log_rates` they are the plain values of the counts."""

    counts: np.ndarray
    log_rates: np.ndarray | None = None  # for each sample, from `rounded`
    _carriers: dict[Design, Carriers] = field(default_factory=dict, init=False)

    @property
    def loss(self) -> np.ndarray:
        """What thinning adds to each sample's log depth: 0 or less."""
        return np.zeros(len(self.counts)) if self.log_rates is None else self.log_rates

    @cached_property
    def presence(self) -> np.ndarray:
        """The chance that a read is left."""
        return like(self.counts > 0, self.counts) if self.log_rates is None else self._looked_up(0)

    @cached_property
    def amounts(self) -> np.ndarray:
        """The log count where a read is left, and 0 where none is."""
        if self.log_rates is None:
            return log_counts(self.counts, 1)
        amounts, (_, large, excess) = self._looked_up(1), self._places
        _flat(amounts)[large] += excess * _flat(self.presence)[large]
        return amounts

    @cached_property
    def roots(self) -> np.ndarray:
        """The fourth root of the count."""
        if self.log_rates is None:
            roots = np.sqrt(self.counts)
            return np.sqrt(roots, out=roots)
        roots, (_, large, excess) = self._looked_up(2), self._places
        _flat(roots)[large] *= np.exp(excess / 4)
        return roots

    def of(self, asvs: np.ndarray) -> "Thinned":
        return Thinned(self.counts[:, asvs], self.log_rates)

    def carriers(self, design: Design) -> Carriers:
        if design not in self._carriers:
            self._carriers[design] = Carriers(design, self.presence, self.amounts)
        return self._carriers[design]

    def logs(self, zero: float) -> np.ndarray:
        """The log count, with zeros replaced."""
        return self.amounts + (1 - self.presence) * math.log(zero)

    # Variances from one draw to the next, summed over the samples with these weights.

    def root_variance(self, weights: np.ndarray) -> np.ndarray:
        """Of `roots`. It is next to nothing for large counts."""
        return like(weights, self.counts) @ self._looked_up(4)

    def log_variance(self, weights: np.ndarray, means: np.ndarray) -> np.ndarray:
        """Of an outcome with these means that is 0 without a read, and else the log count plus a constant."""
        weights, of_absence = like(weights, self.counts), self._looked_up(5)
        of_absence *= means
        of_absence *= means
        return weights @ of_absence + weights @ self._looked_up(3)

    def _looked_up(self, table: int) -> np.ndarray:
        values, places = _tables(np.result_type(self.counts, np.float32))[table], self._places[0]
        return values.take(places.T).T if np.isfortran(places) else values.take(places)

    @cached_property
    def _places(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each cell's place in the tables; the cells with large counts, and the log factor that they lack."""
        assert self.log_rates is not None
        steps = np.rint(self.log_rates / -_STEP).astype(int)
        places = self.counts.astype(np.intp)
        large = np.flatnonzero(_flat(self.counts > _LARGEST))
        excess = np.log(like(_flat(places)[large], self.counts) / _LARGEST)
        own_steps = steps[large % len(places) if np.isfortran(places) else large // places.shape[1]]
        saved = np.minimum((excess / _STEP).astype(int), own_steps)
        places += (steps * (_LARGEST + 1))[:, None]
        _flat(places)[large] = (own_steps - saved) * (_LARGEST + 1) + _LARGEST
        return places, large, excess - saved * _STEP


def _flat(cells: np.ndarray) -> np.ndarray:
    """A view of the cells as they lie in memory, where one index is quicker than two."""
    return cells.ravel("K")


def rounded(log_rates: np.ndarray) -> np.ndarray:
    """The nearest rates that the tables have."""
    return -_STEP * np.clip(np.rint(-log_rates / _STEP), 0, _STEPS)


@cache
def _tables(precision: np.dtype) -> np.ndarray:
    """Presence, amount, root, the variances of those two, and the odds of absence; each is rates × counts."""
    width, lost = 0.6, -np.expm1(-_STEP * np.arange(_STEPS + 1))[:, None]
    t = np.exp(np.arange(-36, 3.5, width))
    # They give log k, k^¼ − 1, (log k)² and k^½ − 1.
    kernels = [
        t**0,
        t**-0.25 / (4 * math.gamma(0.75)),
        -2 * (np.log(t) + np.euler_gamma),
        t**-0.5 / (2 * math.gamma(0.5)),
    ]
    weights = width * np.column_stack(kernels)
    tables = np.zeros((6, _STEPS + 1, _LARGEST + 1))
    one_read, transform, none = lost + (1 - lost) * np.exp(-t), np.ones((_STEPS + 1, len(t))), 1.0
    for count in range(1, _LARGEST + 1):
        transform, none = transform * one_read, none * lost
        tables[0, :, count] = 1 - np.ravel(none)
        tables[1:5, :, count] = (((1 - none) * np.exp(-t) - transform + none) @ weights).T
    tables[[2, 4]] += tables[0]
    tables[3] -= tables[1] ** 2 / np.maximum(tables[0], 1e-12)
    tables[4] -= tables[2] ** 2
    tables[5] = (1 - tables[0]) / np.maximum(tables[0], 1e-12)
    return np.maximum(tables, 0).astype(precision)
