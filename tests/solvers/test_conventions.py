"""The routes keep to the conventions of their solvers, of Pyomo and of the host process."""

import contextlib
import ctypes
import os
import signal
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pyomo.solvers.plugins.solvers.GAMS import GAMSShell

import jels_pyomo as jels
from jels_pyomo import clock
from jels_pyomo.solvers.problem import Problem
from jels_pyomo.solvers.registry import ROUTES, make_solver
from jels_pyomo.solvers.routes.interrupts import interrupt_deferred
from tests.solvers.helpers import solved, variables

pytestmark = pytest.mark.usefixtures("executable")


def power():
    """x ** (1 + y) rises with y, so y = 1, and x ** 2 - 4 x is least at x = 2."""
    m = variables(x=(1.5, 5), y=(1, 2))
    m.cost = pyo.Objective(expr=m.x ** (1 + m.y) - 4 * m.x)
    return m


def solved_within(seconds, solver, m, **options):
    with contextlib.closing(make_solver(solver, options, verbose=False)) as made:
        made.deadline = clock.now() + seconds
        return made.solve(Problem.of(m))


@pytest.mark.parametrize("solver", ROUTES)
def test_a_variable_exponent_under_a_huge_time_limit(solver):
    assert solved_within(1e30, solver, power()).loss == pytest.approx(-4)


def test_scip_does_not_drop_the_negative_bases_of_a_whole_power():
    m = power()
    m.y.domain = pyo.Integers
    assert solved(Problem.of(m), "scip").loss == pytest.approx(-4)
    m.x.setlb(-5)
    with pytest.raises(jels.InputError, match=r"x\*\*\(1 \+ y\) only if its base is positive"):
        solved(Problem.of(m), "scip")


@pytest.mark.parametrize(("sense", "sign"), [(pyo.minimize, 1), (pyo.maximize, -1)])
def test_duals_arrive_when_the_results_are_loaded(sense, sign):
    m = variables(x=(0, 9))
    m.goal = pyo.Objective(expr=sign * m.x**2, sense=sense)
    m.floor = pyo.Constraint(expr=m.x >= 3)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    results = pyo.SolverFactory(jels.register_ipopt()).solve(m, load_solutions=False)
    assert (m.x.value, len(m.dual)) == (None, 0)
    m.solutions.load_from(results)
    assert (m.x.value, m.dual[m.floor]) == pytest.approx((3, sign * 6))


def test_mindtpy_gets_the_limit_and_the_options(monkeypatch):
    configs = []
    # It asks for a linear solver even where, as here, it calls only IPOPT.
    monkeypatch.setattr(
        "pyomo.contrib.mindtpy.algorithm_base_class._MindtPyAlgorithm.check_subsolver_validity",
        lambda algorithm: configs.append(algorithm.config),
    )
    assert solved_within(500, "mindtpy", power(), iteration_limit=7).loss == pytest.approx(-4)
    assert (0 < configs[0].time_limit <= 500, configs[0].iteration_limit) == (True, 7)
    with pytest.raises(jels.InputError, match="max_itre"):
        solved_within(500, "mindtpy", power(), max_itre=5)


def test_a_solver_without_a_clock_is_noted():
    with pytest.warns(jels.Notice, match="takes no time limit"):
        outcome = solved_within(500, "multistart", power(), iterations=1)
    assert outcome.loss == pytest.approx(-4)


def test_the_limit_reaches_the_file_for_gams(monkeypatch):
    written = []

    def run(command, **_):
        written.append(Path(command[3].removeprefix("curdir="), command[1]).read_text())
        raise OSError("there is no GAMS here")

    solver = GAMSShell()
    for name, value in {"available": True, "version": (40, 0, 0), "executable": "gams"}.items():
        monkeypatch.setattr(solver, name, lambda *_, value=value, **__: value)
    monkeypatch.setattr("subprocess.run", run)
    solved_within(1e12, solver, power(), add_options=["option optcr=0;"])
    assert "option reslim=2000000.0;\noption optcr=0;" in written[0]


@pytest.mark.skipif(os.name == "nt", reason="calls the C library")
@pytest.mark.parametrize("solver", ["cyipopt", "ipopt-bundled", "scip"])
def test_a_handler_of_compiled_code_survives_a_solve(solver):
    heard, before = [], signal.getsignal(signal.SIGINT)
    handler = ctypes.CFUNCTYPE(None, ctypes.c_int)(heard.append)
    ctypes.CDLL(None).signal(signal.SIGINT, handler)
    try:
        solved(Problem.of(power()), solver)
        with contextlib.suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
    finally:
        signal.signal(signal.SIGINT, before)
    assert heard == [signal.SIGINT]


def test_ctrl_c_waits_for_the_end_of_a_solve():
    with pytest.raises(KeyboardInterrupt), interrupt_deferred() as pressed:
        signal.raise_signal(signal.SIGINT)
    assert pressed


@pytest.mark.parametrize("handler", [None, signal.SIG_IGN])
def test_ctrl_c_is_left_alone_where_python_does_not_handle_it(handler, monkeypatch):
    """An embedded interpreter reports None, which `signal.signal` cannot put back."""
    with monkeypatch.context() as patch:
        patch.setattr(signal, "getsignal", lambda _: handler)
        patch.delattr(signal, "signal")
        assert solved(Problem.of(power()), "cyipopt").loss == pytest.approx(-4)
