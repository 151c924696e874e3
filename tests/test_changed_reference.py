"""The judge of changed models is itself checked: on known optima, and on spoiled results."""

from dataclasses import replace

import numpy as np
import pytest

import jels_pyomo as jels
from tests.change_shapes import Change, both_sides, multiples
from tests.changed_reference import ENDLESS, brute_force, judge
from tests.helpers import MODELS, symbols
from tests.random_changes import Case

DISCS = symbols(jels.load(MODELS / "brake-discs.toml"))
TAX = {"cost": lambda x: (35 + 900 / x.n) / x.T}
DISCOUNT = {
    "cost": lambda x: x.f * np.where(x.Q >= 2000, 0.35, 0.5),
    "edges": lambda x: both_sides(2000),
}
TRUCKS = {
    "cost": lambda x: 150 * np.ceil(x.Q / 450) / x.T,
    "edges": lambda x: both_sides(*multiples(x.Q, 450)),
}
KNOWN = [
    (TAX, 6, 41538.139),
    ({"sizes": range(250, 2001, 250)}, 6, 37363.548),
    ({"counts": (1, 2, 4, 8)}, 4, 37541.699),
    ({"sizes": (500, 800, 1500)}, 7, 37599.629),
    ({"cost": lambda x: 20 * np.maximum(x.Q - 800, 0), "edges": lambda x: [800]}, 7, 37599.629),
    (TRUCKS, 6, 45582.258),
    (DISCOUNT, 3, 47224.757),
    ({"cost": lambda x: np.maximum(0.2 * x.Q, 300) / x.T, "edges": lambda x: [1500]}, 4, 42619.436),
    (
        {"breach": lambda x: (x.Q - 600) * (1500 - x.Q), "edges": lambda x: [600, 1500]},
        4,
        37740.848,
    ),
    ({"cost": lambda x: 20000 - 20000 / (1 + (x.q / 0.0004) ** 4)}, 5, 47885.030),
]


def case_of(scenario=DISCS, **formulas):
    return Case(scenario, Change(extend=None, **formulas))


@pytest.mark.parametrize(("formulas", "n", "cost"), KNOWN)
def test_the_brute_force_finds_known_optima(formulas, n, cost):
    best = brute_force(case_of(**formulas))
    assert (best["n"], best["loss"]) == (n, pytest.approx(cost, abs=6e-4))


def test_a_line_that_never_stops_is_found_and_judged(fixed):
    p = fixed.replace(q0=0.3)
    assert brute_force(case_of(symbols(p), **TAX))["n"] == ENDLESS
    case, result = case_of(symbols(p)), jels.solve(p)
    assert judge(case, result) == []
    assert "full use" in " ".join(judge(case, replace(result, defect_bound=0.01)))


@pytest.fixture(scope="module")
def sound_result():
    result = jels.solve(DISCS)
    assert judge(case_of(), result) == []
    return result


@pytest.mark.parametrize(
    ("formulas", "spoiled", "complaint"),
    [
        ({}, {"objective": 37350.0}, "not as reported"),
        ({}, {"shipments": 6}, "worse than the brute force"),
        ({}, {"shipments": 5.4}, "off its domain"),
        ({}, {"interval": 0.05}, "T = Q / f"),
        ({}, {"defect_bound": 0.081}, "q0 is missed"),
        ({}, {"bound": 37350.02}, "passes the brute force"),
        ({}, {"bound": 37350.0, "objective": 37349.0}, "passes the objective"),
        ({}, {"status": "continuous"}, "with 5 shipments"),
        ({}, {"status": "unprofitable"}, "unprofitable, but"),
        ({"sizes": (1000, 1250)}, {}, "off its domain"),
        ({"counts": (4, 8)}, {}, "off its domain"),
        ({"breach": lambda x: x.Q / 1120 - 1}, {}, "added constraint"),
        ({"variables": {"trucks": lambda x: 3}}, {}, "value of trucks"),
    ],
)
def test_a_spoiled_result_is_caught(formulas, spoiled, complaint, sound_result):
    assert complaint in " ".join(judge(case_of(**formulas), replace(sound_result, **spoiled)))


def test_the_wrong_side_of_a_step_is_caught():
    case = case_of(**DISCOUNT)
    best = brute_force(case)
    on_the_step = jels.evaluate(DISCS, shipments=3, shipment_size=2000, defect_bound=best["q"])
    right = replace(on_the_step, status="optimal", objective=best["loss"])
    assert judge(case, right, best) == []
    assert "wrong side" in judge(case, replace(right, shipment_size=2000 - 1e-9), best)[0]
