"""The steps of an analysis in their order: from a study to its findings."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from microdart.analysis import inventory
from microdart.analysis.effects import effects_of, too_small_notes
from microdart.analysis.setup import Selection, select, select_taxa, set_up
from microdart.findings import Answers, Findings, Reference
from microdart.messages import InputError, Note, Noun, plural, plural_of
from microdart.methods import method_named
from microdart.methods.base import Problem, Solution
from microdart.methods.passes import methods_of, run_methods
from microdart.models.build import Model
from microdart.models.comparisons import name_comparisons, name_question
from microdart.multitest.tuning import FEWEST_FEATURES
from microdart.phylogeny.alignment import Aligning
from microdart.prepare.taxa import ranks_beside
from microdart.settings import Settings
from microdart.stability.bootstrap import bootstrap
from microdart.stability.sensitivity import check_sensitivity
from microdart.stability.shuffles import shuffle
from microdart.stability.workers import Runner
from microdart.study import Study

Checks = dict[str, Callable[[], Any]]  # each waits for a field of `Answers`
_Answers = TypeVar("_Answers", bound=Answers)


def answer(
    problem: Problem, model: Model, settings: Settings, runner: Runner, **about: Any
) -> tuple[Answers, Solution, Checks]:
    """The real analysis, and the checks on it that it has started. `about` has the other fields."""
    real = run_methods(problem, np.random.default_rng(runner.stream("real")))
    headline, checks = real[settings.method], {}
    if settings.bootstrap:
        checks["bootstrap"] = runner.start(bootstrap(problem, real, settings.bootstrap, runner))
    if settings.shuffles:
        checks["shuffles"] = runner.start(shuffle(problem, model.predictors, settings.shuffles, runner))
    if settings.sensitivity:
        checks["sensitivity"] = runner.start(check_sensitivity(problem, headline.answers, runner))
    answers = Answers(
        settings=settings,
        comparisons=name_comparisons(model),
        effects=effects_of(problem, headline),
        calls={name: tuple(each.calls for each in real[name].answers) for name in real},
        p_values={name: tuple(each.p_value for each in real[name].answers) for name in real},
        trees=dict(problem.trees),
        bootstrap=None,
        shuffles=None,
        sensitivity=None,
        notes=(),
        **about,
    )
    return answers, headline, checks


def checked(answers: _Answers, checks: Checks) -> _Answers:
    """The same answers, with what their checks found."""
    answers = answers.with_fields(**{name: wait() for name, wait in checks.items()})
    notes = answers.bootstrap.notes if answers.bootstrap else []
    if answers.shuffles:
        labels = [each.label for each in answers.comparisons]
        notes += answers.shuffles.notes(answers.settings.method, labels, answers.settings.alpha)
    return answers.with_fields(notes=(*answers.notes, *_reworded(notes, answers.noun)))


def find(
    study: Study,
    settings: Settings,
    runner: Runner,
    cache: Path | None,
    meanwhile: Callable[[Findings], None] = lambda findings: None,
) -> Findings:
    """`meanwhile` gets the findings while other processes check them, and again while they check taxa."""
    selection, aligning = select(study, settings), Aligning(cache, lambda: runner.cores)
    with runner.prepared_for(settings.passes, selection.filtered.counts.size) as runner:
        test_rows = partial(_test_rows, study, runner, aligning)
        findings, checks = test_rows(selection, settings, methods_of(settings))
        # What was read were ASVs, unless the table came collapsed.
        as_read = study.notes if settings.rank else _reworded(study.notes, findings.noun)
        notes = [*as_read, *selection.catalog.notes, *findings.notes]
        taxa: dict[Findings, Checks] = {}
        for rank in ranks_beside(selection.catalog, settings):
            # The bootstrap is all the checking that these lists get. Made the headline, a rank gets the rest.
            own = replace(settings, rank=rank, shuffles=0, sensitivity=False, compare=(), max_distance=())
            try:
                taxa.update([test_rows(select_taxa(selection, own), own, (own.method,))])
            except InputError as error:
                notes.append(Note(f"No {plural_of(rank)} were tested.", detail=str(error).partition("\n")[0]))
        meanwhile(findings := replace(findings, notes=tuple(notes), beside=tuple(taxa)))
        meanwhile(findings := checked(findings, checks))
        return findings.with_fields(beside=tuple(checked(*each) for each in taxa.items()))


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
    answers, headline, checks = answer(
        problem,
        model,
        settings,
        runner,
        description=inventory.description(study, selection, settings),
        noun=catalog.noun,
        asvs=asvs,
        excluded_samples=selection.samples.excluded,
    )
    notes = [*selection.notes, *distances.notes]
    if len(asvs) < FEWEST_FEATURES and problem.trees[settings.method].n_layers == 1:
        notes.append(Note(f"With only {plural(len(asvs), 'ASV')} there is one layer: each was tested alone."))
    notes += inventory.organelle_notes(asvs, answers.calls[settings.method])
    if not model.has_wild_value:
        notes += too_small_notes(headline, answers.effects)
    notes += method_named(settings.method).notes(problem, headline)
    findings = Findings(
        **vars(replace(answers, notes=_reworded(notes, catalog.noun))),
        study=study,
        selection=selection,
        design=model.design,
        words=model.words,
        question=name_question(model, settings),
        variable=model.predictors.focus.name if model.predictors.focus else "",
        ranks=tuple(asvs.columns[1:-1]),
        rows=kept[problem.tested],
        samples=inventory.sample_table(selection, settings),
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


def _reworded(notes: Iterable[Note], noun: Noun) -> tuple[Note, ...]:
    return tuple(
        replace(each, text=noun.reword(each.text), detail=noun.reword(each.detail)) for each in notes
    )
