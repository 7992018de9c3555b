"""What the terminal shows: progress while it works, and then what was found."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from microdart.messages import Note, plural

if TYPE_CHECKING:
    import pandas as pd

    from microdart.api import Result

_SHOWN = 8  # calls listed for each comparison


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """Yields a function of a stage, its steps done, and its steps in all (0 if unknown). Silent in a log."""
    if not sys.stderr.isatty():
        yield lambda stage, done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:

        def show(stage: str, done: int, total: int) -> None:
            if not bar.tasks or bar.tasks[0].description != stage:
                for task in bar.task_ids:
                    bar.remove_task(task)
                bar.add_task(stage, total=total or None)
            bar.update(bar.task_ids[0], completed=done)

        yield show


def show_notes(notes: Iterable[Note]) -> None:
    for note in sorted(notes, key=lambda note: note.warning):
        print(f"{'Warning' if note.warning else 'Note'}: {note}", file=sys.stderr)


def show_result(result: Result, folder: Path, remark: str = "") -> None:
    show_notes(result.notes)
    settings, table = result.settings, result.table
    lines = ["", "SIMULATED DATA"] if result.study.simulated else [""]
    lines += [
        result.description,
        f"Analysed {plural(len(result.samples), 'sample')} ({len(result.excluded_samples):,} left out) and "
        f"{plural(len(result.asvs), 'ASV')} ({len(result.excluded_asvs):,} left out).",
    ]
    for comparison in result.comparisons:
        called = table[(table["comparison"] == comparison.label) & table["called"]].sort_values("p_value")
        found = plural(len(called), "ASV") if len(called) else "no ASV"
        level = f"{settings.method}, false discovery rate {settings.alpha:g}"
        lines += ["", f"{comparison.label}: {found} called ({level})"]
        for _, row in called.head(_SHOWN).iterrows():
            name = next((row[rank] for rank in result.ranks[::-1] if row[rank] and rank != "species"), "")
            direction = comparison.up if row["log2_fold_change"] > 0 else comparison.down
            lines.append(f"  {row['asv_id']:<8} {name:<26} {direction}".rstrip())
        if len(called) > _SHOWN:
            lines.append(f"  ... and {len(called) - _SHOWN:,} more")
    print("\n".join([*lines, "", *filter(None, [remark]), f"Report: {folder / 'report.html'}"]))


def against_truth(result: Result, truth: pd.DataFrame) -> str:
    """How the demo's calls compare with what was implanted."""
    called = truth["sequence"].isin(result.table.loc[result.table["called"], "sequence"])
    implanted = truth["log2_fold_change"] != 0
    return (
        f"The known answer: {truth.loc[called & implanted, 'clade'].nunique()} of "
        f"{truth.loc[implanted, 'clade'].nunique()} implanted clades were found, with "
        f"{(called & implanted).sum()} of their {implanted.sum()} ASVs and "
        f"{(called & ~implanted).sum()} others."
    )
