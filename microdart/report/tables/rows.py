"""One comparison as the figures and the report show it: a row for each tested ASV."""

from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from microdart.findings import Answers, Findings
from microdart.messages import InputError, suggest
from microdart.report.tables.results import calls_table
from microdart.report.words.names import name_asvs

Which = str | int | None  # a comparison's label or index; None for the first

_KEPT: WeakKeyDictionary[Answers, tuple[pd.DataFrame, pd.DataFrame]] = WeakKeyDictionary()


def comparison_index(result: Answers, comparison: Which) -> int:
    if not isinstance(result, Answers):
        raise InputError(f"Figures are drawn from what analyze returns, not from a {type(result).__name__}.")
    labels = [each.label for each in result.comparisons]
    if comparison is None:
        return 0
    if isinstance(comparison, int | np.integer) and -len(labels) <= comparison < len(labels):
        return int(comparison) % len(labels)
    if comparison not in labels:
        raise InputError(f'There is no comparison "{comparison}". {suggest(str(comparison), labels)}')
    return labels.index(str(comparison))


def require_study(result: Answers) -> None:
    if not isinstance(result, Findings):
        raise InputError("This figure needs the counts of a study: draw it from what analyze returns.")


def is_simulated(result: Answers) -> bool:
    return isinstance(result, Findings) and result.study.simulated


def asv_rows(result: Answers, index: int) -> pd.DataFrame:
    """The columns of `calls_table` and `name_asvs`, indexed by position in `result.asvs`, and:

    - `effect`, `low`, `high`: the log2 fold change and its interval, for `Comparison.span` units
    - `direction`: 1, −1, or 0 where there is none
    """
    if result not in _KEPT:
        _KEPT[result] = calls_table(result), name_asvs(result)
    calls, names = _KEPT[result]
    part = calls.iloc[index * len(names) : (index + 1) * len(names)].reset_index(drop=True)
    span = result.comparisons[index].span
    return pd.concat([part, names], axis=1).assign(
        effect=span * part["log2_fold_change"],
        low=span * part["ci_low"],
        high=span * part["ci_high"],
        direction=np.sign(part["log2_fold_change"].fillna(0)).astype(int),
    )


def strongest_calls(rows: pd.DataFrame) -> pd.DataFrame:
    """The called rows, from the smallest p-value up."""
    return rows[rows["called"]].sort_values("p_value", kind="stable")


def leading_calls(rows: pd.DataFrame) -> pd.DataFrame:
    """The strongest of each genus and direction, then the second strongest of each, and so on.

    Where there is no room for all, one genus with dozens of ASVs then cannot crowd out the others.
    """
    calls = strongest_calls(rows)
    turn = calls.groupby(["kin", "direction"]).cumcount()
    return calls.iloc[np.argsort(turn.to_numpy(), kind="stable")]
