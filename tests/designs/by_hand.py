"""Designs put together by hand, from arrays."""

import numpy as np

from microdart.designs.contrasts import Contrast
from microdart.designs.design import Design
from microdart.designs.summaries import EachSample, Slope
from microdart.designs.units import Units


def of_samples(matrix, n_tested, subject, stratum):
    return Design(Units(subject, stratum), EachSample(np.arange(len(subject))), Contrast(matrix, n_tested))


def of_slopes(matrix, n_tested, subject, stratum, time, summary=Slope):
    return Design(Units(np.arange(len(stratum)), stratum), summary(subject, time), Contrast(matrix, n_tested))
