"""Running many passes, with the same results for any number of jobs."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from microdart.checking import whole_number
from microdart.designs.base import Design
from microdart.methods.base import Problem, Solution
from microdart.methods.passes import run_methods
from microdart.settings import Settings
from microdart.stability.jobs import Submit, cpu_count, started

# Told the name of a stage, how many of its steps are done, and how many there are.
Progress = Callable[[str, int, int], None]

_WORTH_PROCESSES = 1.5  # seconds of work; less is over before they have started
_A_PASS, _A_CELL = 0.005, 5e-8  # about as many seconds, and more for each count
_BATCHES_A_JOB, _LARGEST_BATCH = 4, 50


@dataclass(frozen=True, eq=False)
class Task:
    """One pass: what it changes in the problem, and its own stream of random numbers."""

    seed: np.random.SeedSequence
    subjects: np.ndarray | None = None
    design: Design | None = None
    zero: float | None = None
    other_reference: np.ndarray | None = None
    asked: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Verdict:
    """methods × comparisons × ASVs."""

    tested: np.ndarray
    called: np.ndarray
    sign: np.ndarray  # 0 for a global test

    @classmethod
    def of(cls, solutions: Mapping[str, Solution]) -> "Verdict":
        answers = [each.answers for each in solutions.values()]
        return cls(
            tested=np.array([[~np.isnan(answer.p_value) for answer in method] for method in answers]),
            called=np.array([[answer.calls.called for answer in method] for method in answers]),
            sign=np.array([[answer.sign for answer in method] for method in answers]),
        )


@dataclass(frozen=True, eq=False)
class Stage:
    """The passes of one check, and what to make of their verdicts: None where a model could not be fitted."""

    name: str
    problem: Problem
    tasks: Sequence[Task]
    conclude: Callable[[list[Verdict | None]], Any]


@dataclass(frozen=True)
class Runner:
    seed: int
    jobs: int | None = None  # None for as many as there are cores, if the work is worth them
    progress: Progress = lambda stage, done, total: None
    submit: Submit | None = None  # to the jobs, once they have been started

    def stream(self, purpose: str, index: int = 0) -> np.random.SeedSequence:
        """Each pass has its own, so that neither their order nor their number changes any of them."""
        return np.random.SeedSequence(self.seed, spawn_key=(int.from_bytes(purpose.encode()), index))

    @property
    def cores(self) -> int:
        return 1 if self.jobs == 1 else min(self.jobs or cpu_count(), cpu_count())

    @contextmanager
    def prepared_for(self, passes: int, cells: int) -> Iterator["Runner"]:
        """With its jobs started until the block ends, if so many passes on so large a table are worth them.

        It may be asked before the size of the table is known, and again afterwards.
        """
        _reuse_memory()
        is_brief = self.jobs is None and passes * (_A_PASS + cells * _A_CELL) < _WORTH_PROCESSES
        if self.submit or is_brief or not passes or self.cores == 1:
            yield self
            return
        with started(self.cores, __name__) as submit:
            yield replace(self, submit=submit)

    def start(self, stage: Stage) -> Callable[[], Any]:
        """Gives a function that waits for the stage's conclusion. Until then this process is free."""
        problem, tasks = _in_single_precision(stage.problem), stage.tasks
        size = min(max(len(tasks) // (self.cores * _BATCHES_A_JOB), 1), _LARGEST_BATCH)
        calls = [partial(_run_batch, problem, tasks[at : at + size]) for at in range(0, len(tasks), size)]
        # Without jobs, a batch is run when it is waited for.
        batches = [self.submit(call) if self.submit else call for call in calls]

        def wait() -> Any:
            verdicts: list[Verdict | None] = []
            # As in the jobs: with more threads, BLAS would sum in another order.
            with threadpool_limits(1) if tasks and not self.submit else nullcontext():
                for batch in batches:
                    verdicts += batch()
                    self.progress(stage.name, len(verdicts), len(tasks))
            return stage.conclude(verdicts)

        return wait


def runner_for(settings: Settings, jobs: int | None, progress: Progress | None) -> Runner:
    runner = Runner(settings.seed, None if jobs in (None, -1) else whole_number("--jobs", jobs, 1))
    return replace(runner, progress=progress) if progress else runner


def _in_single_precision(problem: Problem) -> Problem:
    """A pass is bound by memory, and only its calls are kept.

    It works on whole ASVs, so those lie together, unless it must first add up the samples of each subject.
    """
    if not problem.are_counts:
        return problem
    is_flat = problem.design.n_subjects == len(problem.values)
    return replace(problem, values=problem.values.astype(np.float32, order="F" if is_flat else "C"))


def _reuse_memory() -> None:
    """Once so large a block has been freed, glibc reuses memory where it would map it anew for each array."""
    np.empty(33_000_000, np.uint8)


def _run_batch(problem: Problem, tasks: Sequence[Task]) -> list[Verdict | None]:
    return [_run_task(problem, task) for task in tasks]


def _run_task(problem: Problem, task: Task) -> Verdict | None:
    problem = replace(
        problem,
        design=task.design or problem.design,
        zero=task.zero or problem.zero,
        other_reference=task.other_reference,
        asked=task.asked,
    )
    if task.subjects is not None:
        taken = problem.design.take(task.subjects)
        if taken is None:
            return None
        problem = problem.of_samples(*taken)
    return Verdict.of(run_methods(problem, np.random.default_rng(task.seed)))
