"""The output folder of an earlier run, from any release. It is only read."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from microdart.messages import InputError, option, plural, preview
from microdart.study import Study

_TEXTS = (
    "asv_id",
    "taxon",
    "rank",
    "comparison",
    "by",
    "variable",
    "differs_in",
    "sequence",
    "genus",
    "family",
    "species",
    "id",
)
_LARGEST = 10  # counts of a sample, which make its fingerprint


@dataclass(frozen=True, eq=False)
class Earlier:
    record: dict[str, Any]  # run.json
    rows: pd.DataFrame  # results.tsv and taxa.tsv, with `rank` and `name`: the overall comparisons
    excluded_samples: frozenset[str]

    @property
    def findings(self) -> pd.DataFrame:
        """Those that have a direction."""
        return self.rows[
            self.rows["called"] & (self.rows["comparison"] != "global") & self.rows["direction"].notna()
        ]


def read_earlier(path: str) -> Earlier:
    folder = Path(path).expanduser()
    try:
        record = json.loads((folder / "run.json").read_text(encoding="utf-8"))
        tables = [
            _table(folder / "results.tsv")
            .rename(columns={"asv_id": "name"})
            .assign(rank=record.get("rank", "asv"))
        ]
        if (folder / "taxa.tsv").exists() and len(taxa := _table(folder / "taxa.tsv")):
            tables.append(taxa.rename(columns={"taxon": "name"}))
        rows, excluded = pd.concat(tables, ignore_index=True), _table(folder / "excluded_samples.tsv")["id"]
        rows["called"] = rows["called"].astype(str).str.casefold() == "true"
        if "direction" not in rows:  # the first release had the overall size alone
            rows["direction"] = np.sign(rows["log2_fold_change"])
    except (OSError, ValueError, KeyError) as error:
        raise InputError(
            f"{option('confirm')}: {path} is not the whole output folder of a run ({error}).\n"
            "It needs run.json, results.tsv and excluded_samples.tsv, as microdart wrote them."
        ) from error
    rows = rows.assign(**{name: rows[name].fillna("") if name in rows else "" for name in _TEXTS})
    return Earlier(record, rows[rows["by"] == ""], frozenset(excluded))


def _table(file: Path) -> pd.DataFrame:
    return pd.read_csv(
        file, sep="\t", dtype=dict.fromkeys(_TEXTS, str), keep_default_na=False, na_values=[""]
    )


def fingerprints(study: Study, rows: np.ndarray) -> list[str]:
    """Of each sample's largest counts, which stay when anything is renamed. Empty if it has too few."""
    counts = study.counts[rows]
    largest = (np.sort(each)[-_LARGEST:].tolist() for each in np.split(counts.data, counts.indptr[1:-1]))
    return [
        hashlib.sha256(str(each).encode()).hexdigest()[:12] if len(set(each)) > _LARGEST / 2 else ""
        for each in largest
    ]


def refuse_same_samples(earlier: Earlier, study: Study, ids: list[str], rows: np.ndarray) -> None:
    """A study cannot confirm itself. Before there were fingerprints, the same file of counts shows it."""
    before = set(earlier.record.get("fingerprints", ())) - {""}
    shared = [name for name, mark in zip(ids, fingerprints(study, rows), strict=True) if mark in before]
    files = {
        each["sha256"] for each in earlier.record["inputs"] if each["role"] == "counts" and each["sha256"]
    }
    if files and files == {each.sha256 for each in study.sources if each.role == "counts"}:
        shared = [name for name in ids if name not in earlier.excluded_samples]
    if shared:
        raise InputError(
            f"{option('confirm')}: the earlier run analysed {plural(len(shared), 'sample')} of this study "
            f"too: {preview(shared)}.\nA finding can be confirmed only in other subjects. Leave those out "
            f"with {option('where')}."
        )
