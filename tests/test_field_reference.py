"""The brute force against answers that other brute forces found."""

import json
import math
from pathlib import Path

import pytest

from tests.field_formulas import DEFAULTS, ENDLESS, Policy, outcome
from tests.field_mixtures import new_mixture
from tests.field_reference import brute_force
from tests.samples import sampled

DATA = Path(__file__).parent / "data" / "next_cases.json"
CASES = {case["name"]: case for case in json.loads(DATA.read_text(encoding="utf-8"))}
SAMPLE = ["four together imperfect", "carbon cap standard", "decay, continuous production"]


def scenario_of(name):
    given = CASES[name]["parameters"]
    return given | {"P": float(given["P"])}  # JSON has no number for inf.


@pytest.mark.parametrize("name", sampled(CASES, SAMPLE))
def test_the_brute_force_finds_each_answer(name):
    case, scenario = CASES[name], scenario_of(name)
    best = brute_force(scenario)
    assert best["loss"] == pytest.approx(case["objective"], rel=1e-6)
    assert best["Q"] == pytest.approx(case["shipment_size"], rel=1e-3)
    if scenario["S"]:  # With no vendor, every n costs the same.
        assert best["n"] == case.get("shipments", ENDLESS)
    if "emissions" in case:
        policy = Policy(*(best[name] for name in ("n", "Q", "q", "f")))
        emissions = outcome(DEFAULTS | scenario, policy).figures["emissions"]
        assert emissions == pytest.approx(case["emissions"], rel=1e-5)


def test_the_slowest_decay_costs_what_none_does():
    s, policy = DEFAULTS | scenario_of("decay imperfect"), Policy(5, 110, 0.07, 1060)
    slow, none = (
        outcome(s | {"buyer_decay_rate": rate, "vendor_decay_rate": rate}, policy).loss
        for rate in (1e-13, 0)
    )
    assert slow == pytest.approx(none, rel=1e-11)


def test_a_full_line_keeps_to_the_inspection_rate_and_the_minimum_order():
    scenario = new_mixture(200007).scenario
    assert brute_force(scenario)["f"] <= scenario["x"] * (1 + 1e-9)
    assert brute_force(new_mixture(200266).scenario) == {"loss": math.inf}
