from pathlib import Path
from types import SimpleNamespace

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of real studies and reference values, which belong to other people."""
    if not (SHARED / "studies").is_dir():
        pytest.skip("the real studies and reference values are not beside this checkout")
    return SHARED


@pytest.fixture
def cli(capsys):
    """Runs the real command line in this process."""
    from microdart.cli import main

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        captured = capsys.readouterr()
        return SimpleNamespace(status=status, out=captured.out, err=captured.err)

    return run
