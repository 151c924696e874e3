"""Random mixtures of parts, against a brute force. `benchmarks.parts` runs 300."""

import math
from dataclasses import replace

import pytest

import jels_pyomo as jels
from jels_pyomo.cases.shipped import cases
from tests.field_mixtures import new_mixture, random_mixture
from tests.field_reference import ENDLESS, brute_force, judge
from tests.helpers import symbols
from tests.samples import sampled

SEEDS = range(24)


@pytest.mark.parametrize("case", cases()[:24], ids=lambda case: case.name)
def test_the_brute_force_finds_each_reference_answer(case):
    best = brute_force(symbols(case.parameters))
    assert abs(best["loss"]) == pytest.approx(case.reference.objective, rel=1e-7)
    assert best["n"] == case.reference.shipments
    assert best["Q"] == pytest.approx(case.reference.shipment_size, rel=1e-5)


def test_the_brute_force_finds_a_line_that_never_stops(fixed):
    best = brute_force(symbols(fixed.replace(q0=0.3)))
    assert (best["n"], round(best["loss"], 2)) == (ENDLESS, 29_462.98)


def test_the_brute_force_tells_no_profit_from_no_feasible_policy():
    s = symbols(jels.example("exponential-demand"))
    assert brute_force(s | {"unit_production_cost": 100}) == {"loss": 0}
    safety_stock = {"demand_sd": 100, "lead_time": 1, "safety_factor": 2}
    assert brute_force(s | safety_stock | {"buyer_space": 199}) == {"loss": math.inf}


def test_the_judge_finds_each_kind_of_fault():
    s = symbols(jels.example("fill-rate"))
    result, best = jels.solve(s), brute_force(s)

    def faults(scenario=s, **changes):
        return "; ".join(judge(scenario, replace(result, **changes), best))

    assert faults() == ""
    assert "objective is given as" in faults(objective=result.objective * (1 - 1e-6))
    assert "worse than the brute force" in faults(shipments=result.shipments + 1)
    assert "passes the brute force" in faults(bound=result.objective * (1 + 1e-7))
    assert "fill_rate is missed" in faults(s | {"fill_rate": 0.9901})
    assert "buyer_space is missed" in faults(s | {"buyer_space": result.shipment_size})


@pytest.mark.filterwarnings("ignore:.*is replaced by what holding_rate")
@pytest.mark.parametrize("draw", [random_mixture, new_mixture])
@pytest.mark.parametrize("seed", sampled(SEEDS, SEEDS[:6]))
def test_a_mixture_is_solved_and_proven(seed, draw):
    mixture = draw(seed)
    result = jels.solve(mixture.scenario, **mixture.arguments)
    assert judge(mixture.scenario, result, brute_force(mixture.scenario)) == []
    assert abs(result.objective - result.bound) <= 1e-4 * abs(result.objective)
