"""What the docstrings of all the plotting functions have in common."""

import inspect
from collections.abc import Callable
from typing import Any

_MEANINGS = {
    "result": "From `analyze`.",
    "comparison": "A label from the result's table, or an index. By default the first.",
    "page": "Which page of the findings, from 1.",
    "table": "From `simulate`.",
}
_ARMS = 'test="arm", where="visit=after"'
_OPTIONS = {
    "plot_course": 'test="arm", subject="patient", by="visit"',
    "plot_screen": 'screen=["arm", "age", "sex"], where="visit=after"',
    "plot_confirmation": 'test="arm", where=["visit=after", "sex=male"], confirm="women"',
    "plot_load": f'{_ARMS}, load="cells_per_gram"',
    "plot_survival": 'follow_up="days_followed", event="relapse", where="visit=before"',
}
_EARLIER_RUN = (
    '    >>> options = {"test": "arm", "where": ["visit=after", "sex=female"], "bootstrap": 0}',
    '    >>> page = microdart.analyze(microdart.demo_study(), **options).write("women", figures=False)',
)


def complete_docstring(plot: Callable[..., Any]) -> None:
    """Add the arguments, what is returned and an example to its summary."""
    names = list(inspect.signature(plot).parameters)
    options = _OPTIONS.get(plot.__name__, _ARMS)
    makers = {
        "result": f"microdart.analyze(microdart.demo_study(), {options}, bootstrap=5, shuffles=5)",
        "table": 'microdart.simulate(settings="SE1", sizes=100, replicates=5)',
    }
    lines = [
        inspect.getdoc(plot) or "",
        "\nArgs:",
        *(f"    {name}: {_MEANINGS[name]}" for name in names),
        "\nReturns:\n    A matplotlib `Figure`, which shows in a notebook.\n\nExample:",
        *(_EARLIER_RUN if "confirm" in options else ()),
        f"    >>> {names[0]} = {makers[names[0]]}",
        f"    >>> figure = microdart.figures.{plot.__name__}({names[0]})",
    ]
    plot.__doc__ = "\n".join(lines)
