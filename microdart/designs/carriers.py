"""The carriers of each ASV in one design, whose amounts a pass measures against several yardsticks."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from microdart.fits.carriers import CarrierFit, CarrierSums
from microdart.fits.matrices import like

if TYPE_CHECKING:
    from microdart.designs.base import Design


@dataclass(frozen=True, eq=False)
class Carriers:
    """In its methods, `expected` is the log amount that each sample is measured against."""

    design: Design
    presence: np.ndarray  # samples × ASVs, from 0 to 1
    amounts: np.ndarray  # logs times the presence

    def beyond(self, expected: np.ndarray) -> np.ndarray:
        amounts = self.presence * like(-expected, self.presence)[:, None]
        amounts += self.amounts
        return amounts

    def fit(self, expected: np.ndarray) -> CarrierFit:
        return self.design.carrier_sums(self.presence, self.beyond(expected)).fit()

    def outcomes(self, expected: np.ndarray) -> np.ndarray:
        return self.design.carrier_outcomes(self.presence, self.beyond(expected))


class SampleCarriers(Carriers):
    """Where each sample is a row of its own, the sums of products serve for every yardstick."""

    @cached_property
    def _sums(self) -> CarrierSums:
        return self.design.carrier_sums(self.presence, self.amounts)

    def fit(self, expected: np.ndarray) -> CarrierFit:
        return self._sums.less(expected).fit()
