"""`analyze`: a study in, a result out."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from microdart.checking import check_settings
from microdart.findings import Findings
from microdart.folders import staged_folder
from microdart.messages import InputError, plural
from microdart.pipeline import find, runner_for
from microdart.prepare.spelling import as_the_sheet_spells
from microdart.report.options import check_presentation
from microdart.report.tables import results
from microdart.report.tables.taxa import taxa_table
from microdart.settings import Settings
from microdart.stability.workers import Progress
from microdart.study import Study


@dataclass(frozen=True, eq=False, repr=False)
class Result(Findings):
    """What `analyze` returns.

    Public are `table`, `methods`, `summary`, `community`, `description`, `notes`, `all_notes`,
    `excluded_samples`, `excluded_asvs` and `write`. The functions of `microdart.figures` draw it.
    """

    @cached_property
    def table(self) -> pd.DataFrame:
        """results.tsv."""
        return results.results_table(self)

    @cached_property
    def methods(self) -> pd.DataFrame:
        """methods.tsv."""
        return results.methods_table(self)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """summary.tsv."""
        return results.summary_table(self)

    @cached_property
    def taxa(self) -> pd.DataFrame:
        """taxa.tsv. It has no rows where no genera, families or clusters were tested beside the ASVs."""
        return taxa_table(self)

    @property
    def community(self) -> pd.DataFrame:
        """community.tsv. It is computed on first use."""
        return self.whole_community.tests.copy()

    def write(
        self,
        folder: str | PathLike[str],
        *,
        overwrite: bool = False,
        title: str | None = None,
        figures: bool = True,
    ) -> Path:
        """Write the whole output folder, or nothing. Returns the path of its report.

        `title` heads the report. With `figures=False` there are the tables, and a report without figures.
        """
        from microdart.report.folder import write_folder

        wanted = check_presentation(title, figures)
        inputs = [source.current_path for source in self.study.sources]
        with staged_folder(folder, overwrite, inputs=inputs) as staged:
            write_folder(self, staged, Path(folder), wanted)
        return Path(folder) / "report.html"

    def __repr__(self) -> str:
        called = sum(int(calls.called.sum()) for calls in self.calls[self.settings.method])
        tested = self.noun.reword(plural(len(self.asvs), "ASV"))
        return f"<Result: {plural(called, 'call')} among {tested}. {self.description}>"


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
    rank: str | None = None,
    taxa: bool = Settings.taxa,
    follow_up: str | None = None,
    event: str | None = None,
    load: str | None = None,
    contrasts: str = Settings.contrasts,
    levels: str | Iterable[str | float] = (),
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
    settings = as_the_sheet_spells(settings, study)
    folder = None if cache is None else Path(cache).expanduser()
    return Result(**vars(find(study, settings, runner_for(settings, jobs, progress), folder)))
