"""What the machinery does when parts meet."""

import pickle
from dataclasses import replace
from itertools import combinations

import pyomo.environ as pyo
import pytest

import jels_pyomo as jels
from jels_pyomo import parts
from jels_pyomo.cases.shipped import cases
from jels_pyomo.model.quantities import adds, quantity, sets
from jels_pyomo.parts import ADDED, backorders, production_cost
from tests.field_mixtures import CLASHES

BOTH = {"D": 1000, "P": 3200, "S": 400, "F": 25, "h_v": 4, "h_b": 5}
BOTH |= {"backorder_cost": 20, "unit_production_cost": 1}


@pytest.fixture
def changed_part(monkeypatch):
    """Gives the cost of making other formulas."""

    def change(**attributes):
        changed = replace(production_cost.PART, **attributes)
        listed = tuple(changed if part is production_cost.PART else part for part in ADDED)
        for module in (parts, jels.inputs.catalogue, jels.model.added):
            monkeypatch.setattr(module, "ADDED", listed)

    return change


def test_the_clashes_are_those_that_the_brute_force_lists():
    found = [{a.name, b.name} for a, b in combinations(ADDED, 2) if a.clash_with(b)]
    others = ("backorders", "shipment_schedule")
    newer = [{"trade_credit", other} for other in others]
    newer += [{"decay", other} for other in (*others, "uncertain_demand", "raw_material")]
    assert sorted(map(sorted, found)) == sorted(map(sorted, CLASHES + newer))


def test_two_parts_that_set_one_quantity_are_an_error(changed_part):
    changed_part(adjusts=(sets("backlog", lambda m, b: 1),))
    with pytest.raises(jels.InputError, match=r"unit_production_cost do not combine, .* backlog"):
        jels.Parameters(**BOTH)


def test_a_part_that_sets_what_another_assumes_is_an_error(changed_part):
    assert "buyer_stock" in backorders.PART.assumes
    changed_part(adjusts=(sets("buyer_stock", lambda m, b: m.Q),))
    with pytest.raises(jels.InputError, match=r"do not combine, .* buyer stock"):
        jels.Parameters(**BOTH)


def test_a_part_that_rewrites_a_term_is_an_error(changed_part):
    changed_part(pose=lambda m, b: m.buyer_holding.set_value(m.h_b * m.Q))
    with pytest.raises(ValueError, match=r"production_cost rewrites m\.buyer_holding"):
        jels.build(BOTH)


def test_an_adjustment_cannot_use_a_later_quantity(changed_part):
    changed_part(adjusts=(adds("buyer_stock", lambda m, b: quantity(m, "vendor_stock")),))
    with pytest.raises(ValueError, match="vendor_stock is not defined yet"):
        jels.build(BOTH)


def test_a_part_that_changes_the_flow_is_refused_where_it_would_be_ignored(changed_part):
    changed_part(adjusts=(adds("usable_share", lambda m, b: -0.2),), pose=None)
    p = BOTH | {"backorder_cost": None}
    assert pyo.value(jels.build(p).f) == pytest.approx(1000 / 0.8)
    with pytest.raises(jels.InputError, match="formulation interval does not cover the part"):
        jels.build(p, "interval")


def test_a_users_flow_reaches_the_stock_that_a_part_adjusts():
    m = jels.build(BOTH)
    before = pyo.value(m.buyer_holding), pyo.value(quantity(m, "buyer_stock"))
    m.psi.set_value(m.psi.expr + 0.1)
    after = pyo.value(m.buyer_holding), pyo.value(quantity(m, "buyer_stock"))
    assert after == pytest.approx((before[0] + 0.5 * m.Q.value, before[1] + 0.1 * m.Q.value))


@pytest.mark.parametrize("case", cases(), ids=lambda case: case.name)
def test_a_model_with_parts_pickles(case):
    m = jels.build(case.parameters)
    again = pickle.loads(pickle.dumps(m))
    assert pyo.value(again.objective) == pyo.value(m.objective)
    again.Q.value *= 2
    assert pyo.value(quantity(again, "buyer_stock")) > pyo.value(quantity(m, "buyer_stock"))
