"""The other processes. This loads quickly, so that they can start up before the rest has loaded."""

import signal
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from typing import Any, TypeVar

_Result = TypeVar("_Result")


@cache
def cpu_count() -> int:
    """Those that this process may use, which a container or a cluster can limit."""
    import joblib

    return int(joblib.cpu_count())


@contextmanager
def started(
    function: Callable[..., _Result], calls: Sequence[tuple[Any, ...]], cores: int
) -> Iterator[Iterator[_Result]]:
    """The result of each call, in order. With one core a call is made only when its result is asked for."""
    if not calls or cores == 1:
        yield (function(*each) for each in calls)
        return
    import joblib

    with joblib.parallel_config("loky", inner_max_num_threads=1), _children_ignore_interrupts():
        running = joblib.Parallel(cores, return_as="generator", batch_size=1, pre_dispatch="all")(
            joblib.delayed(function)(*each) for each in calls
        )
    with _cancelling_quietly():
        try:
            yield running
        finally:
            with warnings.catch_warnings(action="ignore"):  # that work was cancelled, after an error
                running.close()


@contextmanager
def warming_up(cores: int) -> Iterator[None]:
    """The processes start, and load what a pass needs, while the block goes on."""
    with started(_load, [()] * cores, cores) as ready:
        try:
            yield
        finally:
            # Even after an error: cancelled in their first moments, they would print a traceback beside it.
            with suppress(
                Exception
            ):  # they were cancelled with other work, or the passes will say what is wrong
                list(ready)


def _load() -> None:
    import_module("microdart.stability.workers")


@contextmanager
def _cancelling_quietly() -> Iterator[None]:
    """joblib's own thread can look for a call that has just been cancelled, and print a traceback for it."""
    usual = threading.excepthook

    def hook(failure: threading.ExceptHookArgs) -> None:
        if not (
            failure.exc_type is KeyError and getattr(failure.thread, "name", "") == "ExecutorManagerThread"
        ):
            usual(failure)

    threading.excepthook = hook
    try:
        yield
    finally:
        threading.excepthook = usual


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
