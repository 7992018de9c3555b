"""A run's random numbers, its progress, and the jobs that it may use."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from microdart.running.processes import Submit, cpu_count, started

# Told the name of a stage, how many of its steps are done, and how many there are.
Progress = Callable[[str, int, int], None]

_WORTH_PROCESSES = 1.5  # seconds of work; less is over before they have started
_A_PASS, _A_CELL = 0.005, 5e-8  # about as many seconds, and more for each count
_WORK = "microdart.stability.stages"  # what the jobs load while they wait for their first pass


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
        is_brief = self.jobs is None and passes * (_A_PASS + cells * _A_CELL) < _WORTH_PROCESSES
        if self.submit or is_brief or not passes or self.cores == 1:
            yield self
            return
        with started(self.cores, _WORK) as submit:
            yield replace(self, submit=submit)
