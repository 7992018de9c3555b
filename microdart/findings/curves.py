"""A time to event in natural numbers: Kaplan-Meier curves of those with much of an ASV, and of the rest."""

import math
from dataclasses import dataclass

import numpy as np

from microdart.regression.hazards import Lifetimes

CARRIERS = "carriers"


@dataclass(frozen=True, eq=False)
class Curve:
    who: str
    lifetimes: Lifetimes
    times: np.ndarray  # of the events
    spared: np.ndarray  # the share who have had no event by then

    def at(self, time: float | np.ndarray) -> np.ndarray:
        """NaN once nobody is followed any more, unless all have had the event."""
        spared = np.append(1, self.spared)[np.searchsorted(self.times, time, side="right")]
        return np.where((time <= self.lifetimes.time.max()) | (spared == 0), spared, np.nan)

    def at_risk(self, time: float) -> int:
        return int((self.lifetimes.time >= time).sum())


def curves_of(amounts: np.ndarray, lifetimes: Lifetimes, by_carriage: bool = False) -> list[Curve]:
    """Those above the median, and then the others. If half have none, that is carriers against the rest."""
    from statsmodels.duration.survfunc import SurvfuncRight

    median, curves = 0 if by_carriage else np.median(amounts), []
    names = ("those above the median", "the others") if median else (CARRIERS, "the others")
    for who, members in zip(names, (amounts > median, amounts <= median), strict=True):
        own, steps = lifetimes[members], (np.empty(0), np.empty(0))
        if own.event.any():
            with np.errstate(divide="ignore", invalid="ignore"):  # its errors, where a curve reaches 0
                fitted = SurvfuncRight(own.time, own.event)
            steps = fitted.surv_times, fitted.surv_prob.round(12)
        curves += [Curve(who, own, *steps)] if members.any() else []
    return curves


def horizon(lifetimes: Lifetimes) -> float:
    """A round time up to which a quarter of the subjects are followed."""
    late = float(np.quantile(lifetimes.time, 0.75))
    step = 10.0 ** (math.floor(math.log10(late)) - 1)
    return math.floor(late / step + 1e-9) * step
