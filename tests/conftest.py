import os
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import matplotlib
import pytest
from hypothesis import settings

import jels_pyomo as jels
from jels_pyomo.cli import main

matplotlib.use("Agg")
settings.register_profile("quick", max_examples=40, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


def pytest_configure():
    # The README installs without bytecode. Unless it is kept, each child compiles Pyomo anew.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    sys.dont_write_bytecode = False


@pytest.fixture
def fixed():
    return jels.example("paper-fixed")


@pytest.fixture
def priced():
    return jels.example("paper-priced")


@pytest.fixture(scope="session")
def folder_with_ipopt(tmp_path_factory):
    """pip has no IPOPT executable. POUNCE speaks the same protocol, and stands in for it."""
    real = Path(shutil.which("pounce", path=Path(find_spec("pounce").origin).parent / "bin"))
    folder = tmp_path_factory.mktemp("idaes") / "bin"
    folder.mkdir()
    shutil.copy(real, folder / f"ipopt{real.suffix}")
    return folder


@pytest.fixture
def executable(folder_with_ipopt, monkeypatch):
    monkeypatch.setenv("PATH", str(folder_with_ipopt), prepend=os.pathsep)


@pytest.fixture
def command(capfd, monkeypatch):
    """Runs `jels` in this process, 80 columns wide. Returns the exit code, stdout and stderr."""
    monkeypatch.setenv("COLUMNS", "80")

    def run(*arguments):
        with pytest.raises(SystemExit) as end:
            main(list(map(str, arguments)))
        return (end.value.code, *capfd.readouterr())

    return run


@pytest.fixture
def run(command):
    """The same, for a run that must end with this exit code. It has `out` and `err`."""

    def checked(*arguments, code=0):
        found, out, err = command(*arguments)
        assert found == code, err
        return SimpleNamespace(out=out, err=err)

    return checked


@pytest.fixture
def without_descent(monkeypatch):
    monkeypatch.setattr("jels_pyomo.search.tree.DESCENDS", False)
