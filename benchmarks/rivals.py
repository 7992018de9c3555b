"""The methods that the benchmarks set beside microdart's."""

import warnings

import numpy as np
import pandas as pd

from microdart.designs.design import Design
from microdart.regression.wald import wald_test


def log_proportion_p_values(counts: np.ndarray, design: Design) -> list[np.ndarray]:
    """The same model, on the log of each ASV's share of its sample. A zero is half the ASV's least share."""
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    least = shares.min(axis=0, where=shares > 0, initial=1)
    fit = design.fit(np.log(np.maximum(shares, least / 2)))
    return [wald_test(fit, contrast).p_value for contrast in design.contrast.hypotheses]


def ancombc2_p_values(counts: np.ndarray, design: Design) -> np.ndarray:
    """scikit-bio's ANCOM-BC2 with a pseudocount of 0.5, for the design's last column."""
    from skbio.stats.composition import ancombc2

    names = [f"x{index}" for index in range(1, design.contrast.matrix.shape[1])]
    metadata = pd.DataFrame(design.contrast.matrix[:, 1:], columns=names)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # from its bias estimate, on ASVs that are all zero
        table = ancombc2(pd.DataFrame(counts), metadata, " + ".join(names), pseudocount=0.5).result
    return (
        table.xs(names[-1], level="Covariate")["pvalue"].reindex(range(counts.shape[1])).to_numpy(dtype=float)
    )
