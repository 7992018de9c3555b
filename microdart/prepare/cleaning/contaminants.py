"""Telling what came from the reagents from what leaked into the blanks.

A blank has no community to dilute a contaminant, so it has a larger share of it than the samples do. What
leaks is a mix of the samples: on average its share is no larger in the blanks than in the samples, and in
no blank is it larger than in the sample it came from. Being in the blanks proves nothing by itself.
"""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.special import gammaincinv

LEAST_READS = 10  # for a blank to have shares worth the name
_ENRICHED = 2  # the odds of a read being this ASV, in the blanks against the samples
_CLEAR = 0.05  # for the rank test, and for the allowance for counting noise
_BATCH = 1000  # ASVs that are dense at a time


def judge(blanks: csr_array, samples: csr_array) -> pd.DataFrame:
    """A row for each ASV that is in a blank, indexed by its position. Every sample and blank has reads."""
    seen = np.flatnonzero(blanks.sum(axis=0))
    blank_depth, depth = blanks.sum(axis=1)[:, None], samples.sum(axis=1)[:, None]
    by_asv = blanks.tocsc(), samples.tocsc()
    tables = [
        _evidence(by_asv[0][:, asvs].toarray(), blank_depth, by_asv[1][:, asvs].toarray() / depth)
        for asvs in np.split(seen, range(_BATCH, len(seen), _BATCH))
    ]
    return pd.concat(tables).set_axis(seen)


def _evidence(reads: np.ndarray, depth: np.ndarray, in_samples: np.ndarray) -> pd.DataFrame:
    from scipy.stats import mannwhitneyu

    in_blanks, holders = reads / depth, (reads > 0).sum(axis=0)
    blank_share, sample_share = in_blanks.mean(axis=0), in_samples.mean(axis=0)
    surely = blank_share * _at_least(reads.sum(axis=0)) / reads.sum(axis=0)
    is_enriched = surely * (1 - sample_share) > _ENRICHED * sample_share * (1 - surely)
    # Zeros tie, so this one test weighs both how often an ASV is there and how much of it.
    p_value = mannwhitneyu(in_blanks, in_samples, alternative="greater", method="asymptotic").pvalue
    is_consistent = (holders >= 2) & (p_value < _CLEAR)
    has_no_source = (_at_least(reads) / depth).max(axis=0) > in_samples.max(axis=0)
    return pd.DataFrame(
        {
            "contaminant": is_enriched & (is_consistent | has_no_source),
            "in_blanks": holders,
            "blanks": len(reads),
            "share_in_blanks": blank_share,
            "in_samples": (in_samples > 0).sum(axis=0),
            "samples": len(in_samples),
            "share_in_samples": sample_share,
            "p_value": p_value,
        }
    )


def _at_least(reads: np.ndarray) -> np.ndarray:
    """The lower Poisson bound. In a shallow blank, one stray read would else be a large share."""
    return np.where(reads > 0, gammaincinv(np.maximum(reads, 1), _CLEAR), 0)


def in_words(evidence: pd.DataFrame) -> list[str]:
    return [
        f"in {row.in_blanks} of {row.blanks} blanks with {percent(row.share_in_blanks)} of their reads, and "
        f"in {row.in_samples} of {row.samples} samples with {percent(row.share_in_samples)}"
        for row in evidence.itertuples()
    ]


def percent(share: float) -> str:
    return np.format_float_positional(100 * share, 2, fractional=False, trim="-") + "%"
