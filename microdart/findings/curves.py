"""A time to event in natural numbers: the curves of those with much of an ASV, and of the rest.

They are Kaplan and Meier's or, where other events compete, Aalen and Johansen's cumulative incidences.
"""

import math
from dataclasses import dataclass

import numpy as np

from microdart.regression.hazards import Lifetimes

CARRIERS = "carriers"


@dataclass(frozen=True, eq=False)
class Curve:
    who: str
    lifetimes: Lifetimes
    censored: np.ndarray  # who had neither the event nor one that competes
    times: np.ndarray  # of the events
    spared: np.ndarray  # the share who have not had the event by then

    def at(self, time: float | np.ndarray) -> np.ndarray:
        """NaN once nobody is followed any more, unless all have had an event."""
        spared = np.append(1, self.spared)[np.searchsorted(self.times, time, side="right")]
        last = self.lifetimes.time == self.lifetimes.time.max()
        return np.where((time <= self.lifetimes.time.max()) | ~self.censored[last].any(), spared, np.nan)

    def at_risk(self, time: float) -> int:
        return int((self.lifetimes.time >= time).sum())


def curves_of(
    amounts: np.ndarray, lifetimes: Lifetimes, by_carriage: bool = False, competing: np.ndarray | None = None
) -> list[Curve]:
    """Those above the median, and then the others. If half have none, that is carriers against the rest."""
    median = 0 if by_carriage else np.median(amounts)
    names = ("those above the median", "the others") if median else (CARRIERS, "the others")
    ended = lifetimes.event if competing is None else lifetimes.event | competing
    return [
        Curve(who, lifetimes[members], ~ended[members], *_steps(lifetimes[members], ended[members]))
        for who, members in zip(names, (amounts > median, amounts <= median), strict=True)
        if members.any()
    ]


def _steps(lifetimes: Lifetimes, ended: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each event counts by the share who were still free of every event just before it."""
    from statsmodels.duration.survfunc import SurvfuncRight

    if not lifetimes.event.any():
        return np.empty(0), np.empty(0)
    with np.errstate(divide="ignore", invalid="ignore"):  # its errors, where a curve reaches 0
        free = SurvfuncRight(lifetimes.time, ended)
    events = np.bincount(
        free.surv_times.searchsorted(lifetimes.time[lifetimes.event]), minlength=len(free.n_risk)
    )
    incidence = np.cumsum(np.append(1, free.surv_prob[:-1]) * events / free.n_risk)
    return free.surv_times[events > 0], (1 - incidence[events > 0]).round(12)


def horizon(lifetimes: Lifetimes) -> float:
    """A round time up to which a quarter of the subjects are followed."""
    late = float(np.quantile(lifetimes.time, 0.75))
    step = 10.0 ** (math.floor(math.log10(late)) - 1)
    return math.floor(late / step + 1e-9) * step
