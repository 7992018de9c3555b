"""`analyze`: a study in, a result out."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import pandas as pd

from microdart.api.options import check_settings, runner_for
from microdart.api.spelling import as_the_sheet_spells
from microdart.findings import Findings, fields_of
from microdart.messages import InputError, plural, summary_html
from microdart.pipeline.steps import find_stepwise
from microdart.report.options import check_presentation
from microdart.report.tables import results
from microdart.report.tables.taxa import taxa_table
from microdart.report.words.headline import called_anywhere, title
from microdart.running.folders import staged_folder
from microdart.running.runner import Progress
from microdart.settings import OPTIONS, Settings
from microdart.study import Study


@dataclass(frozen=True, eq=False, repr=False)
class Result(Findings):
    """What `analyze` returns.

    The functions of `microdart.figures` draw it. Beside the tables below, it has:

    Attributes:
        description: One sentence on what was compared with what.
        notes: What was inferred, and the warnings. Each has `text`, `detail` and `warning`.
        all_notes: The same, with those on the community, which it computes.
        excluded_samples: The samples that were left out, each with its reason.
        excluded_asvs: The same for the ASVs.
        blanks: blanks.tsv: each ASV that is in a blank, with the evidence and the verdict.
        read_flow: The samples, ASVs and reads that were left after each step.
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

    @property
    def confirmation(self) -> pd.DataFrame | None:
        """confirmation.tsv: a row for each finding of the run that `confirm` named. None without one."""
        return None if self.confirmed is None else self.confirmed.copy()

    @property
    def log_ratios(self) -> pd.DataFrame:
        """What `log2_fold_change` was fitted to: samples × tested ASVs, in log2, with zeros at 0.5."""
        ids = pd.Index(self.selection.model.samples.ids), pd.Index(self.asvs["asv_id"])
        return pd.DataFrame(self.natural_log_ratios / math.log(2), *ids)

    # Scripts may know these by their first names.
    beside = property(lambda self: self.higher_ranks)
    kind = property(lambda self: self.words.name)
    cells = property(lambda self: self.subgroups)
    phylogeny = property(lambda self: self.on_demand.phylogeny)

    def write(
        self,
        folder: str | PathLike[str],
        *,
        overwrite: bool = False,
        title: str | None = None,
        figures: bool = True,
    ) -> Path:
        """Write the whole output folder, or nothing.

        Args:
            folder: Where to write. It is made if need be.
            overwrite: Replace earlier results there. Other files stay.
            title: Heads the report and the workbook.
            figures: False writes the tables and a report without figures, which is much quicker.

        Returns:
            The path of the report.

        Example:
            >>> study = microdart.demo_study()
            >>> result = microdart.analyze(study, test="arm", where="visit=after", bootstrap=0, shuffles=0)
            >>> result.write("results", title="The trial", figures=False).name
            'report.html'
        """
        from microdart.report.folder import write_folder

        wanted = check_presentation(title, figures)
        inputs = [*(source.current_path for source in self.study.sources), *self.settings.files]
        with staged_folder(folder, overwrite, inputs=inputs) as staged:
            write_folder(self, staged, Path(folder), wanted)
        return Path(folder) / "report.html"

    def __repr__(self) -> str:
        called = sum(int(calls.called.sum()) for calls in self.calls[self.settings.method])
        tested = plural(len(self.asvs), self.noun.term)
        return f"<Result: {plural(called, 'call')} among {tested}. {self.description}>"

    def _repr_html_(self) -> str:
        facts = {"Design": self.description}
        for index, comparison in enumerate(self.comparisons):
            counts = (
                each.noun.count(int(called_anywhere(each)[index].sum()))
                for each in (*self.higher_ranks, self)
            )
            facts[comparison.label] = f"{', '.join(counts)} found"
        shown = [
            "asv_id",
            "comparison",
            *self.ranks[-2:],
            "direction",
            "differs_in",
            "dart_q_value",
            "stability",
        ]
        best = self.table.query("called").nsmallest(5, "p_value")[shown].dropna(axis=1, how="all")
        table = best.to_html(index=False, border=0, float_format="{:.2g}".format) if len(best) else ""
        return summary_html(
            title(self) + (" (simulated)" if self.study.simulated else ""), facts, self.notes, table
        )


