"""Several analyses of the same ASVs, whose findings form one list; and whether they differ."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from microdart.designs.stacking import stacked
from microdart.findings import Findings
from microdart.findings.effects import bare_effects
from microdart.methods import method_named
from microdart.methods.base import Problem
from microdart.methods.passes import run_methods
from microdart.multitest.bh import q_values
from microdart.multitest.dart import Calls
from microdart.multitest.families import share_of_alpha
from microdart.pipeline.answering import checked, findings_of
from microdart.prepare.samples.levels import Subanalysis
from microdart.questions.words import Comparison
from microdart.running.runner import Runner


def with_parts(
    whole: Findings, problem: Problem, runner: Runner
) -> tuple[Findings, Callable[[], tuple[Findings, ...]]]:
    """With a function that waits for their bootstrap. Only a part with findings gets one."""
    parts, alpha, method = whole.selection.parts, problem.alpha, method_named(problem.methods[0])
    gates = np.array([method.solve(problem_of(part, whole, problem)).gate() for part in parts])
    started, (share, gates) = [], share_of_alpha(gates, alpha)
    for part, gate in zip(parts, gates, strict=True):
        own = replace(problem_of(part, whole, problem), alpha=alpha * share)
        resamples = whole.settings.bootstrap if gate <= alpha else 0
        settings = replace(
            part.settings,
            rank=whole.settings.rank,
            compare=whole.settings.compare,
            alpha=own.alpha,
            bootstrap=resamples,
            shuffles=0,
            sensitivity=False,
        )
        selection = replace(whole.selection, model=part.model, parts=())
        words = whole.words if whole.settings.before else None  # so that the visits keep their names
        found, _, checks = findings_of(whole.study, selection, settings, own, whole.distances, runner, words)
        started.append((_in_the_list(replace(found, part_name=part.name), share, gate, alpha), checks))
    adjusted = q_values(np.concatenate([each.p_value for found, _ in started for each in found.effects]))
    rows = iter(adjusted.reshape(-1, len(whole.asvs)))
    started = [
        (replace(found, effects=tuple(replace(each, q_value=next(rows)) for each in found.effects)), checks)
        for found, checks in started
    ]
    return replace(whole, parts=tuple(found for found, _ in started)), lambda: tuple(
        checked(*each) for each in started
    )


def problem_of(part: Subanalysis, whole: Findings, problem: Problem) -> Problem:
    samples = pd.Index(whole.selection.model.samples.ids).get_indexer(part.model.samples.ids)
    return replace(problem.of_samples(samples, part.model.design), reads=part.model.samples.reads)


def _in_the_list(part: Findings, share: float, gate: float, alpha: float) -> Findings:
    """Its adjusted p-values become those of the whole list. A part that was not picked calls nothing."""
    effects = tuple(
        replace(each, dart_q_value=np.maximum(each.dart_q_value / share, gate).clip(max=1))
        for each in part.effects
    )
    if gate <= alpha:
        called = [each.called for each in part.calls[part.settings.method]]
        # Dividing by the share must not round a call to the wrong side of alpha.
        effects = tuple(
            replace(each, dart_q_value=each.dart_q_value.clip(max=np.where(made, alpha, 1)))
            for each, made in zip(effects, called, strict=True)
        )
        return replace(part, effects=effects)
    nothing = (Calls.alone(np.zeros(len(part.asvs), dtype=bool)),) * len(effects)
    effects = tuple(replace(each, differs_in=np.full(len(part.asvs), "", dtype=object)) for each in effects)
    return replace(part, effects=effects, calls=part.calls | {part.settings.method: nothing})


def differences_between(whole: Findings, problem: Problem) -> Findings | None:
    """Over the parts that make all the comparisons of the whole. None if they are too few, or too small."""
    labels = [each.label for each in whole.comparisons]
    models = [
        part.selection.model for part in whole.parts if [each.label for each in part.comparisons] == labels
    ]
    if len(models) < 2:
        return None
    everyone = whole.selection.model.samples
    samples = pd.Index(everyone.ids).get_indexer([name for each in models for name in each.samples.ids])
    design = stacked([each.design for each in models], everyone.unit[samples])
    level = np.repeat(np.arange(len(models)), [len(each.samples.ids) for each in models])
    own = replace(problem.of_samples(samples, design), level=level)
    solved = {name: each.answers for name, each in run_methods(own, np.random.default_rng(0)).items()}
    what = labels[0] if len(labels) == 1 else whole.variable
    return replace(
        whole,
        comparisons=(Comparison(f"{what}: difference between levels of {whole.settings.by}"),),
        effects=(bare_effects(solved[problem.methods[0]][0]),),
        calls={name: (answer.calls,) for name, (answer,) in solved.items()},
        p_values={name: (answer.p_value,) for name, (answer,) in solved.items()},
        parts=(),
    )
