"""The steps of an analysis in their order: from a study to its findings."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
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
from microdart.stability.workers import Runner, Stage
from microdart.study import Study

Checks = dict[str, Stage]  # by the field of `Answers` that each fills
_Answers = TypeVar("_Answers", bound=Answers)


def answer(
    problem: Problem, model: Model, settings: Settings, runner: Runner, **about: Any
) -> tuple[Answers, Solution, Checks]:
    """The real analysis, and the checks on it that are still to run. `about` has the other fields."""
    real = run_methods(problem, np.random.default_rng(runner.stream("real")))
    headline, checks = real[settings.method], {}
    if settings.bootstrap:
        checks["bootstrap"] = bootstrap(problem, real, settings.bootstrap, runner)
    if settings.shuffles:
        checks["shuffles"] = shuffle(problem, model.predictors, settings.shuffles, runner)
    if settings.sensitivity:
        checks["sensitivity"] = check_sensitivity(problem, headline.answers, runner)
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


@contextmanager
def checking(checks: Checks, runner: Runner) -> Iterator[Callable[[Any], Any]]:
    """Starts the checks. Gives a function that waits for them, and adds what they found to the answers."""

    def wait(answers: _Answers) -> _Answers:
        checked, settings = answers.with_fields(**dict(zip(checks, found(), strict=True))), answers.settings
        notes = checked.bootstrap.notes if checked.bootstrap else []
        if checked.shuffles:
            labels = [each.label for each in answers.comparisons]
            notes += checked.shuffles.notes(settings.method, labels, settings.alpha)
        return checked.with_fields(notes=(*answers.notes, *_reworded(notes, answers.noun)))

    with runner.running(list(checks.values())) as found:
        yield wait


def find(
    study: Study,
    settings: Settings,
    runner: Runner,
    cache: Path | None,
    meanwhile: Callable[[Findings], None] = lambda findings: None,
) -> Findings:
    """While other processes run the checks, `meanwhile` gets the findings: first with none, then with all
    but those of the taxa beside them.
    """
    selection, aligning = select(study, settings), Aligning(cache, runner.cores)
    passes = settings.bootstrap + settings.shuffles
    with runner.prepared_for(passes, selection.filtered.counts.size) as runner, ExitStack() as running:
        test_rows = partial(_test_rows, study, runner, aligning)
        findings, checks = test_rows(selection, settings, methods_of(settings))
        checked, taxa, untested = running.enter_context(checking(checks, runner)), {}, []
        for rank in ranks_beside(selection.catalog, settings):
            # The bootstrap is all the checking that these lists get. Made the headline, a rank gets the rest.
            own = replace(settings, rank=rank, shuffles=0, sensitivity=False, compare=(), max_distance=())
            try:
                pooled, checks = test_rows(select_taxa(selection, own), own, (own.method,))
            except InputError as error:
                cause = str(error).partition("\n")[0]
                untested.append(Note(f"No {plural_of(rank)} were tested.", detail=cause))
            else:
                taxa[pooled] = running.enter_context(checking(checks, runner))
        # What was read were ASVs, unless the table came collapsed.
        as_read = study.notes if settings.rank else _reworded(study.notes, findings.noun)
        findings = findings.with_fields(
            notes=(*as_read, *selection.catalog.notes, *findings.notes, *untested), beside=tuple(taxa)
        )
        meanwhile(findings)
        meanwhile(findings := checked(findings))
        return findings.with_fields(beside=tuple(wait(each) for each, wait in taxa.items()))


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
