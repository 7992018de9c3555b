"""One list from several families of tests, by Benjamini and Bogomolov's rule (JRSS B 76, 2014).

Families are picked by BH on a p-value for each. Those that are picked are tested at alpha times their share
of all the families. So a family with much to find cannot carry false calls in for one with nothing.
"""

import numpy as np

from microdart.multitest.bh import q_values


def share_of_alpha(gates: np.ndarray, alpha: float) -> tuple[np.ndarray, np.ndarray]:
    """For each family: the share of alpha that it is tested at, and its adjusted p-value."""
    adjusted = q_values(gates)
    picked = int((adjusted <= alpha).sum())
    return np.full(len(gates), max(picked, 1) / len(gates)), adjusted
