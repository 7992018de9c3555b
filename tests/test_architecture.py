import ast
import inspect
import subprocess
import sys
from collections import Counter
from dataclasses import fields
from pathlib import Path

import pytest

import microdart
from microdart.cli.parser import build_parser
from microdart.designs import DESIGNS
from microdart.methods import METHODS, method_named
from microdart.methods.rivals import rival_named
from microdart.settings import Settings

PACKAGE = Path(microdart.__file__).parent
# A part may import those before it.
FLOW = [
    *["version", "messages", "interrupts", "folders", "settings", "keywords", "summaries"],
    *["study", "sheet", "readers"],
    *["fits", "multitest", "designs", "methods", "checking", "prepare", "phylogeny", "models"],
    *["analysis", "stability", "community", "findings", "pipeline", "report"],
    *["api", "outcomes", "plain_dart", "simulation", "cli", "__main__"],
]


def imports():
    """Every import in the package, at any depth of a file: the part that makes it, and the module."""
    for file in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        part = file.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((part, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{file} has a relative import"
                yield from ((part, f"{node.module}.{alias.name}") for alias in node.names)


def test_imports_follow_the_flow():
    own = {(part, name.split(".")[1]) for part, name in imports() if name.startswith("microdart.")}
    assert ("analysis", "models") in own
    assert [(part, used) for part, used in own if FLOW.index(used) > FLOW.index(part)] == []
    assert {used for part, used in own if part == "multitest"} == {"multitest", "messages"}
    # Only what takes a path from the user opens it.
    takes_paths = {"readers", "outcomes", "plain_dart", "simulation", "cli"}
    assert {part for part, used in own if used == "readers"} == takes_paths


def test_nothing_tests_the_name_of_a_method_or_a_design():
    names = {*METHODS, *(design.name for design in DESIGNS)}
    homes = {PACKAGE / part for part in ("methods", "designs")}
    spelt = [
        (file.relative_to(PACKAGE).as_posix(), node.value)
        for file in PACKAGE.rglob("*.py")
        if file.parent not in homes
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and node.value in names
    ]
    # The default method, and the benchmark's own names for ways to draw labels.
    assert {file for file, _ in spelt} == {"settings.py", "simulation/scenarios.py"}


@pytest.mark.parametrize("name", ["fdrl3_k2", "calibratd", ""])
def test_an_unknown_method_is_an_error(name):
    for look_up in (method_named, rival_named):
        with pytest.raises(microdart.InputError, match="no method"):
            look_up(name)


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name
        for file in PACKAGE.rglob("*.py")
        for node in ast.parse(file.read_text(encoding="utf-8")).body
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_")
    )
    assert names["Study"] == 1
    assert [name for name, count in names.items() if count > 1] == []


def test_each_library_stays_with_its_job():
    homes = {
        "pymafft": {"phylogeny"},
        "pyfamsa": {"phylogeny"},
        "formulaic": {"sheet"},
        "rdata": {"readers"},
        "h5py": {"readers"},
        "matplotlib": {"report"},
        "rich": {"cli"},
    }
    found = list(imports())
    for library, parts in homes.items():
        assert {part for part, name in found if name.split(".")[0] == library} == parts


def test_worker_processes_need_neither_pandas_nor_scikit_bio():
    code = "import sys, microdart.stability.workers; print({'pandas', 'skbio'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_public_names():
    assert microdart.__all__ == [
        *["InputError", "Result", "Study", "__version__", "analyze", "analyze_outcomes", "dart"],
        *["demo_study", "demo_truth", "figures", "read_study", "simulate"],
    ]
    assert all(getattr(microdart, name) is not None for name in microdart.__all__)


def test_python_mirrors_the_command_line():
    flags = set(vars(build_parser().parse_args(["run"]))) - {"command", "config", "output"}
    keywords = {
        *inspect.signature(microdart.analyze).parameters,
        *inspect.signature(microdart.read_study).parameters,
        *inspect.signature(microdart.Result.write).parameters,
    }
    assert (
        flags
        == keywords - {"study", "progress", "self", "folder"}
        >= {field.name for field in fields(Settings)}
    )
