"""Fractions in a count table: reads that a classifier shared out, or counts that were normalised."""

import numpy as np
from scipy.sparse import csr_array

_LARGEST_TRANSFORMED = 100  # percentages and logarithms stay below this
_LINES_TO_JUDGE_BY = 30
_VALUES_TO_JUDGE_BY = 12
_FEWEST_VALUES = 6


def why_not_estimates(values: csr_array) -> str:
    """What a table with fractions looks like, or nothing if it can be estimated read counts."""
    totals = [sums[sums > 0] for sums in (values.sum(axis=0), values.sum(axis=1))]
    for total, name in ((1, "proportions"), (100, "percentages")):
        if any(np.allclose(sums, total, rtol=0.02) for sums in totals):
            return f"looks like {name} (relative abundances): each sample sums to {total}"
    if values.data.max() <= 1:
        return "looks like proportions"
    for sums in totals:
        if len(sums) > 2 and np.allclose(sums, sums[0], rtol=1e-3):
            return f"looks normalised: each sample sums to {sums.mean():,.0f}"
    squares = values.data[values.data < _LARGEST_TRANSFORMED] ** 2
    are_roots = len(squares) > 0 and np.abs(squares - np.rint(squares)).max() < 0.02
    if (
        values.data.max() <= _LARGEST_TRANSFORMED
        or are_roots
        or _is_scaled(values)
        or _is_scaled(values.T.tocsr())
    ):
        return "looks normalised or transformed"
    return ""


def _is_scaled(values: csr_array) -> bool:
    """Whether most rows are whole numbers times a factor of their own, as size factors leave them."""
    verdicts = []
    for row in np.argsort(-np.diff(values.indptr), kind="stable")[:_LINES_TO_JUDGE_BY]:
        distinct = np.unique(values.data[values.indptr[row] : values.indptr[row + 1]])
        smallest = distinct[distinct > 0][:_VALUES_TO_JUDGE_BY]
        whole = np.abs(smallest - np.rint(smallest)) < 1e-6
        if len(smallest) >= _FEWEST_VALUES and not whole.all():
            # Estimates are whole wherever no read was shared, and any unit of 1/n would fit those.
            verdicts.append(whole.mean() <= 0.5 and _has_unit(smallest))
    return 2 * sum(verdicts) > len(verdicts)


def _has_unit(rising: np.ndarray) -> bool:
    """The smallest step between the values is the unit, or a few of them."""
    steps = np.diff(rising, prepend=0)
    # Any numbers with two decimals are multiples of 0.01, which shows nothing.
    printed = next(
        (10.0**-digits for digits in range(1, 7) if np.allclose(rising.round(digits), rising, 0, 1e-9)), 0
    )
    for parts in range(1, 13):
        unit, length, units = steps.min() / parts, 0.0, 0.0
        for step in np.sort(steps):  # each step sharpens the unit for the next, longer one
            length, units = length + step, units + np.rint(step / unit)
            unit = length / units
        multiples = rising / unit
        # Estimates are often whole numbers but for a trace, and a unit of 1 is no scaling.
        if (
            unit >= 5 * printed
            and abs(unit - 1) > 1e-3
            and np.abs(multiples - np.rint(multiples)).max() < 0.06
        ):
            return not np.allclose(rising, np.rint(rising), 0, 0.06)
    return False