def analyze(
    study: Study,
    *,
    test: str | None = None,
    baseline: str | float | None = None,
    adjust: str | Iterable[str] = (),
    categorical: str | Iterable[str] = (),
    where: Mapping[str, Any] | str | Iterable[str] = (),
    subject: str | Iterable[str] | None = None,
    time: str | None = None,
    before: str | float | Iterable[str | float] | None = None,
    after: str | float | Iterable[str | float] | None = None,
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
    randomised: bool = False,
    randomized: bool = False,
    period: str | None = None,
    by: str | None = None,
    breaks: str | Iterable[str | float] = (),
    sum_by: str | None = None,
    drop_taxa: str | Iterable[str] = (),
    blanks: Mapping[str, Any] | str | Iterable[str] = (),
    contaminants: str = Settings.contaminants,
    diversity_depth: int | None = None,
    screen: str | Iterable[str] = (),
    also_adjust: str | Iterable[str] = (),
    describe: str | Iterable[str] = (),
    confirm: str | PathLike[str] | None = None,
    confirm_as: Mapping[str, str] | str | Iterable[str] = (),
    jobs: int | None = None,
    cache: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Result:
    """Test each ASV of a study. Nothing is drawn, printed or (without `cache`) written.

    The keywords are the options of `microdart run`. Where one takes several values, give a list.

    Args:
        study: From `read_study`.
        test: The column of interest: groups, or a number.
        baseline: The level to compare against. By default an evident control, or else the first.
        adjust: Covariates.
        categorical: Columns whose numbers are labels.
        where: Which samples to keep, as `"age>=18"` or as `{"day": 0, "site": ["A", "B"]}`.
        subject: The column that says which samples belong together; or two, such as mouse and cage.
        time: With `subject`: test each subject's trend or, with `before` and `after`, its change.
        before: One or more values of `time`, or "first". Several are averaged within each subject.
        after: The same, or "last", or "later" for all that follow `before`.
        formula: Fixed effects in place of `test` and `adjust`, such as "arm * sex + ns(age, 3)".
        term: The term of `formula` to test.
        method: Whose calls are the findings: "calibrated" or "paper".
        alpha: The false discovery rate.
        min_reads: That a sample needs.
        min_count: Reads for an ASV to count as present. By default 1, or 4 for the paper's method.
        min_prevalence: The share of samples that must have it. By default 0.1, or 0.2 for the paper's.
        reference: ASVs to measure against, such as spike-ins.
        layers: Of the aggregation tree. 1 tests each ASV alone.
        max_children: Of a node. By default no limit, or 3 for the paper's method.
        max_distance: The widest that a node may be, on layer 2, 3 and so on. Tuned unless given.
        compare: Add FDR_L: True for both versions, or a name such as "fdrl2_k5".
        bootstrap: How many resamples of the subjects; 0 for none.
        shuffles: How many runs with shuffled labels; 0 for none.
        sensitivity: Retest the calls under other choices. On unless `bootstrap=0`.
        seed: Of all random draws. The calls do not depend on it.
        rank: Test the taxa of this rank in place of ASVs, such as "genus".
        taxa: Test genera and families beside the ASVs.
        follow_up: In place of `test`: the column with the time to the event, or to the last contact.
        event: The column that says who had the event. "status=relapse,death" also names values.
        load: The column with each sample's measured total. Effects are then absolute.
        contrasts: Among three or more groups: "baseline", "pairwise" or "ordered".
        levels: The groups to compare, in their order.
        randomised: The groups were assigned at random: adjust for the baseline in place of subtracting it.
        randomized: The same.
        period: For a crossover: the column with the periods in which a subject had each treatment.
        by: Also compare within each level of this column, and test whether that differs between them.
        breaks: Bounds that cut a `by` of numbers or dates into windows.
        sum_by: Add up the samples that share a value of this column.
        drop_taxa: Taxa of any rank to leave out, besides mitochondria and chloroplasts. "none" keeps those.
        blanks: Which samples are blanks, as `"sample_type=water"`, where that is not evident.
        contaminants: What to do with those that the blanks make likely: "flag" or "drop".
        diversity_depth: The reads drawn from each sample for diversity and the ordination.
        screen: In place of `test`: columns that are each tested on their own, with one error rate for all.
        also_adjust: Columns that are each tried as one more covariate, to see which findings they weaken.
        describe: Columns to show in the table of who was studied.
        confirm: The output folder of an earlier run, whose findings are to be tested in this study.
        confirm_as: What that run's groups are called here, as in `{"Case": "PD"}`.
        jobs: How many processes may resample. By default all cores. Results do not depend on it.
        cache: A folder in which to keep alignments.
        progress: Called with a stage's name, its steps done, and its steps in all.

    Returns:
        A `Result`, with the tables and `write`.

    Raises:
        InputError: For a mistake in the study or the options.

    Example:
        >>> study = microdart.demo_study()
        >>> result = microdart.analyze(study, test="arm", where="visit=after", bootstrap=20, shuffles=20)
        >>> "Quibbibacter" in set(result.taxa.query("called")["taxon"])
        True
    """
    given = dict(locals()) | {"randomised": randomised or randomized}
    settings = check_settings(**{name: given[name] for name in OPTIONS})
    if not isinstance(study, Study):
        raise InputError(f"analyze takes a study from read_study, not a {type(study).__name__}.")
    runner, folder = runner_for(settings, jobs, progress), None if cache is None else fspath(cache)
    *_, findings = find_stepwise(study, as_the_sheet_spells(settings, study), runner, folder)
    return Result(**fields_of(findings))
