import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import jels_pyomo as jels
from tests.helpers import constraint, scenarios
from tests.reference import DEFAULTS, loss_at, terms


@pytest.mark.parametrize("priced", [False, True])
def test_each_party_does_its_own_best(priced):
    checked, cases = 0, list(scenarios(15, priced, limits=True, seed=3))
    solved = jels.solve_table(pd.DataFrame(cases), regime="independent")
    for s, row in zip(cases, solved.to_dict("records"), strict=True):
        if row["status"] != "optimal":
            continue
        s, Q, D = DEFAULTS | s, row["shipment_size"], row["demand"]
        demands = np.linspace(1e-4, 1, 20_001) * s["l"] if priced else np.array([D])
        f, rho, psi, per_unit, *_ = terms(s, s["q0"], demands)
        size = np.minimum(np.sqrt(s["F"] * f / (s["h_b"] * psi)), s["buyer_space"])
        own = s["F"] * f / size + f * per_unit + s["h_b"] * size * psi
        own -= demands * ((s["l"] - demands) / s["m"] - s["c"]) if priced else 0
        best = own[f <= min(s["P"], s["x"])].min()
        assert row["buyer"] * (-1 if priced else 1) <= best + 1e-9 * abs(best)
        n, rho = np.arange(1, min(s["max_shipments"], 1e6) + 1), terms(s, s["q0"], D)[1]
        n = n[Q * (1 + (n - 1) * (1 - rho)) <= s["vendor_space"]]
        assert row["shipments"] == n[loss_at(s, n, s["q0"], D, Q=Q)[0].argmin()]
        checked += 1
    assert checked >= 6


def test_a_buyer_who_takes_all_the_capacity_keeps_the_line_running(priced):
    for formulation in ("defect", "interval"):
        r = jels.solve(priced.replace(P=800), regime="independent", formulation=formulation)
        assert (r.status, r.demand) == ("continuous", pytest.approx(800 * 0.95 * 0.975))


def test_a_regime_without_an_answer_keeps_its_row(fixed):
    table = jels.compare(fixed.replace(q0=0.3))
    assert table["status"].tolist() == ["continuous", "infeasible", "continuous"]
    assert "production_rate" in table["message"][1]


def test_the_vendors_store_does_not_bind_the_buyer(fixed):
    with pytest.raises(jels.InfeasibleError, match=r"169.97 units.*vendor_space"):
        jels.solve(fixed.replace(vendor_space=100), regime="independent")


def test_the_independent_regimes_need_a_wholesale_price(priced):
    with pytest.raises(jels.InputError, match="wholesale_price"):
        jels.compare(priced.replace(c=None))


@pytest.mark.parametrize("formulation", ["defect", "interval"])
def test_a_constraint_applies_at_the_first_stage_that_can_meet_it(fixed, formulation):
    def solve(rule):
        return jels.solve(
            fixed, regime="independent", formulation=formulation, extend=constraint(rule)
        )

    free = jels.solve(fixed, regime="independent", formulation=formulation)
    assert solve(lambda m: m.T <= 0.02).interval == pytest.approx(0.02)
    batch = solve(lambda m: m.n * m.Q <= 10_000)
    assert (batch.shipment_size, batch.shipments) == (pytest.approx(free.shipment_size), 58)
    with pytest.raises(jels.InfeasibleError, match="mine"):
        solve(lambda m: m.q <= 0.05)


def test_an_added_variable_belongs_to_the_party_that_it_constrains(fixed):
    def pallets(m):
        m.pallets = pyo.Var(domain=pyo.PositiveIntegers, bounds=(1, 20))
        m.whole = pyo.Constraint(expr=m.Q == 50 * m.pallets)

    r = jels.solve(fixed, regime="independent", extend=pallets)
    assert (r.shipment_size, r.variables) == (pytest.approx(150), {"pallets": 3})


def test_compare_leaves_a_model_alone(fixed):
    m = jels.build(fixed)
    before = m.Q.value
    assert jels.compare(m)["shipments"].tolist() == [272, 305, 263]
    assert m.Q.value == before
