"""Running many passes, with the same results for any number of jobs."""

import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from microdart.designs.base import Design
from microdart.methods.base import Problem
from microdart.methods.passes import run_methods

# Told the name of a stage, how many of its steps are done, and how many there are.
Progress = Callable[[str, int, int], None]

_WORTH_PROCESSES = 1.5  # seconds of work; less is over before they have started
_BATCHES_A_JOB = 10


@dataclass(frozen=True, eq=False)
class Task:
    """One pass: what it changes in the problem, and its own stream of random numbers."""

    seed: np.random.SeedSequence
    subjects: np.ndarray | None = None
    design: Design | None = None
    zero: float | None = None
    other_reference: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Verdict:
    """methods × comparisons × ASVs."""

    tested: np.ndarray
    called: np.ndarray
    sign: np.ndarray  # 0 for a global test


@dataclass(frozen=True)
class Runner:
    seed: int
    jobs: int | None = None  # None for as many as there are cores
    progress: Progress | None = None

    def stream(self, purpose: str, index: int = 0) -> np.random.SeedSequence:
        """Each pass has its own, so that neither their order nor their number changes any of them."""
        return np.random.SeedSequence(self.seed, spawn_key=(int.from_bytes(purpose.encode()), index))

    def run(self, stage: str, problem: Problem, tasks: Sequence[Task]) -> list[Verdict | None]:
        """A verdict for each task, or None where its model could not be estimated."""
        verdicts: list[Verdict | None] = []
        # BLAS sums in another order with more threads, and its threads would compete with the jobs.
        with threadpool_limits(1):
            for batch in self._batches(problem, tasks):
                verdicts += batch
                if self.progress:
                    self.progress(stage, len(verdicts), len(tasks))
        return verdicts

    def _batches(self, problem: Problem, tasks: Sequence[Task]) -> Iterator[list[Verdict | None]]:
        import joblib

        start = time.perf_counter()
        yield _run_batch(problem, tasks[:1])
        rest = tasks[1:]
        jobs = min(self.jobs or joblib.cpu_count(), joblib.cpu_count())
        if jobs == 1 or (self.jobs is None and (time.perf_counter() - start) * len(rest) < _WORTH_PROCESSES):
            yield from (_run_batch(problem, [task]) for task in rest)
            return
        size = max(len(rest) // (jobs * _BATCHES_A_JOB), 1)
        with joblib.parallel_config("loky", inner_max_num_threads=1), _children_ignore_interrupts():
            results = joblib.Parallel(jobs, return_as="generator", batch_size=1)(
                joblib.delayed(_run_batch)(problem, rest[at : at + size]) for at in range(0, len(rest), size)
            )
        yield from results


@contextmanager
def _children_ignore_interrupts() -> Iterator[None]:
    """Ctrl-C reaches every process. Those started in here leave it to this one, and print no traceback."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is None:
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _run_batch(problem: Problem, tasks: Sequence[Task]) -> list[Verdict | None]:
    return [_run_task(problem, task) for task in tasks]


def _run_task(problem: Problem, task: Task) -> Verdict | None:
    problem = replace(
        problem,
        design=task.design or problem.design,
        zero=task.zero or problem.zero,
        other_reference=task.other_reference,
    )
    if task.subjects is not None:
        taken = problem.design.take(task.subjects)
        if taken is None:
            return None
        problem = problem.of_samples(*taken)
    answers = [each.answers for each in run_methods(problem, np.random.default_rng(task.seed)).values()]
    return Verdict(
        tested=np.array([[~np.isnan(answer.p_value) for answer in method] for method in answers]),
        called=np.array([[answer.calls.called for answer in method] for method in answers]),
        sign=np.array([[answer.sign for answer in method] for method in answers]),
    )
