"""The kernels as plain Python and compiled, and when Numba is loaded."""

import os
import random
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest

import jels_pyomo as jels
from jels_pyomo.search import engine
from jels_pyomo.search.api import GlobalSearch
from jels_pyomo.search.statement import Statement
from tests.search.random_problems import random_problem

SOLVE = """
import sys
import jels_pyomo as jels
p = jels.example("paper-fixed")
r = jels.solve(p.replace(backorder_cost=10), {arguments})
print(r.objective, r.message)
"""


def python(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=300,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture
def both_ways(monkeypatch):
    """Runs a function with an engine that never compiles, and then with one that has."""
    pytest.importorskip("numba")
    plain, compiled = engine.Engine(), engine.Engine()
    plain._next_attempt = np.inf
    compiled.hurry()

    def run(function):
        answers = []
        for chosen in (plain, compiled):
            monkeypatch.setattr("jels_pyomo.search.tree.ENGINE", chosen)
            answers.append(function())
        assert (plain.is_compiled, compiled.is_compiled) == (False, True)
        return answers

    return run


def searched(statement, boxes):
    tree = GlobalSearch(statement).tree
    tree.run(1e-4, boxes)
    return tree.incumbent, tree.bound, tree.boxes_done, tree.point


@pytest.mark.parametrize("vast", [False, True])
def test_both_ways_give_the_same_bits_on_random_problems(both_ways, vast, monkeypatch):
    monkeypatch.setattr("jels_pyomo.search.tree._MORE_STARTS", 2)
    rng = random.Random(0)
    for _ in range(25):
        statement = random_problem(rng, vast).statement
        np.testing.assert_equal(*both_ways(lambda statement=statement: searched(statement, 12)))


@pytest.mark.parametrize(
    "loss",
    [
        lambda x: pyo.exp(1000 * x) + pyo.exp(-1000 * x),
        lambda x: (1e200 * x) ** 4 - 1e300 * x,
        lambda x: pyo.cosh(900 * x) / pyo.sinh(900 * x) + x,
        lambda x: 1 / x**2 + x,
        lambda x: 1 / (x - abs(x)) ** 2,
        lambda x: pyo.log(x**2) ** 2 + (1e-200 * x) ** -2,
    ],
    ids=["exp", "power", "inf over inf", "pole", "zero throughout", "underflow"],
)
def test_both_ways_agree_on_overflow_and_division_by_zero(both_ways, loss, monkeypatch):
    monkeypatch.setattr("jels_pyomo.search.tree._MORE_STARTS", 2)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(-2, 2))
    statement = Statement(loss(m.x), False, [])
    points = np.array([[-2.0], [0.0], [1e-320], [2.0]])
    np.testing.assert_equal(*both_ways(lambda: searched(statement, 40)))
    np.testing.assert_equal(*both_ways(lambda: GlobalSearch(statement).tree.evaluated(points)))


def test_what_the_closed_forms_prove_never_loads_numba():
    python("""
import sys
import jels_pyomo as jels
for name in ("paper-fixed", "paper-priced"):
    p = jels.example(name)
    assert jels.solve(p, certify=True, time_limit=60).gap < 1e-6
    jels.compare(p)
    for method in ("search", "direct"):
        jels.sweep(p, {"S": list(range(100, 140))}, method=method, certify=True)
assert "numba" not in sys.modules
""")


def test_without_numba_the_answer_is_the_same_and_has_a_note(fixed):
    code = "import sys; sys.modules['numba'] = None" + SOLVE.format(arguments="time_limit=200")
    objective, message = python(code).stdout.split(" ", 1)
    assert float(objective) == pytest.approx(jels.solve(fixed.replace(backorder_cost=10)).objective)
    assert engine.NO_NUMBA in message
    assert "Proven optimal" in message


@pytest.mark.slow
def test_one_of_several_processes_compiles_and_no_time_limit_counts_it(tmp_path):
    pytest.importorskip("numba")
    from jels_pyomo.search.compilation import COMPILING

    def solve(_):
        return python(SOLVE.format(arguments="time_limit=5"), NUMBA_CACHE_DIR=str(tmp_path))

    with ThreadPoolExecutor(2) as threads:
        runs = list(threads.map(solve, range(3)))
    assert sorted(run.stderr for run in runs) == ["", "", f"{COMPILING}\n"]
    assert all("Proven optimal" in run.stdout for run in runs)


@pytest.mark.slow
def test_it_compiles_where_no_folder_can_be_written(tmp_path):
    """A file in each folder's place stops root too, which permissions would not."""
    pytest.importorskip("numba")
    copy, blocked = tmp_path / "jels_pyomo", tmp_path / "blocked"
    shutil.copytree(Path(jels.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    for folder in (copy / "search" / "__pycache__", blocked):
        folder.touch()
    code = f"import sys; sys.path.insert(0, {str(tmp_path)!r})"
    code += SOLVE.format(arguments="time_limit=5")
    done = python(
        code, **dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"], str(blocked))
    )
    assert "compiling" in done.stderr
    assert "Proven optimal" in done.stdout


def test_a_change_in_any_kernel_changes_the_key_of_the_cache(monkeypatch):
    pytest.importorskip("numba")
    from jels_pyomo.search import compilation

    def key():
        return compilation._entry().__qualname__

    before, read = key(), Path.read_bytes
    for file in {Path(k.__code__.co_filename).name for k in compilation.KERNELS}:
        monkeypatch.setattr(
            Path, "read_bytes", lambda path, file=file: read(path) + b"#" * (path.name == file)
        )
        assert key() != before, file
