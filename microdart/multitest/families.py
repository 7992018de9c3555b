"""One list from several families of tests, by Benjamini and Bogomolov's rule (JRSS B 76, 2014).

A family is picked if its p-value for any difference at all passes Bonferroni's bound. Those that are picked
are tested at alpha times their share of all the families. So one with much to find cannot carry false calls
in for one with nothing.
"""

import numpy as np


def share_of_alpha(gates: np.ndarray, alpha: float) -> tuple[float, np.ndarray]:
    """The share of alpha that the families are tested at, and each one's adjusted p-value."""
    adjusted = np.minimum(gates * len(gates), 1)
    return max(int((adjusted <= alpha).sum()), 1) / len(gates), adjusted
