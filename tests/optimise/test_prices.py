import math
from functools import cache

import pyomo.environ as pyo
import pytest

import jels_pyomo as jels
from jels_pyomo.solvers.prices import shadow_prices, unique_prices
from jels_pyomo.solvers.problem import Problem
from tests.helpers import LOCAL_SOLVERS, constraint, price_of


def at_fixed_n(p, n, rule, limit, **arguments):
    m = jels.build(p, arguments.pop("formulation", "defect"))
    m.n.fix(n)
    constraint(lambda m: rule(m, limit))(m)
    return jels.solve(m, **arguments)


@cache
def slope_of(name, rule, limit):
    p = jels.example(name)
    below, above = (at_fixed_n(p, 50, rule, limit + step).objective for step in (-0.01, 0.01))
    return (above - below) / 0.02


@pytest.mark.xdist_group("slopes")
@pytest.mark.parametrize("solver", LOCAL_SOLVERS)
@pytest.mark.parametrize("name", ["paper-fixed", "paper-priced"])
@pytest.mark.parametrize(
    ("rule", "limit"),
    [(lambda m, b: m.Q <= b, 60), (lambda m, b: m.Q >= b, 900), (lambda m, b: 2 * m.Q == b, 100)],
    ids=["at most", "at least", "equal"],
)
def test_a_price_is_the_objectives_slope(executable, solver, name, rule, limit):
    r = at_fixed_n(jels.example(name), 50, rule, limit, solver=solver)
    assert price_of(r, "mine") == pytest.approx(slope_of(name, rule, limit), rel=1e-4)


@pytest.mark.parametrize("formulation", ["defect", "interval"])
@pytest.mark.parametrize(
    ("limit", "value"), [("buyer_space", 60), ("vendor_space", 1000), ("investment_budget", 2000)]
)
def test_built_in_limits(priced, formulation, limit, value):
    def solve(step, **arguments):
        return jels.solve(
            priced.replace(**{limit: value + step}), formulation=formulation, **arguments
        )

    slope = (solve(0.01).objective - solve(-0.01).objective) / 0.02
    assert price_of(solve(0), f"{limit}_limit") == pytest.approx(slope, rel=1e-4)


def test_scip_has_prices_too(fixed):
    p = fixed.replace(buyer_space=100, delta=0, max_shipments=5)
    prices = [price_of(jels.solve(p, solver=s), "buyer_space_limit") for s in ("scip", "ipopt")]
    assert prices[0] == pytest.approx(prices[1], rel=1e-5)


def test_slack_and_undefined_prices(fixed):
    table = jels.solve(fixed.replace(buyer_space=3000, max_shipments=5)).shadow_prices
    table = table.set_index("constraint")
    assert table.loc["buyer_space_limit"].tolist() == pytest.approx([3000 - 2150.8226, 0])
    assert table["shadow_price"].isna().to_dict()["max_shipments_limit"]
    assert "vendor_space_limit" not in table.index


@pytest.mark.parametrize("formulation", ["defect", "interval"])
def test_a_limit_that_overlaps_a_bound_has_no_price(fixed, formulation):
    def solve(space):
        p = fixed.replace(buyer_space=space)
        return at_fixed_n(p, 50, lambda m, b: m.investment <= b, 0, formulation=formulation)

    prices = solve(60).shadow_prices.set_index("constraint")["shadow_price"]
    assert math.isnan(prices["mine"])
    slope = (solve(60.01).objective - solve(59.99).objective) / 0.02
    assert prices["buyer_space_limit"] == pytest.approx(slope, rel=1e-4)


@pytest.mark.parametrize("solver", ["ipopt", "uno"])
def test_two_limits_that_say_the_same_have_no_price(fixed, solver):
    p = fixed.replace(buyer_space=60)
    r = at_fixed_n(p, 50, lambda m, b: m.Q**2 <= b, 3600, solver=solver)
    prices = r.shadow_prices.set_index("constraint")["shadow_price"]
    assert prices[["mine", "buyer_space_limit"]].isna().all()


@pytest.mark.parametrize("at_optimum", [True, False])
def test_overlap_discards_the_solvers_multipliers(at_optimum):
    m = pyo.ConcreteModel()
    m.x, m.y, m.z = (pyo.Var(initialize=start) for start in (2, 3, 5 if at_optimum else 4))
    m.alone = pyo.Constraint(expr=4 * m.x <= 8)
    m.once, m.twice = pyo.Constraint(expr=m.y <= 3), pyo.Constraint(expr=m.y**2 <= 9)
    binding = [m.alone, m.once, m.twice]
    objective = 12 / m.x - m.y + (m.z - 5) ** 2
    prices = unique_prices(objective, binding, dict.fromkeys(map(id, binding), 1e9))
    # The objective holds 48/b for a limit b of 8. Off the optimum no price explains the slope in z.
    assert prices == ({id(m.alone): pytest.approx(-48 / 8**2)} if at_optimum else {})


def test_a_variable_just_short_of_its_bound_costs_no_other_limit_its_price():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 1), initialize=1 - 1e-7)
    m.y, m.z = pyo.Var(initialize=2), pyo.Var(bounds=(0, 1), initialize=0)
    m.cost = pyo.Objective(expr=(m.y - 5) ** 2 - 10 * m.x + m.z)
    m.limit, m.flat = pyo.Constraint(expr=m.y <= 2), pyo.Constraint(expr=m.z**2 >= 0)
    prices = shadow_prices(Problem.of(m), {id(m.limit): -5.9, id(m.flat): 1e9})
    assert prices == {id(m.limit): pytest.approx(-6)}
