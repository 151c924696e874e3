"""`search` against the plain way, the proof's time, and IPOPT on a table with one and two jobs."""

import statistics
from functools import partial

import pandas as pd
import pyomo.environ as pyo

import jels_pyomo as jels
from benchmarks.common import ampl_executable, random_table, timed, verdict
from jels_pyomo.solvers.translation import shared_translation
from tests.helpers import forget_translations


def plain_way(p: jels.Parameters) -> float:
    """A fresh model and a call of the executable for each n up to Eq. 47's bound."""
    solver, objectives = pyo.SolverFactory("ipopt", executable=ampl_executable()), []
    for n in range(1, 334):
        m = jels.build(p)
        m.n.fix(n)
        pyo.assert_optimal_termination(solver.solve(m))
        objectives.append(pyo.value(m.objective))
    return min(objectives)


def first_solve(p: jels.Parameters) -> jels.Result:
    forget_translations()
    return jels.solve(p)


def against_the_plain_way() -> None:
    p = jels.example("paper-fixed")
    answer = jels.solve(p)  # Imports are no part of either time.
    plain, objective = timed(partial(plain_way, p))
    assert abs(objective / answer.objective - 1) < 1e-6
    first, later = (
        statistics.median(timed(partial(solve, p))[0] for _ in range(9))
        for solve in (first_solve, jels.solve)
    )
    verdict(
        "search, 40 times the plain way",
        f"{plain / first:.0f} times ({1e3 * first:.0f} ms with building and translating, "
        f"{1e3 * later:.0f} ms after; the plain way {plain:.1f} s)",
        plain / first >= 40,
    )


def proof() -> None:
    for name in ("paper-fixed", "paper-priced"):
        seconds, r = timed(partial(jels.solve, jels.example(name), certify=True))
        gap = abs(r.bound / r.objective - 1)
        verdict(f"certify {name}", f"gap {gap:.1e} in {seconds:.2f} s", gap < 1e-5 and seconds < 1)


def two_jobs() -> None:
    table = pd.concat([random_table(500, False), random_table(500, True)], ignore_index=True)
    forget_translations()
    one, serial = timed(partial(jels.solve_table, table))
    translations = shared_translation.cache_info().misses
    two, parallel = timed(partial(jels.solve_table, table, jobs=2))
    pd.testing.assert_frame_equal(serial, parallel)
    verdict(
        "IPOPT on 1,000 rows, 1.6 times faster with two jobs",
        f"{one / two:.2f} times ({one:.1f} s, {two:.1f} s); {translations} translations",
        one / two >= 1.6,
    )


if __name__ == "__main__":
    against_the_plain_way()
    proof()
    two_jobs()
