"""Each option is used as the solver's own documents describe it, or refused by name."""

import os
import sys

import pytest

import jels_pyomo as jels
from jels_pyomo.solvers.base import Status
from jels_pyomo.solvers.problem import Problem
from jels_pyomo.solvers.survey import HS71_OPTIMUM, hock_schittkowski_71
from tests.helpers import IPOPT_ROUTES
from tests.solvers.helpers import solved

pytestmark = pytest.mark.usefixtures("executable")
COUNTS = dict.fromkeys([*IPOPT_ROUTES, "bonmin", "sleqp"], "max_iter") | {
    "uno": "max_iterations",
    "scip": "limits/nodes",
    "maingo": "BAB_maxIterations",
}


def hs71(solver, **options):
    return solved(Problem.of(hock_schittkowski_71()), solver, **options)


@pytest.mark.parametrize(("solver", "name"), COUNTS.items())
def test_a_whole_float_is_an_integer_and_a_fraction_is_not(solver, name):
    assert hs71(solver, **{name: 1.0}).status in (Status.FAILED, Status.STOPPED)
    with pytest.raises(jels.InputError, match=f"{name}=10.5"):
        hs71(solver, **{name: 10.5})


@pytest.mark.parametrize(
    ("solver", "name", "value"),
    [
        *((solver, "tol", -1) for solver in [*IPOPT_ROUTES, "bonmin"]),
        ("ipopt-executable", "mu_strategy", "quick"),
        ("sleqp", "feas_tol", "small"),
        ("uno", "primal_tolerance", "small"),
        ("uno", "print_solution", 3),
    ],
)
def test_a_bad_value_is_named(solver, name, value):
    good = {"uno": "max_iterations"}.get(solver, "max_iter")
    with pytest.raises(jels.InputError, match=f"{name}={value!r}"):
        hs71(solver, **{good: 100, name: value})


def test_uno_reads_an_integer_as_a_real_number():
    start = hs71("uno", primal_tolerance=1000, dual_tolerance="1e3")
    assert "its point violates" in start.reason


@pytest.mark.parametrize("solver", [*IPOPT_ROUTES, "bonmin", "uno"])
def test_a_missing_linear_solver_is_explained(solver):
    options = {"linear_solver": "MA27", "preset": "ipopt"} if solver == "uno" else {}
    with pytest.raises(jels.InputError, match=r"needs the HSL library.*Leave the option out"):
        hs71(solver, **options or {"linear_solver": "ma27"})


@pytest.mark.parametrize("solver", IPOPT_ROUTES)
def test_files_are_in_the_users_folder(solver, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my.opt").write_text("# Too few.\nmax_iter 1\n")
    outcome = hs71(solver, output_file="my log.txt", option_file_name="my.opt")
    assert "Iterations" in outcome.reason
    assert (tmp_path / "my log.txt").exists()
    for name in ("output_file", "option_file_name"):
        with pytest.raises(jels.InputError, match=f"{name} needs .*absent"):
            hs71(solver, **{name: "absent/file"})


def test_a_log_that_is_printed_is_also_kept(fixed, tmp_path, capsys):
    log = tmp_path / "log"
    jels.solve(fixed, solver="cyipopt", options={"output_file": log}, verbose=True)
    assert "EXIT" in log.read_text()
    assert log.read_text() in capsys.readouterr().out


def test_maingo_writes_only_the_files_that_are_asked_for(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    hs71("maingo", epsilonR=0.1)
    assert not list(tmp_path.iterdir())
    hs71("maingo", epsilonR=0.1, writeResultFile=1)
    assert len(list(tmp_path.iterdir())) == 1


def test_options_in_the_environment_are_ignored(monkeypatch):
    for name in ("ipopt_options", "pounce_options"):
        monkeypatch.setenv(name, "tol=1e3 dual_inf_tol=1e9 compl_inf_tol=1e9 obj_scaling_factor=-1")
    assert hs71("ipopt-executable").loss == pytest.approx(HS71_OPTIMUM)


@pytest.mark.skipif(sys.platform != "linux", reason="a shell script that reads Linux's variable")
def test_the_executable_of_idaes_finds_its_libraries(folder_with_ipopt, tmp_path, monkeypatch):
    script = tmp_path / "bin" / "ipopt"
    script.parent.mkdir()
    script.write_text(
        f'#!/bin/sh\n[ "$LD_LIBRARY_PATH" = "mine:{script.parent}" ] && '
        f'exec "{folder_with_ipopt}/ipopt" "$@"\n'
    )
    script.chmod(0o755)
    for name, value in {"PATH": "", "IDAES_DATA": tmp_path, "LD_LIBRARY_PATH": "mine"}.items():
        monkeypatch.setenv(name, str(value))
    assert hs71("ipopt-executable").loss == pytest.approx(HS71_OPTIMUM)
    assert os.environ["LD_LIBRARY_PATH"] == "mine"


def test_an_older_ipopt_gets_its_time_limit_under_the_older_name(fixed, monkeypatch):
    cyipopt, given = pytest.importorskip("cyipopt"), {}

    class Older(cyipopt.Problem):
        def add_option(self, name, value):
            if name == "max_wall_time":
                raise TypeError("Error while assigning an option")
            given[name] = value
            super().add_option(name, value)

    monkeypatch.setattr(cyipopt, "IPOPT_VERSION", (3, 11, 9))
    monkeypatch.setattr(cyipopt, "Problem", Older)
    assert jels.solve(fixed, solver="cyipopt", time_limit=500).shipments == 272
    assert 0 < given["max_cpu_time"] <= 500
    jels.solve(fixed, solver="cyipopt", time_limit=500, options={"max_cpu_time": 70})
    assert given["max_cpu_time"] == 70
