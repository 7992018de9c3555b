"""The steps of an analysis in their order: from a study to its findings."""

from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from microdart.findings import Answers, Findings, OnDemand, Reference, fields_of
from microdart.findings.effects import effects_of, too_small_notes
from microdart.findings.spread import spread_notes
from microdart.messages import InputError, Note, plural, plural_of
from microdart.methods import method_named
from microdart.methods.base import Problem, Solution
from microdart.methods.passes import methods_of, run_methods
from microdart.multitest.tuning import FEWEST_FEATURES
from microdart.phylogeny.alignment import Aligning
from microdart.pipeline import inventory
from microdart.pipeline.problem import set_up
from microdart.prepare.asvs.taxa import higher_ranks
from microdart.prepare.samples.model import Model
from microdart.prepare.selection import Selection, select, select_taxa
from microdart.questions.comparisons import describe_model, name_comparisons, name_question
from microdart.questions.designs import words_for
from microdart.questions.selected import selection_phrases
from microdart.running.runner import Runner
from microdart.settings import Settings
from microdart.stability.bootstrap import bootstrap
from microdart.stability.sensitivity import check_sensitivity
from microdart.stability.shuffles import shuffle
from microdart.stability.stages import start
from microdart.study import Study

Checks = dict[str, Callable[[], Any]]  # each waits for a field of `Answers`
_Answers = TypeVar("_Answers", bound=Answers)


def find_stepwise(
    study: Study, settings: Settings, runner: Runner, cache: str | None
) -> Generator[Findings, None, None]:
    """The findings as soon as they are known, then with their checks, and last with those of the taxa too.

    Drawing from the earlier ones, while other processes work on the checks, saves a tenth of a default run.
    """
    selection = select(study, settings)
    aligning = Aligning(None if cache is None else Path(cache).expanduser(), lambda: runner.cores)
    with runner.prepared_for(settings.passes, selection.filtered.counts.size) as runner:
        test_rows = partial(_test_rows, study, runner, aligning)
        findings, checks = test_rows(selection, settings, methods_of(settings))
        notes = [*study.notes, *selection.catalog.notes, *findings.notes]
        taxa: dict[Findings, Checks] = {}
        for rank in higher_ranks(selection.catalog, settings):
            # The bootstrap is all the checking that these lists get. Made the headline, a rank gets the rest.
            own = replace(settings, rank=rank, shuffles=0, sensitivity=False, compare=(), max_distance=())
            try:
                taxa.update([test_rows(select_taxa(selection, own), own, (own.method,))])
            except InputError as error:
                notes.append(Note(f"No {plural_of(rank)} were tested.", detail=error.message.split("\n")[0]))
        notes += inventory.notes_of_taxa(taxa, notes)
        yield (findings := replace(findings, notes=tuple(notes), higher_ranks=tuple(taxa)))
        yield (findings := checked(findings, checks))
        yield replace(findings, higher_ranks=tuple(checked(*each) for each in taxa.items()))


def answer(
    study: Study, model: Model, settings: Settings, problem: Problem, asvs: pd.DataFrame, runner: Runner
) -> tuple[Answers, Solution, Checks]:
    """The real analysis, and the checks on it that it has started."""
    real = run_methods(problem, np.random.default_rng(runner.stream("real")))
    headline, words, checks = real[settings.method], words_for(model, settings), {}
    if settings.bootstrap:
        checks["bootstrap"] = start(bootstrap(problem, real, settings.bootstrap, runner), runner)
    if settings.shuffles:
        checks["shuffles"] = start(shuffle(problem, model.predictors, settings.shuffles, runner), runner)
    if settings.sensitivity:
        checks["sensitivity"] = start(check_sensitivity(problem, headline.answers, runner), runner)
    answers = Answers(
        settings=settings,
        description=describe_model(model, words, settings, selection_phrases(study, settings)),
        words=words,
        comparisons=name_comparisons(model, words),
        noun=problem.noun,
        asvs=asvs,
        effects=effects_of(problem, headline),
        calls={name: tuple(each.calls for each in real[name].answers) for name in real},
        p_values={name: tuple(each.p_value for each in real[name].answers) for name in real},
        trees=dict(problem.trees),
        excluded_samples=model.samples.excluded,
    )
    return answers, headline, checks


def checked(answers: _Answers, checks: Checks) -> _Answers:
    """The same answers, with what their checks found."""
    answers = replace(answers, **{name: wait() for name, wait in checks.items()})
    notes, settings = answers.bootstrap.notes if answers.bootstrap else [], answers.settings
    if answers.shuffles:
        labels = [each.label for each in answers.comparisons]
        notes += answers.shuffles.notes(settings.method, labels, settings.alpha, answers.noun)
    return replace(answers, notes=(*answers.notes, *notes))


def _test_rows(
    study: Study,
    runner: Runner,
    aligning: Aligning,
    selection: Selection,
    settings: Settings,
    methods: tuple[str, ...],
) -> tuple[Findings, Checks]:
    """The rows are ASVs or taxa, whichever the selection has."""
    problem, distances = set_up(study, selection, settings, methods, aligning)
    model, catalog, kept = selection.model, selection.catalog, selection.filtered.kept
    asvs, excluded_asvs = inventory.asv_tables(selection, problem.tested)
    answers, headline, checks = answer(study, model, settings, problem, asvs, runner)
    notes = [*selection.notes, *distances.notes]
    if len(asvs) < FEWEST_FEATURES and problem.trees[settings.method].n_layers == 1:
        few = plural(len(asvs), catalog.noun.term)
        notes.append(Note(f"With only {few} there is one layer: each was tested alone.", topic="one layer"))
    notes += inventory.organelle_notes(asvs, answers.calls[settings.method], catalog.noun)
    if not selection.has_wild_value:
        notes += too_small_notes(headline, answers.effects, catalog.noun)
    notes += method_named(settings.method).notes(problem, headline)
    notes += spread_notes(problem, headline, answers.effects)
    findings = Findings(
        **fields_of(replace(answers, notes=tuple(notes))),
        study=study,
        selection=selection,
        on_demand=OnDemand(study, selection, settings, distances, tuple(asvs["asv_id"])),
        question=name_question(model, answers.words, settings),
        variable=model.predictors.focus.name if model.predictors.focus else "",
        ranks=tuple(asvs.columns[1:-1]),
        rows=kept[problem.tested],
        samples=inventory.sample_table(model, answers.words, settings),
        counts=problem.values[:, problem.tested],
        natural_log_ratios=headline.answers[0].details().log_ratios,
        distances=distances,
        reference=Reference(
            ids=() if headline.reference is None else tuple(catalog.ids[kept[headline.reference]]),
            chosen_by_user=bool(settings.reference),
            is_covariate=headline.reference_is_covariate,
            share_thinned=headline.share_thinned,
        ),
        excluded_asvs=excluded_asvs,
    )
    return findings, checks
