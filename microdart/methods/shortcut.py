"""A pass that is asked about a few strong calls need not test the other ASVs."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from microdart.methods.base import Answer, Problem
from microdart.multitest.dart import Calls
from microdart.multitest.tree import AggregationTree


def are_certain(p_values: np.ndarray, problem: Problem) -> bool:
    """Whether such p-values open the gate and are called on their own, whatever all others are."""
    return len(problem.design.contrasts) == 1 and bool(
        (p_values <= problem.alpha / 2 / len(problem.tested)).all()
    )


def settled(
    problem: Problem, answer_for: Callable[[np.ndarray, AggregationTree], tuple[Answer, ...]]
) -> Answer | None:
    """An answer in which only the asked ASVs are tested and called; None if that would not settle them."""
    if (asked := problem.asked) is None:
        return None
    few = answer_for(asked, AggregationTree(int(asked.sum()), (), max_children=1, unit=1))[0]
    if not are_certain(few.p_value, problem):
        return None
    p_value, sign = np.full(len(asked), np.nan), np.zeros(len(asked), few.sign.dtype)
    p_value[asked], sign[asked] = few.p_value, few.sign
    return replace(few, p_value=p_value, calls=Calls.alone(asked), sign=sign)
