"""The carriers of each ASV in one design, whose amounts a pass measures against several yardsticks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from microdart.designs.design import Design
from microdart.designs.summaries import Carried
from microdart.regression.carriers import CarrierFit, CarrierSums, centred, less_offset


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
        return design.fitter.carrier_sums(self._beyond(expected)).fit()

    def outcomes(self, expected: np.ndarray) -> np.ndarray:
        """Rows for the fitter that tell of the amounts among carriers alone, and are 0 for all others."""
        share, sums, _ = self._beyond(expected)
        return (
            sums if self.design.contrast.is_intercept else centred(share, sums, self.design.summary.weights)
        )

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
