"""The real analysis, and the checks on it that the settings ask for."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from microdart.analysis.methods import Pass, Problem, run_methods
from microdart.messages import Note
from microdart.models.model import Model
from microdart.settings import Settings, whole_number
from microdart.stability.bootstrap import Bootstrap, bootstrap
from microdart.stability.sensitivity import check_sensitivity
from microdart.stability.shuffles import Shuffles, shuffle
from microdart.stability.workers import Progress, Runner


@dataclass(frozen=True, eq=False)
class Checked:
    real: Pass
    bootstrap: Bootstrap | None
    shuffles: Shuffles | None
    sensitivity: dict[str, np.ndarray] | None
    notes: tuple[Note, ...]


def run_with_checks(
    problem: Problem,
    model: Model,
    labels: Sequence[str],
    settings: Settings,
    jobs: int | None,
    progress: Progress | None,
) -> Checked:
    """`labels` name the comparisons."""
    runner = Runner(settings.seed, None if jobs in (None, -1) else whole_number("--jobs", jobs, 1), progress)
    real = run_methods(problem, np.random.default_rng(runner.stream("real")))
    resampled = bootstrap(problem, real, settings.bootstrap, runner) if settings.bootstrap else None
    shuffled = shuffle(problem, model, settings.shuffles, runner) if settings.shuffles else None
    sensitivity = check_sensitivity(problem, real, runner) if settings.sensitivity else None
    notes = resampled.notes if resampled else []
    notes += shuffled.notes(settings.method, labels, settings.alpha) if shuffled else []
    return Checked(real, resampled, shuffled, sensitivity, tuple(notes))
