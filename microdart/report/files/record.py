"""run.json and config.toml: how a run was made, and how to make it again."""

import json
import math
import os
import platform
from dataclasses import asdict
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import tomli_w

from microdart.confirmation.earlier import fingerprints
from microdart.findings import Findings
from microdart.multitest.tree import AggregationTree
from microdart.phylogeny.alignment import aligner
from microdart.report.options import Presentation
from microdart.version import FORMAT_VERSION, __version__

_LIBRARIES = ("numpy", "scipy", "pandas", "scikit-bio", "biopython", aligner(), "ete3", "matplotlib")


@cache
def versions() -> dict[str, str]:
    return {"microdart": __version__, "python": platform.python_version()} | {
        n: version(n) for n in _LIBRARIES
    }


def write_record(findings: Findings, path: Path) -> None:
    study, bootstrap, shuffles = findings.study, findings.bootstrap, findings.shuffles
    record = {
        "format_version": FORMAT_VERSION,
        "simulated": study.simulated,
        "description": findings.description,
        "design": findings.words.name,
        "comparisons": [comparison.label for comparison in findings.comparisons],
        "calls": _calls(findings),
        "rank": findings.noun.one if findings.noun.is_taxon else "asv",
        "taxa": {
            each.noun.one: {"analysed": len(each.asvs), "calls": _calls(each)[each.settings.method]}
            for each in findings.higher_ranks
        },
        "settings": _settings(findings),
        "versions": versions(),
        "inputs": [
            {"role": source.role, "path": source.current_path, "sha256": source.sha256, "found": source.found}
            for source in study.sources
        ],
        "samples": {"analysed": len(findings.samples), "excluded": len(findings.excluded_samples)},
        "asvs": {"analysed": len(findings.asvs), "excluded": len(findings.excluded_asvs)},
        "read_flow": findings.read_flow.to_dict("records"),
        "distances": findings.distances.kind,
        "screened": {each.part_name: _calls(each)[each.settings.method] for each in findings.screened},
        "confirmation": _confirmation(findings),
        "reference": asdict(findings.reference),
        "trees": {method: _tree(tree) for method, tree in findings.trees.items()},
        "bootstrap": bootstrap and {"drawn": bootstrap.drawn, "degenerate": bootstrap.degenerate},
        "shuffles": shuffles and {"drawn": shuffles.drawn, "degenerate": shuffles.degenerate},
        "inferred": [str(note) for note in findings.all_notes if not note.warning],
        "warnings": [str(note) for note in findings.all_notes if note.warning],
        "fingerprints": sorted(fingerprints(study, findings.selection.filtered.rows)),
    }
    text = json.dumps(record, indent=2, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8", errors="backslashreplace", newline="\n")


def write_config(findings: Findings, path: Path, destination: Path, wanted: Presentation) -> None:
    """Paths are relative to the folder, so that a project can be moved or shared whole."""
    sources = findings.study.sources
    paths: dict[str, list[str]] = {} if sources else {"counts": [""]}
    for source in sources:
        paths.setdefault(source.role, []).append(source.path and _relative(source.current_path, destination))
    inputs = {role: each if each[1:] else each[0] for role, each in paths.items()}
    options = {name: value for name, value in _settings(findings).items() if value not in (None, ())}
    options["drop_taxa"] = findings.settings.drop_taxa  # a file without it is read as an earlier release's
    if findings.settings.confirm:
        options["confirm"] = _relative(findings.settings.confirm, destination)
    header = "# Repeat this run with: microdart run --config config.toml -o FOLDER\n"
    if in_memory := [role for role, each in paths.items() if "" in each]:
        header += f"# These came from memory, so name a file for each: --{', --'.join(in_memory)}\n"
    config = {
        "format_version": FORMAT_VERSION,
        "written_by": f"microdart {__version__}",
        **inputs,
        **findings.study.read_options,
        **options,
        **{name: value for name, value in asdict(wanted).items() if value != getattr(Presentation, name)},
    }
    path.write_text(header + tomli_w.dumps(config), encoding="utf-8", errors="replace", newline="\n")


def _calls(findings: Findings) -> dict[str, list[int]]:
    return {method: [int(c.called.sum()) for c in calls] for method, calls in findings.calls.items()}


def _confirmation(findings: Findings) -> dict[str, int] | None:
    if (table := findings.confirmed) is None:
        return None
    testable, confirmed = table["p_value"].count(), table["confirmed"].sum()
    return {"findings": len(table), "testable": int(testable), "confirmed": int(confirmed)}


def _settings(findings: Findings) -> dict[str, Any]:
    return {
        name: "inf" if value == math.inf else value for name, value in findings.settings.as_options().items()
    }


def _tree(tree: AggregationTree) -> list[dict[str, Any]]:
    return [
        {
            "layer": number,
            "g": layer.bound,
            "g_prime": round(layer.bound / tree.unit, 6),
            "tuned": layer.search is not None,
            "nodes": int((layer.n_children >= 2).sum()),
        }
        for number, layer in enumerate(tree.layers, start=2)
    ]


def _relative(path: str, folder: Path) -> str:
    file = Path(path).expanduser()
    whole = file.parent.resolve() / file.name
    try:
        return Path(os.path.relpath(whole, folder.expanduser().resolve())).as_posix()
    except ValueError:  # on another drive
        return whole.as_posix()
