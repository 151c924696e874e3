import numpy as np
import pandas as pd
import pytest

import jels_pyomo as jels
from jels_pyomo.closed_form.proof import least_loss
from jels_pyomo.closed_form.reduced_problem import ReducedProblem
from jels_pyomo.closed_form.shipment_range import shipment_range
from jels_pyomo.inputs.columns import from_parameters
from tests.helpers import OPTIMA, case_name, scenario_of, scenarios
from tests.reference import brute_force, random_scenario

COVERED = [
    case
    for case in OPTIMA
    if case["regime"] == "coordinated" and case["objective"] and "vendor_space" not in case["set"]
]


@pytest.mark.parametrize("case", COVERED, ids=case_name)
def test_the_bound_is_tight_and_on_the_right_side(case):
    p = scenario_of(case)
    r = jels.solve(p, moments=case["moments"], certify=True)
    assert 0 <= (r.objective - r.bound) * (1 if p.demand else -1) <= 1e-5 * r.objective


@pytest.mark.parametrize("priced", [False, True])
@pytest.mark.parametrize("moments", ["exact", "mean"])
def test_the_bound_does_not_lean_on_the_incumbent(priced, moments):
    """With large rates, where the stock term bends most, and a wrong incumbent on either side."""
    rng = np.random.default_rng(1)
    for s in scenarios(8, priced, seed=5):
        s |= {
            "q0": rng.uniform(0.3, 0.95),
            "alpha": rng.uniform(0, 0.5),
            "beta": rng.uniform(0, 0.95),
        }
        s |= {"P": 2 * s["P"], "x": 2 * s["x"], "h_b": 100 * s["h_b"]}
        best = brute_force(s, moments, points=31, zooms=8)["loss"]
        land = ReducedProblem.of(from_parameters([jels.Parameters(**s)]), moments)
        for error in (-0.3, -0.01, -1e-4, 1e-6) if best < np.inf else ():
            assert least_loss(land, np.array([best + error * abs(best)]), gap=2e-6)[0] <= best


@pytest.mark.parametrize("priced", [False, True])
def test_the_direct_method_meets_its_own_bound_on_thousands_of_rows(priced):
    table = pd.DataFrame(random_scenario(np.random.default_rng(0), priced, 5000))
    solved = jels.solve_table(table, method="direct", certify=True).dropna(subset="objective")
    gap = (solved["objective"] - solved["bound"]) * (-1 if priced else 1)
    assert ((gap >= 0) & (gap <= 1.1e-6 * solved["objective"])).all()


def test_an_independent_regime_has_no_bound_and_a_reason(fixed):
    r = jels.solve(fixed, regime="independent", certify=True)
    assert r.bound is None
    assert "independent" in r.message


def test_the_direct_method_proves_a_vendors_store_by_the_search(fixed):
    p = fixed.replace(vendor_space=2000)
    r = jels.solve(p, method="direct", certify=True)
    assert r.objective == pytest.approx(jels.solve(p, method="direct").objective)
    assert r.gap < 1e-6


@pytest.mark.parametrize("priced", [False, True])
def test_the_best_n_lies_within_eq_45s_bounds(priced):
    rows = list(scenarios(40, priced, limits=True, seed=7))
    counts = jels.solve_table(pd.DataFrame(rows), method="direct")["shipments"]
    assert counts.count() >= 20
    for s, n in zip(rows, counts, strict=True):
        if n is not pd.NA:
            p = jels.Parameters(**s)
            low, high = shipment_range(ReducedProblem.of(from_parameters([p]), "exact"))
            assert low <= n <= high
