"""The folder that `microdart simulate` writes."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd

from microdart.simulation.panels import max_children_figure, methods_figure
from microdart.version import __version__

_FIGURES = {"methods": methods_figure, "max_children": max_children_figure}
_FORMATS = ("pdf", "svg", "png")
FILE_NAMES = (
    "simulation.tsv",
    "run.json",
    *(f"figures/{name}.{kind}" for name in _FIGURES for kind in _FORMATS),
)


def write_simulation(table: pd.DataFrame, options: Mapping[str, Any], folder: Path) -> None:
    """Write the table of `simulate`, its figures, and the options that made it."""
    (folder / "figures").mkdir(parents=True, exist_ok=True)
    table.to_csv(folder / "simulation.tsv", sep="\t", index=False, float_format="%.6g", lineterminator="\n")
    record = {"format_version": 1, "versions": {"microdart": __version__}, "settings": dict(options)}
    (folder / "run.json").write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")
    with matplotlib.rc_context({"pdf.fonttype": 42, "svg.fonttype": "none"}):
        for name, draw in _FIGURES.items():
            figure = draw(table)
            for kind in _FORMATS:
                figure.savefig(folder / "figures" / f"{name}.{kind}", dpi=300)
