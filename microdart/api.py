"""`analyze`: a study in, a result out."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from microdart.analysis import summary
from microdart.analysis.effects import effects_of
from microdart.analysis.setup import select, set_up
from microdart.findings import Findings, Reference
from microdart.folders import staged_folder
from microdart.messages import InputError, plural
from microdart.models.wording import name_comparisons
from microdart.report import tables
from microdart.settings import Settings, check_settings
from microdart.stability.checks import run_with_checks
from microdart.stability.workers import Progress
from microdart.study import Study


@dataclass(frozen=True, eq=False, repr=False)
class Result(Findings):
    """What `analyze` returns.

    Public are `table`, `methods`, `summary`, `description`, `notes`, `excluded_samples`,
    `excluded_asvs` and `write`. The functions of `microdart.figures` draw it.
    """

    @cached_property
    def table(self) -> pd.DataFrame:
        """results.tsv."""
        return tables.results_table(self)

    @cached_property
    def methods(self) -> pd.DataFrame:
        """methods.tsv."""
        return tables.methods_table(self)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """summary.tsv."""
        return tables.summary_table(self)

    def write(self, folder: str | PathLike[str], *, overwrite: bool = False) -> Path:
        """Write the whole output folder, or nothing. Returns the path of its report."""
        from microdart.report.folder import write_folder

        inputs = [source.path for source in self.study.sources]
        with staged_folder(folder, overwrite, inputs=inputs) as staged:
            write_folder(self, staged, Path(folder))
        return Path(folder) / "report.html"

    def __repr__(self) -> str:
        called = sum(int(calls.called.sum()) for calls in self.calls[self.settings.method])
        return f"<Result: {plural(called, 'call')} among {plural(len(self.asvs), 'ASV')}. {self.description}>"


def analyze(
    study: Study,
    *,
    test: str | None = None,
    baseline: str | float | None = None,
    adjust: str | Iterable[str] = (),
    categorical: str | Iterable[str] = (),
    where: Mapping[str, Any] | str | Iterable[str] = (),
    subject: str | None = None,
    time: str | None = None,
    before: str | float | None = None,
    after: str | float | None = None,
    formula: str | None = None,
    term: str | None = None,
    method: str = Settings.method,
    alpha: float = Settings.alpha,
    min_reads: int = Settings.min_reads,
    min_count: int | None = None,
    min_prevalence: float | None = None,
    reference: str | Iterable[str] = (),
    layers: int | None = None,
    max_children: float | None = None,
    max_distance: float | Iterable[float] = (),
    compare: bool | str | Iterable[str] = (),
    bootstrap: int = Settings.bootstrap,
    shuffles: int = Settings.shuffles,
    sensitivity: bool | None = None,
    seed: int = Settings.seed,
    jobs: int | None = None,
    cache: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Result:
    """Test each ASV of a study. Nothing is drawn, printed or (without `cache`) written.

    The keywords are the options of `microdart run`. Beyond those:
    - `where` can be a mapping, such as `{"day": 0, "site": ["A", "B"]}`.
    - `min_count` and `min_prevalence` default to 1 and 0.1, or for `method="paper"` to 4 and 0.2.
    - `max_children` defaults to no limit for calibrated DART, and to 3 for the paper's.
    - `sensitivity` is on unless `bootstrap=0`.
    - `progress` is called with a stage's name, its steps done, and its steps in all.

    Raises `InputError` for a mistake in the study or the options.
    """
    given = dict(locals())
    settings = check_settings(**{name: given[name] for name in Settings.__dataclass_fields__})
    if not isinstance(study, Study):
        raise InputError(f"analyze takes a study from read_study, not a {type(study).__name__}.")
    selection = select(study, settings)
    setup = set_up(study, selection, settings, None if cache is None else Path(cache).expanduser())
    problem, model = setup.problem, selection.model
    comparisons = name_comparisons(model, settings)
    checked = run_with_checks(problem, model, [each.label for each in comparisons], settings, jobs, progress)

    real, is_calibrated = checked.real, settings.method == "calibrated"
    effects = effects_of(problem, real)
    asvs, excluded_asvs = summary.asv_tables(study, selection, problem.tested)
    return Result(
        study=study,
        settings=settings,
        kind=model.kind,
        variable=model.focus.name if model.focus else "",
        description=summary.description(study, selection, settings),
        comparisons=comparisons,
        asvs=asvs,
        ranks=tuple(asvs.columns[1:-1]),
        samples=summary.sample_table(selection, settings),
        counts=problem.values[:, problem.tested],
        effects=effects,
        calls=real.calls,
        p_values=real.p_values,
        trees=dict(problem.trees),
        distances=setup.distances,
        reference=Reference(
            ids=tuple(selection.catalog.ids[selection.filtered.kept[real.references[settings.method]]]),
            chosen_by_user=bool(settings.reference),
            is_covariate=is_calibrated and real.reference_is_covariate,
            share_thinned=real.share_thinned if is_calibrated else 0.0,
        ),
        bootstrap=checked.bootstrap,
        shuffles=checked.shuffles,
        sensitivity=checked.sensitivity,
        excluded_samples=selection.samples.excluded,
        excluded_asvs=excluded_asvs,
        notes=(
            *study.notes,
            *selection.notes,
            *setup.notes,
            *summary.organelle_notes(asvs, real, settings),
            *summary.method_notes(real, effects, settings),
            *checked.notes,
        ),
    )
