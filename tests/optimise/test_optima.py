import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jels_pyomo as jels
from tests.helpers import OPTIMA, case_name, loss_of, scenario_of, scenarios
from tests.reference import brute_force, random_scenario
from tests.samples import first


def check(case, **arguments):
    p, arguments = scenario_of(case), arguments | {k: case[k] for k in ("regime", "moments")}
    if case["status"] == "infeasible":
        with pytest.raises(jels.InfeasibleError, match=r"production_rate \(P\).* 28.21 short"):
            jels.solve(p, **arguments)
        return
    r = jels.solve(p, **arguments)
    assert (r.status, str(r.shipments or "")) == (case["status"], case["shipments"])
    assert r.objective == pytest.approx(float(case["objective"]), rel=1e-6)
    for name in ("shipment_size", "defect_bound", "demand"):
        assert getattr(r, name) == (
            pytest.approx(float(case[name]), rel=1e-3) if case[name] else None
        )


@pytest.mark.parametrize("case", OPTIMA, ids=case_name)
@pytest.mark.parametrize("formulation", ["defect", "interval"])
def test_search_finds_the_reference_optima(case, formulation):
    check(case, formulation=formulation)


@pytest.mark.parametrize("case", OPTIMA, ids=case_name)
def test_direct_finds_the_reference_optima(case):
    check(case, method="direct")


@pytest.mark.parametrize(
    "case", [OPTIMA[j] for j in (0, 1, 6, 8, 12, 14, 18, 29, 31)], ids=case_name
)
def test_bonmin_finds_the_reference_optima(case):
    check(case, method="minlp")


@pytest.mark.parametrize("case", [OPTIMA[j] for j in (0, 1, 6, 8, 12, 18, 29, 31)], ids=case_name)
def test_sweep_finds_the_reference_optima(case):
    check(case, method="sweep")


@pytest.mark.parametrize("priced", [False, True])
@pytest.mark.parametrize("limits", [False, True])
@first(4)
def test_search_and_bound_against_brute_force(priced, limits, share):
    for number, s in list(enumerate(scenarios(12, priced, limits)))[share]:
        best = brute_force(s)["loss"]
        if best == math.inf:
            with pytest.raises(jels.InfeasibleError):
                jels.solve(s)
            continue
        r = jels.solve(
            s, formulation=["defect", "interval"][number % 2], moments="exact", certify=True
        )
        assert loss_of(r) == pytest.approx(best, rel=1e-6)
        bound = -r.bound if priced else r.bound
        assert best - 1e-5 * abs(best) <= bound <= best


@given(st.integers(0, 10**6), st.booleans())
def test_coordination_never_loses(seed, priced):
    table = jels.compare(random_scenario(np.random.default_rng(seed), priced), method="direct")
    losses = (table["objective"] * (-1 if priced else 1)).fillna(math.inf)
    assert losses[0] <= losses.min() + 1e-9 * min(abs(losses.min()), 1e99)


@pytest.mark.parametrize("P", [3200, math.inf])
def test_the_classical_model_without_defects(P):
    """Lu's equal shipments: sqrt(2 D (F + S/n)(h_b + h_v (n - 1 + (2 - n) D/P)))."""
    n = np.arange(1, 100)
    cost = np.sqrt(2 * 1000 * (25 + 400 / n) * (5 + 4 * (n - 1 + (2 - n) * 1000 / P)))
    r = jels.solve({"D": 1000, "P": P, "S": 400, "F": 25, "h_v": 4, "h_b": 5})
    assert (r.shipments, r.objective) == (n[cost.argmin()], pytest.approx(cost.min()))


@pytest.mark.parametrize("formulation", ["defect", "interval"])
@pytest.mark.parametrize("regime", ["coordinated", "independent"])
def test_demand_equal_to_capacity_is_continuous(formulation, regime):
    p = {"D": 1000, "P": 1000, "S": 400, "F": 25, "h_v": 4, "h_b": 4}
    r = jels.solve(p, formulation=formulation, regime=regime)
    Q = math.sqrt(2 * 25 * 1000 / (8 if regime == "coordinated" else 4))
    assert (r.status, r.objective) == ("continuous", pytest.approx(25 * 1000 / Q + 4 * Q))


@pytest.mark.parametrize("formulation", ["defect", "interval"])
@pytest.mark.parametrize(("money", "units"), [(1e6, 1), (1e-6, 1), (1, 1e4)])
def test_units_do_not_matter(fixed, priced, formulation, money, units):
    per_unit = money / units
    factors = dict.fromkeys(["h_v", "h_b", "c_i", "c_w", "c_r", "c_ab", "c_av", "c"], per_unit)
    factors |= dict.fromkeys(["D", "P", "x", "l", "buyer_space"], units)
    factors |= {"S": money, "F": money, "delta": 1 / money, "m": units / per_unit}
    for p in (fixed, priced.replace(buyer_space=60)):
        scaled = p.replace(**{k: getattr(p, k) * f for k, f in factors.items() if getattr(p, k)})
        a, b = (jels.solve(each, formulation=formulation) for each in (p, scaled))
        assert (b.shipments, b.shipment_size / units, b.defect_bound, b.objective / money) == (
            pytest.approx((a.shipments, a.shipment_size, a.defect_bound, a.objective), rel=1e-6)
        )


@pytest.mark.parametrize("formulation", ["defect", "interval"])
@pytest.mark.parametrize("changes", [{"delta": 1e-7}, {"investment_budget": 0}])
def test_no_investment_is_exactly_none(fixed, formulation, changes):
    r = jels.solve(fixed.replace(**changes), formulation=formulation)
    assert (r.defect_bound, r.investment) == (0.1, 0)


def test_slow_inspection_is_named(fixed):
    with pytest.raises(
        jels.InfeasibleError, match=r"inspection_rate \(x\) is 5,000.* 128.21 short"
    ):
        jels.solve(fixed.replace(x=5000))


@pytest.mark.parametrize(("changes", "method"), [({"q0": 0.3}, "sweep"), ({"P": 5300}, "paper")])
def test_an_endless_loop_is_refused(fixed, changes, method):
    with pytest.raises(jels.InputError, match=r"no finite bound.*max_shipments"):
        jels.solve(fixed.replace(**changes), method=method)


def test_search_needs_few_solves_and_claims_no_more_than_it_knows(fixed):
    r = jels.solve(fixed, certify=False)
    assert r.trace["shipments"].tolist() == [271, 272, 273]
    assert r.bound is r.gap is None
    assert "Proven" not in r.message
