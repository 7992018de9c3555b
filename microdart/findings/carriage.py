"""The tested ASVs in natural numbers: how many carry each, and how much of it they have. All are raw."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from microdart.designs.summaries import Slope
from microdart.findings.subgroups import Subgroups
from microdart.regression.matrices import first_samples


@dataclass(frozen=True, eq=False)
class Carriage:
    carried: np.ndarray  # subgroups × ASVs: the share of samples with a read; NaN for an empty subgroup
    quartiles: np.ndarray  # 3 × subgroups × ASVs: of the share of reads, among those samples; NaN for none
    # series × ASVs, over time: the mean of the subjects' own changes or slopes in log share of reads,
    # and whether its 95% interval leaves out zero.
    movement: np.ndarray
    moved: np.ndarray


def describe_carriage(
    counts: np.ndarray, reads: np.ndarray, subgroups: Subgroups, samples: pd.DataFrame
) -> Carriage:
    """With loads, `reads` are those for each unit of load, and a share is then an absolute amount."""
    shares = counts / reads[:, None]
    carried = np.full((len(subgroups), counts.shape[1]), np.nan)
    quartiles = np.full((3, *carried.shape), np.nan)
    for subgroup in np.unique(subgroups.of_sample):
        inside = shares[subgroups.of_sample == subgroup]
        carried[subgroup], quartiles[:, subgroup] = (inside > 0).mean(axis=0), _quartiles_above_zero(inside)
    movement = np.zeros((len(subgroups.series), counts.shape[1]))
    moved = np.zeros(movement.shape, dtype=bool)
    if subgroups.over_time:
        # One floor for all samples, or a deeper second visit would make every absent ASV fall.
        stay, time = samples["stay"].to_numpy(), samples["time"].fillna(samples["visit"].cat.codes).to_numpy()
        slopes = Slope.over(stay, time).of(np.log(np.maximum(shares, 0.5 / np.median(reads))))
        owners = subgroups.of_sample[first_samples(stay)] // len(subgroups.steps)
        for series in np.flatnonzero(np.bincount(owners) > 1):
            own = slopes[owners == series]
            movement[series] = own.mean(axis=0).round(12)
            margin = stdtrit(len(own) - 1, 0.975) * own.std(axis=0, ddof=1) / np.sqrt(len(own))
            moved[series] = np.abs(movement[series]) > margin
    return Carriage(carried, quartiles, movement, moved)


def _quartiles_above_zero(shares: np.ndarray) -> np.ndarray:
    ordered, zeros, last = np.sort(shares, axis=0), (shares == 0).sum(axis=0), len(shares) - 1
    places = np.minimum(zeros + np.array([[0.25], [0.5], [0.75]]) * np.maximum(last - zeros, 0), last)
    low, high = (np.take_along_axis(ordered, side(places).astype(int), 0) for side in (np.floor, np.ceil))
    return np.where(zeros > last, np.nan, low + (high - low) * (places % 1))
