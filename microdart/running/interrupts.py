"""Ctrl-C, wherever it lands.

Python raises it in whatever code is running. There a library may swallow it or turn it into another error,
and a finalizer prints it and goes on. So it is remembered, and raised again where it will be heard.
Only the command line listens; for a caller in Python, the checks here do nothing.
"""

from __future__ import annotations

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


class _Interrupt(KeyboardInterrupt):
    """Python takes a plain one that has passed through `exec` for unhandled, and ends by the signal."""


@dataclass
class _Handler:
    is_pressed: bool = False
    is_too_late: bool = False

    def __call__(self, *_: object) -> None:
        if not self.is_too_late:
            self.is_pressed = True
            raise _Interrupt


@contextmanager
def listening() -> Iterator[None]:
    """A caller's own handler is left alone, and so is a background job that ignores the signal."""
    if _current_handler() is not signal.default_int_handler:
        yield
        return
    handler, report = _Handler(), sys.unraisablehook

    def report_until_pressed(unraisable: sys.UnraisableHookArgs) -> None:
        if not handler.is_pressed:  # it leaves objects half built, and their finalizers fail
            report(unraisable)

    try:
        sys.unraisablehook = report_until_pressed
        signal.signal(signal.SIGINT, handler)
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.unraisablehook = report


def stop_if_pressed() -> None:
    if isinstance(handler := _current_handler(), _Handler) and handler.is_pressed:
        raise _Interrupt


def last_chance() -> None:
    """Stop now or never. Once results are moving into place, "nothing was written" would be untrue."""
    if isinstance(handler := _current_handler(), _Handler):
        handler.is_too_late = True
    stop_if_pressed()


def _current_handler() -> object:
    """Signals are the main thread's business alone."""
    return signal.getsignal(signal.SIGINT) if threading.current_thread() is threading.main_thread() else None
