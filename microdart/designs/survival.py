"""Time to event. The tested column is the martingale residual of a Cox model of the covariates.

Cox's score test for an ASV is its correlation with those residuals. Put as least squares, it gets the
wider tails that a rare ASV and a few events need.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from microdart.designs.base import Design
from microdart.designs.estimable import check_levels, check_matrix, column_owners
from microdart.designs.shuffling import shuffled_orders
from microdart.designs.words import Comparison, Words
from microdart.fits.hazards import Lifetimes
from microdart.fits.least_squares import fit_least_squares
from microdart.fits.matrices import column_sums, like
from microdart.fits.wald import Fit
from microdart.messages import InputError, Note, cite, plural, preview
from microdart.settings import Settings

if TYPE_CHECKING:
    from microdart.sheet.columns import Column
    from microdart.sheet.sieve import Samples, Sieve
    from microdart.sheet.variables import Predictors

_FEW_EVENTS = 20
_EVENTS_A_COEFFICIENT = 5
_FEWEST_IN_A_STRATUM = 5


@dataclass(frozen=True, eq=False)
class Survival(Design):
    name = "time-to-event"
    has_carrier_sizes = False
    takes_repeats = False

    lifetimes: Lifetimes
    chance: np.ndarray  # of an event, given the covariates
    event_name: str

    @staticmethod
    def is_asked_for(settings: Settings) -> bool:
        return bool(settings.event)

    @staticmethod
    def pick_samples(sieve: Sieve, columns: Mapping[str, Column], settings: Settings) -> None:
        column = columns[str(settings.follow_up)]
        if column.kind != "number":
            raise InputError(
                f'--follow-up: "{column.name}" holds {column.kind}s.\nIt needs a number for each subject: '
                "the time from the sample to the event or, without one, to the last contact."
            )
        if len(gone := sieve.drop(column.values[sieve.left] <= 0, f"{column.name} is zero or less")):
            text = f"Left out {plural(len(gone), 'sample')} whose {column.name} is zero or less."
            sieve.notes.append(Note(text, detail=f"Time counts from the sample. See {preview(gone, 12)}."))

    @classmethod
    def build(cls, predictors: Predictors, samples: Samples, settings: Settings) -> Design:
        focus, encoded = predictors.focus, predictors.encoded
        assert focus is not None
        for variable in predictors.variables.values():
            if variable is not focus:
                check_levels(variable, samples.subject, "subject", False)
        time = samples.columns[str(settings.follow_up)].values.to_numpy(dtype=float)
        event, size = focus.values == len(focus.levels) - 1, encoded.spans()[-1].start
        design = cls.of(encoded.matrix[:, :size], Lifetimes(time, event), samples.subject, focus.levels[-1])
        check_matrix(design.matrix, column_owners(encoded), "subject")
        return design

    @classmethod
    def of(
        cls, covariates: np.ndarray, lifetimes: Lifetimes, subject: np.ndarray, name: str = "event"
    ) -> Survival:
        """`covariates` start with the intercept. The bootstrap keeps the number of events."""
        event, stratum = lifetimes.event, np.zeros(len(subject), dtype=int)
        if min(event.sum(), (~event).sum()) >= _FEWEST_IN_A_STRATUM:
            stratum[subject] = event
        residuals, chance = lifetimes.without_features(covariates[:, 1:])
        return cls(np.column_stack([covariates, residuals]), 1, subject, stratum, lifetimes, chance, name)

    def _refitted(self) -> Survival:
        residuals, chance = self.lifetimes.without_features(self.matrix[:, 1:-1])
        return replace(self, matrix=np.column_stack([self.matrix[:, :-1], residuals]), chance=chance)

    def check(self, predictors: Predictors) -> list[Note]:
        events, coefficients = int(self.lifetimes.event.sum()), self.matrix.shape[1] - 1
        if events >= max(_FEW_EVENTS, _EVENTS_A_COEFFICIENT * coefficients):
            return []
        text = (
            f"There were only {events} events{f', for {coefficients} coefficients' * (coefficients > 1)}. "
            "Only very strong links can be found, and hazard ratios are rough."
        )
        return [Note(text, warning=True)]

    def words(self, columns: Mapping[str, Column], settings: Settings) -> Words:
        name, events = self.event_name, int(self.lifetimes.event.sum())
        unit = re.search(r"(hour|day|week|month|year)", str(settings.follow_up), re.I)
        comparison = Comparison(
            f"time to {name}",
            f"goes with earlier {name}",
            f"goes with later {name}",
            "Hazard ratio",
            "for ten times as much",
        )
        return Words(
            "Each ASV was tested against the martingale residuals of a Cox model of the covariates, which "
            f"amounts to a score test. Hazard ratios are from a Cox model for each ASV {cite('cox')}, with "
            "Efron's method for ties, for a tenfold rise in its relative count with zeros taken as 0.5.",
            alone=(comparison, f"go with the time to {name}"),
            sentence=f"Tested whether abundance goes with the time to {name} ({settings.follow_up}), in "
            f"{plural(self.n_subjects, 'subject')} with {plural(events, 'event')}",
            time_unit=unit[1].lower() if unit else "",
        )

    def fit(self, outcomes: np.ndarray, doubt_boundary: bool = False) -> Fit:
        """An ASV that varies most among those at high risk strays further than least squares allows."""
        fit = fit_least_squares(self.matrix, outcomes, 1)
        squares = self.null_parts(outcomes, np.eye(1))[1] ** 2
        wider = (
            like(self.chance, squares)
            @ squares
            / np.maximum(self.chance.mean() * column_sums(squares), 1e-300)
        )
        return replace(fit, covariance=fit.covariance * np.maximum(wider, 1)[:, None, None])

    def log_hazard_ratios(self, log_ratios: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.lifetimes.log_hazard_ratios(log_ratios / math.log(10), self.matrix[:, 1:-1])

    def shuffled(self, predictors: Predictors, rng: np.random.Generator) -> Iterator[Design]:
        """A time moves with its event, among subjects at like risk."""
        for order in shuffled_orders(predictors, self.subject, rng):
            yield replace(self, lifetimes=self.lifetimes[order])._refitted()

    def narrowed_to(self, samples: np.ndarray) -> Design:
        return replace(self, lifetimes=self.lifetimes[samples])._refitted()

    def take(self, subjects: np.ndarray) -> tuple[np.ndarray, Design] | None:
        has_event = np.bincount(self.subject, self.lifetimes.event) > 0
        return super().take(subjects) if has_event[np.unique(subjects)].sum() >= 2 else None


DESIGN = Survival
