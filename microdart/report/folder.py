"""The output folder: its tables and records are written here, and the rest is called from here."""

from pathlib import Path

import numpy as np
import pandas as pd

from microdart.findings import Findings
from microdart.report import tables
from microdart.report.presentation import write_presentation
from microdart.report.record import write_config, write_record


def write_folder(findings: Findings, folder: Path, destination: Path) -> None:
    """Write every file into the empty `folder`, which is to become `destination`."""
    write_tsv(tables.results_table(findings), folder / "results.tsv")
    write_tsv(tables.methods_table(findings), folder / "methods.tsv")
    write_tsv(tables.summary_table(findings), folder / "summary.tsv")
    write_tsv(findings.excluded_samples, folder / "excluded_samples.tsv")
    write_tsv(findings.excluded_asvs, folder / "excluded_asvs.tsv")
    _write_distances(findings, folder / "distances.tsv")
    write_record(findings, folder / "run.json")
    write_config(findings, folder / "config.toml", destination)
    write_presentation(findings, folder)


def write_tsv(table: pd.DataFrame, path: Path) -> None:
    """UTF-8 with LF on every system, `true` and `false`, and an empty cell where there is no value."""
    flags = table.select_dtypes(["bool", "boolean"])
    spelt = table.assign(**{name: flags[name].map({True: "true", False: "false"}) for name in flags})
    spelt.to_csv(path, sep="\t", index=False, encoding="utf-8", lineterminator="\n", float_format="%.8g")


def _write_distances(findings: Findings, path: Path) -> None:
    """In full precision: distances tie often, and rounding them would change the tree."""
    ids = [
        '"' + name.replace('"', '""') + '"' if set(name) & set('"\t\n') else name
        for name in findings.asvs["asv_id"]
    ]
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write("\t".join(["", *ids]) + "\n")
        for name, row in zip(ids, findings.distances.matrix, strict=True):
            values, places = np.unique(row, return_inverse=True)  # spell each distinct value once
            texts = np.array(
                ["NA" if np.isnan(value) else repr(value) for value in values.tolist()], dtype=object
            )
            file.write("\t".join([name, *texts[places]]) + "\n")
