import gc
import os
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor

import psutil
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory

import jels_pyomo as jels
from jels_pyomo.solvers.routes import worker
from tests.helpers import IPOPT_ROUTES, LOCAL_SOLVERS, constraint
from tests.samples import slow

pytestmark = pytest.mark.usefixtures("executable")


@pytest.mark.parametrize("solver", LOCAL_SOLVERS)
def test_each_solver_agrees_is_silent_and_ignores_stray_option_files(
    fixed, priced, solver, capfd, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    for name in ("ipopt.opt", "bonmin.opt"):
        (tmp_path / name).write_text("max_iter 0\n")
    for p, n, objective in [(fixed, 272, 31436.78009), (priced, 41, 234202.11384)]:
        r = jels.solve(p, solver=solver)
        assert (r.shipments, r.objective) == (n, pytest.approx(objective))
    assert any(character.isdigit() for character in r.solver)
    assert capfd.readouterr() == ("", "")
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize("solver", [*LOCAL_SOLVERS, "scip", "maingo"])
def test_the_log_reaches_python_when_asked_for(fixed, solver, capsys):
    jels.solve(fixed.replace(S=0, delta=0), solver=solver, verbose=True)
    assert len(capsys.readouterr().out) > 100


@pytest.mark.parametrize("solver", [*LOCAL_SOLVERS, "scip", "maingo"])
def test_a_misspelt_option_is_named(fixed, solver, capfd):
    with pytest.raises(jels.InputError, match="max_itre"):
        jels.solve(fixed, solver=solver, options={"max_itre": 5})
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("solver", IPOPT_ROUTES)
def test_acceptable_is_not_converged(fixed, solver):
    options = {"tol": 1e-30, "acceptable_tol": 1000, "acceptable_iter": 1}
    with pytest.raises(jels.SolverError, match="looser, acceptable tolerance"):
        jels.solve(fixed, solver=solver, options=options)


@pytest.mark.parametrize("solver", [*IPOPT_ROUTES, "bonmin"])
def test_too_few_iterations_is_a_failure_and_not_infeasibility(fixed, solver):
    with pytest.raises(jels.SolverError, match="did not converge"):
        jels.solve(fixed.replace(buyer_space=100), solver=solver, options={"max_iter": 1})


@pytest.mark.parametrize("solver", LOCAL_SOLVERS)
def test_each_solver_reports_infeasibility(fixed, solver):
    m = jels.build(fixed.replace(buyer_space=100))
    m.n.fix(5)
    constraint(lambda m: m.T >= 1)(m)
    with pytest.raises(jels.InfeasibleError, match="buyer_space_limit, mine"):
        jels.solve(m, solver=solver)


def test_ipopt_takes_the_first_route_that_works(fixed, monkeypatch, folder_with_ipopt, tmp_path):
    assert "cyipopt" in jels.solve(fixed).solver
    monkeypatch.setitem(sys.modules, "cyipopt", None)
    assert "executable" in jels.solve(fixed).solver
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("IDAES_DATA", str(folder_with_ipopt.parent))
    assert "executable" in jels.solve(fixed).solver
    monkeypatch.setenv("IDAES_DATA", str(tmp_path))
    assert "CasADi" in jels.solve(fixed).solver


def test_unknown_and_missing_solvers(fixed, monkeypatch, capfd):
    with pytest.raises(jels.InputError, match=r"did you mean ipopt\? Use one of"):
        jels.solve(fixed, solver="ipotp")
    monkeypatch.setenv("PATH", "")
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    for name, cure in [("baron", "not installed"), ("couenne", "PATH"), ("scip", r"\.\[scip\]")]:
        with pytest.raises(jels.SolverError, match=cure):
            jels.solve(fixed, solver=name)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "make",
    [
        lambda: pyo.SolverFactory("ipopt"),
        lambda: pyo.SolverFactory("asl:ipopt"),
        lambda: pyo.SolverFactory(jels.register_ipopt()),
        jels.register_ipopt,
        lambda: NewFactory("scip_direct"),
    ],
)
def test_pyomos_names_and_objects(fixed, make):
    p = fixed.replace(buyer_space=100, max_shipments=5)
    r = jels.solve(p, solver=make(), time_limit=30)
    assert r.objective == pytest.approx(jels.solve(p).objective)
    assert "Pyomo" in r.solver


def test_an_nlp_solver_object_cannot_pass_off_a_relaxed_n(fixed):
    with pytest.raises(jels.SolverError):
        jels.solve(fixed, method="minlp", solver=pyo.SolverFactory(jels.register_ipopt()))


def test_scip_proves_a_small_minlp(fixed):
    p = fixed.replace(delta=0, S=500)
    r = jels.solve(p, method="minlp", solver="scip")
    assert r.shipments == jels.solve(p).shipments
    assert r.objective * (1 - 2e-6) <= r.bound <= r.objective * (1 + 1e-8)


def test_a_stopped_solve_keeps_its_incumbent_and_bound(priced):
    with pytest.raises(jels.SolverError, match=r"Best so far.*Proven bound") as stop:
        jels.solve(priced, method="minlp", solver="scip", options={"limits/nodes": 30})
    incumbent = stop.value.incumbent
    assert (incumbent.status, incumbent.shipments) == ("stopped", 41)
    assert incumbent.bound == stop.value.bound > incumbent.objective


def test_the_time_limit_ends_a_loop(fixed):
    with pytest.raises(jels.SolverError, match="stopped") as stop:
        jels.solve(fixed.replace(q0=0.3, max_shipments=9000), method="sweep", time_limit=2)
    assert stop.value.bound is None


def test_the_time_limit_holds_when_the_solver_hangs(fixed, tmp_path, monkeypatch):
    (tmp_path / "hang.py").write_text("import time\ntime.sleep(3600)\n")
    monkeypatch.setattr(worker, "__file__", str(tmp_path / "hang.py"))
    before = set(psutil.Process().children())
    with pytest.raises(jels.SolverError, match="time limit") as stop:
        jels.solve(fixed, method="minlp", options={"time_limit": 1.5})
    assert stop.value.incumbent.status == "stopped"
    assert set(psutil.Process().children()) <= before


def test_four_threads_give_the_serial_answers(fixed):
    jobs = [(S, solver) for S in (10, 500, 5000, 50_000) for solver in IPOPT_ROUTES]

    def solve(job):
        return jels.solve(fixed.replace(S=job[0]), solver=job[1]).to_dict()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(solve, jobs, timeout=120)) == list(map(solve, jobs))


@pytest.mark.parametrize("count", [30, slow(500)])
def test_many_solves_leave_nothing_behind(count, fixed, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    process, failures = psutil.Process(), []

    def footprint(solves):
        for k in range(solves):
            solver = {7: "ipopt-executable", 8: "ipopt-bundled", 9: "bonmin"}.get(k % 100, "ipopt")
            p = fixed.replace(S=0, F=1 + k, P=5000 if k % 5 == 0 else 6000)
            try:
                jels.solve(p, solver=solver, options={"max_iter": 0} if k % 7 == 0 else None)
            except jels.JelsError as error:
                failures.append(type(error))
        gc.collect()
        handles = process.num_handles() if os.name == "nt" else process.num_fds()
        return process.memory_info().rss, handles, threading.active_count(), len(process.children())

    before, after = footprint(30), footprint(count)
    assert set(failures) == {jels.InfeasibleError, jels.SolverError}
    assert after[0] - before[0] < 10e6
    assert all(late <= early for early, late in zip(before[1:], after[1:], strict=True))
    assert list(tmp_path.iterdir()) == []
