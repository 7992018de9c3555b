"""microdart: which bacteria differ, with related ASVs lending each other evidence."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from microdart.messages import InputError
from microdart.version import __version__

if TYPE_CHECKING:
    from microdart.api import Result, analyze
    from microdart.outcomes import analyze_outcomes
    from microdart.plain_dart import dart
    from microdart.readers import read_study
    from microdart.report import figures
    from microdart.simulation.demo import demo_study, demo_truth
    from microdart.simulation.grid import simulate
    from microdart.study import Study

__all__ = [
    "InputError",
    "Result",
    "Study",
    "__version__",
    "analyze",
    "analyze_outcomes",
    "dart",
    "demo_study",
    "demo_truth",
    "figures",
    "read_study",
    "simulate",
]

# Loaded on first use, so that `microdart --help` and worker processes start fast.
_HOMES = {
    "Result": "api",
    "Study": "study",
    "analyze": "api",
    "analyze_outcomes": "outcomes",
    "dart": "plain_dart",
    "demo_study": "simulation.demo",
    "demo_truth": "simulation.demo",
    "read_study": "readers",
    "simulate": "simulation.grid",
}


def __getattr__(name: str) -> Any:
    if name == "figures":
        return import_module("microdart.report.figures")
    if name in _HOMES:
        return getattr(import_module(f"microdart.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'microdart' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
