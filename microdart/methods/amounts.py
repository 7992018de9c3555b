"""How much of an ASV its carriers have, apart from who carries it."""

from dataclasses import dataclass

import numpy as np

from microdart.designs.design import Design
from microdart.designs.exposure import effect_of
from microdart.methods.thinning import Thinned
from microdart.regression.carriers import CarrierFit
from microdart.regression.matrices import like, median
from microdart.regression.wald import level_deviations

FEWEST_CARRIERS = 4
_FEWEST_EFFECTS = 5  # to take a mode of
_STARTS = np.linspace(0, 1, 41)  # the quantiles among which the search for a mode starts
_SETTLED = 1e-4  # of a typical error: a step so short ends it


@dataclass(frozen=True, eq=False)
class Yardstick:
    """What a carrier's log count is measured against. Arrays have a value for each sample."""

    level: np.ndarray  # the log of the reference, before any thinning
    slope: float = 1.0  # how closely carriers' log counts follow it: less than 1, as the lowest go unseen
    drift: np.ndarray | float = 0.0  # what the typical ASV's amount does with the tested variable

    def expected(self, thinned: Thinned) -> np.ndarray:
        return self.slope * (self.level + thinned.loss) + self.drift

    def corrected(self) -> "Yardstick":
        """With the drift taken for a fault of the level. It expects the same amounts."""
        return Yardstick(self.level + self.drift, self.slope, (1 - self.slope) * self.drift)


def fitted_yardstick(thinned: Thinned, level: np.ndarray, design: Design) -> Yardstick:
    """A sum of reads is ruled by a few abundant ASVs. If those move, all other amounts seem to."""
    presence, thinned_level = thinned.presence, level + thinned.loss - np.mean(level + thinned.loss)
    powers = like(np.vander(thinned_level, 3, increasing=True).T, presence)
    (seen, exposed, squares), (total, products) = (
        (powers @ presence).astype(float),
        powers[:2] @ thinned.amounts,
    )
    spread = (squares - exposed**2 / (seen + 1e-12)).sum()
    shared = (products - exposed * total / (seen + 1e-12)).sum()
    slope = float(np.clip(shared / spread, 0, 1)) if spread > 1e-9 else 1.0
    fit = thinned.carriers(design).fit(Yardstick(level, slope).expected(thinned))
    return Yardstick(level, slope, typical_drift(fit, design)[0])


def typical_drift(fit: CarrierFit, design: Design) -> tuple[np.ndarray, np.ndarray]:
    """What the tested variable does to the typical ASV's amount by sample; and each ASV's t to that."""
    effects = [fit.effect(contrast) for contrast in level_deviations(design.contrast.n_tested)]
    if design.contrast.n_tested == 1:  # the two deviations mirror each other
        typical = mode(*effects[1]) * np.array([-1, 1])
    else:
        typical = np.array([mode(*each) for each in effects])
    apart = [
        np.abs(effect - centre) / error for (effect, error), centre in zip(effects, typical, strict=True)
    ]
    return effect_of(design, typical[1:] - typical[0]), np.fmax.reduce(apart, initial=0)


def mode(effects: np.ndarray, errors: np.ndarray) -> float:
    """Where the effects lie thickest, each blurred by about its error. 0 if there are too few."""
    known = np.isfinite(effects)
    if known.sum() < _FEWEST_EFFECTS:
        return 0.0
    effects, errors = effects[known], errors[known]
    typical_error = median(errors)
    widths = np.sqrt((errors**2 + typical_error**2) / 2)
    starts = np.interp(_STARTS * (len(effects) - 1), np.arange(len(effects)), np.sort(effects))
    sharpness, heights = -0.5 / widths**2, widths**-3
    peak = starts[(np.exp(sharpness * (starts[:, None] - effects) ** 2) @ (1 / widths)).argmax()]
    for _ in range(30):  # mean shift
        pull = np.exp(sharpness * (peak - effects) ** 2) * heights
        peak, last = pull @ effects / pull.sum(), peak
        if abs(peak - last) < _SETTLED * typical_error:
            break
    return float(peak)
