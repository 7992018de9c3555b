"""The folder that `microdart simulate` writes."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from microdart.report.figures.simulation import plot_simulation, plot_simulation_max_children
from microdart.report.figures.style import FORMATS, save_figure
from microdart.report.files.record import versions
from microdart.report.files.tsv import write_tsv
from microdart.version import FORMAT_VERSION

_FIGURES = {"methods": plot_simulation, "max_children": plot_simulation_max_children}
FILE_NAMES = (
    "simulation.tsv",
    "run.json",
    *(f"figures/{name}.{kind}" for name in _FIGURES for kind in FORMATS),
)


def write_simulation(table: pd.DataFrame, options: Mapping[str, Any], folder: Path) -> None:
    """Write the table of `simulate`, its figures, and the options that made it."""
    (folder / "figures").mkdir(parents=True, exist_ok=True)
    write_tsv(table, folder / "simulation.tsv")
    record = {"format_version": FORMAT_VERSION, "versions": versions(), "settings": dict(options)}
    (folder / "run.json").write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8", newline="\n")
    for name, draw in _FIGURES.items():
        save_figure(draw(table), folder / "figures" / name)
