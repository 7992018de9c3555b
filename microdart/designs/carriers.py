"""The carriers of each ASV in one design, whose amounts a pass measures against several yardsticks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from microdart.designs.design import Design
from microdart.designs.summaries import Carried, GivenBaseline, less_its_part
from microdart.regression.carriers import CarrierFit, CarrierSums, centred, less_offset
from microdart.regression.matrices import like, weighted


@dataclass(frozen=True, eq=False)
class Carriers:
    """In its methods, `expected` is the log amount that each sample is measured against."""

    design: Design
    presence: np.ndarray  # samples × ASVs, from 0 to 1
    amounts: np.ndarray  # logs times the presence

    def fit(self, expected: np.ndarray) -> CarrierFit:
        design = self.design
        if design.summary.is_all_or_nothing and not design.units.repeat:  # the sums serve every yardstick
            return self._sums.less(design.summary.of(expected)).fit()
        return design.fitter.fit_carriers(self._beyond(expected))

    def outcomes(self, expected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which rows tell of an amount, from 0 to 1; and outcomes for the fitter that are 0 for the rest."""
        share, sums, _ = self._beyond(expected)
        summary = self.design.summary
        # Two carried samples tell as much as a row needs to count.
        tells = (
            share
            if summary.is_all_or_nothing
            else weighted(share, np.bincount(summary.row).clip(2) / 2).clip(max=1)
        )
        if self.design.contrast.is_intercept:
            return tells, sums
        outcomes = centred(share, sums, summary.weights)
        if isinstance(summary, GivenBaseline):
            # The covariate is the centred amount at the baseline where there is one, and else 0.
            carried = summary.before(self.presence)
            before = centred(
                carried, summary.before(less_offset(self.presence, self.amounts, expected)), summary.weights
            )
            before /= np.maximum(
                carried, like(1 / np.bincount(summary.row, ~summary.is_after), carried)[:, None]
            )
            outcomes = less_its_part(outcomes, centred(share, before * share, summary.weights))
        return tells, outcomes

    def _beyond(self, expected: np.ndarray) -> Carried:
        summary = self.design.summary
        if not summary.is_all_or_nothing:
            return summary.among_carriers(self.presence, less_offset(self.presence, self.amounts, expected))
        share, sums, n_rows = self._rows
        return Carried(share, less_offset(share, sums, summary.of(expected)), n_rows)

    @cached_property
    def _rows(self) -> Carried:
        return self.design.summary.among_carriers(self.presence, self.amounts)

    @cached_property
    def _sums(self) -> CarrierSums:
        return self.design.fitter.carrier_sums(self._rows)
