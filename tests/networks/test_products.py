import itertools
import math
from functools import cache

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy.optimize import minimize

import jels_pyomo as jels
from tests.helpers import constraint, price_of, scenarios, symbols
from tests.reference import DEFAULTS, loss_at, terms
from tests.samples import sampled, slow

# The small cases are cached in each process, so one worker runs the whole file.
pytestmark = pytest.mark.xdist_group("products")
ITEMS = pd.DataFrame({"F": [10, 5, 15], "D": [2, 4, 4], "h_b": [0.3, 0.1, 0.2]})
NO_VENDOR = {"P": math.inf, "S": 0, "h_v": 0}
# With no vendor every n ties, and the search of a changed model would try hundreds.
FEW_TIES = NO_VENDOR | {"max_shipments": 2}


def uses(plan, table):
    t, space = plan.table, table.get("space_per_unit", 1)
    rho = t["shipment_size"] / t["interval"] / table["P"]
    peak = t["shipment_size"] * (1 + (t["shipments"].astype(float).fillna(1) - 1) * (1 - rho))
    used = ((space * t["shipment_size"]).sum(), (space * peak).sum(), t["investment"].sum())
    return dict(zip(("buyer_space", "vendor_space", "investment_budget"), used, strict=True))


def by_enumeration(table, limits, most):
    """SLSQP on the reference's cost, for every combination of n."""
    rows = [DEFAULTS | row for row in table.to_dict("records")]

    def totals(z, counts):
        total = np.zeros(4)
        for s, n, (log_Q, depth) in zip(rows, counts, z.reshape(-1, 2), strict=True):
            Q, q = np.exp(log_Q), s["q0"] * np.exp(-depth)
            _, rho, *_, invested = terms(s, q, s["D"])
            size = s["space_per_unit"] * Q
            total += (
                loss_at(s, n, q, s["D"], Q=Q)[0],
                size,
                size * (1 + (n - 1) * (1 - rho)),
                invested,
            )
        return total

    best, start = math.inf, np.tile([4.0, 0.1], len(rows))
    for counts in itertools.product(range(1, most + 1), repeat=len(rows)):
        found = minimize(
            lambda z, counts=counts: totals(z, counts)[0] / 1e4,
            start,
            bounds=[(0, 9), (0, 9)] * len(rows),
            constraints={"type": "ineq", "fun": lambda z, c=counts: 1 - totals(z, c)[1:] / limits},
            options={"ftol": 1e-12},
        )
        best = min(best, 1e4 * found.fun if found.success else math.inf)
    return best


@cache
def small_case(seed, size=3):
    rng = np.random.default_rng(seed)
    ranges = {"D": (500, 3000), "P": (5000, 9000), "S": (50, 300), "F": (20, 60), "h_v": (2, 6)}
    ranges |= {"h_b": (4, 9), "q0": (0.05, 0.2), "c_w": (5, 30), "space_per_unit": (0.5, 2)}
    table = pd.DataFrame({k: rng.uniform(*span, size) for k, span in ranges.items()})
    table = table.assign(delta=0.001, i=0.1, max_shipments=4)
    free = uses(jels.solve_products(table), table)
    return table, {name: used * rng.uniform(0.3, 0.9) for name, used in free.items()}


@cache
def small_plan(seed):
    table, limits = small_case(seed)
    return jels.solve_products(table, **limits)


@pytest.mark.parametrize("solver", ["ipopt", "ipopt-bundled", "uno"])
def test_the_textbook_three_items(solver):
    plan = jels.solve_products(ITEMS, NO_VENDOR, buyer_space=25, solver=solver)
    assert plan.table["shipment_size"].tolist() == pytest.approx([6.34, 7.09, 11.57], abs=0.005)
    assert plan.objective == pytest.approx(13.62, abs=0.005)
    assert (plan.status, plan.bound_kind) == ("optimal", "proven")
    Q = plan.table["shipment_size"][0]
    assert price_of(plan, "buyer_space_limit") == pytest.approx(0.3 / 2 - 10 * 2 / Q**2, rel=1e-4)


@pytest.mark.parametrize("seed", sampled(range(4), [1]))
def test_small_cases_match_enumeration(seed):
    table, limits = small_case(seed)
    plan, best = small_plan(seed), by_enumeration(table, list(limits.values()), 4)
    assert plan.objective == pytest.approx(best, rel=1e-6)
    assert plan.bound <= best
    assert plan.gap == pytest.approx(1 - plan.bound / plan.objective)
    assert all(used <= limits[name] * (1 + 1e-9) for name, used in uses(plan, table).items())


def test_each_shadow_price_is_a_slope():
    table, limits = small_case(1)
    plan = small_plan(1)
    for name, limit in limits.items():
        low, high = (
            jels.solve_products(table, **limits | {name: limit + d}) for d in (-0.01, 0.01)
        )
        slope = (high.objective - low.objective) / 0.02
        assert price_of(plan, f"{name}_limit") == pytest.approx(slope, rel=1e-3, abs=1e-6)


@pytest.mark.parametrize("is_priced", [False, True])
def test_without_a_binding_limit_each_product_has_its_own_optimum(is_priced, fixed, priced):
    special = (
        [priced.replace(m=1500), priced.replace(P=2000)] if is_priced else [fixed.replace(q0=0.3)]
    )
    table = pd.DataFrame([*scenarios(8, is_priced, seed=1), *map(symbols, special)])
    plan, alone = jels.solve_products(table, buyer_space=1e12), jels.solve_table(table)
    assert plan.table["objective"].tolist() == pytest.approx(alone["objective"].tolist())
    assert plan.table["shipments"].equals(alone["shipments"])
    assert (plan.status, price_of(plan, "buyer_space_limit")) == ("optimal", 0)


@pytest.mark.parametrize("each", [3, slow(10)])
def test_a_mixed_table_under_tight_limits(each):
    table = pd.DataFrame([*scenarios(each, False, seed=1), *scenarios(each, True, seed=1)])
    limits = {name: used / 2 for name, used in uses(jels.solve_products(table), table).items()}
    plan = jels.solve_products(table, **limits)
    assert plan.objective == pytest.approx(plan.table["objective"].sum())
    assert 0 <= plan.bound - plan.objective < 1e-4 * abs(plan.objective)
    assert all(used <= limits[name] * (1 + 1e-9) for name, used in uses(plan, table).items())


def test_an_added_constraint_and_a_changed_objective():
    table, limits = small_case(0, size=2)
    table = table.assign(max_shipments=9)
    same = constraint(lambda m: m.product[0].n + m.product[1].n == 15)
    plan = jels.solve_products(table, extend=same, **limits)

    def with_counts(first):
        def fix(m):
            m.product[0].n.fix(first)
            m.product[1].n.fix(15 - first)

        return jels.solve_products(table, extend=fix, **limits).objective

    assert plan.objective == pytest.approx(min(map(with_counts, range(6, 10))))
    assert plan.bound < plan.objective

    def dearer(m):
        m.objective.set_value(m.total_cost + sum(30 / line.T for line in m.product.values()))

    changed = jels.solve_products(table, extend=dearer, **limits)
    assert changed.bound is changed.gap is None
    assert changed.objective == pytest.approx(
        jels.solve_products(table.assign(F=table["F"] + 30), **limits).objective
    )


def test_a_bound_that_is_not_proven_says_so():
    table, limits = small_case(0, size=2)
    assert (
        jels.solve_products(table, {"setup_efficiency": 0.01}, **limits).bound_kind == "estimated"
    )


def test_errors_name_the_row_or_the_limit(fixed):
    with pytest.raises(jels.InputError, match=r"row 2: demand"):
        jels.solve_products(pd.DataFrame({"D": [1, -1]}), fixed)
    with pytest.raises(jels.InfeasibleError, match="Row 2"):
        jels.solve_products(pd.DataFrame({"D": [1, 7000]}), fixed)
    with pytest.raises(jels.InfeasibleError, match="more than investment_budget"):
        jels.solve_products(pd.DataFrame({"P": [5300, 5300]}), fixed, investment_budget=1000)
    with pytest.raises(jels.InfeasibleError, match="buyer_space_limit, mine"):
        jels.solve_products(
            ITEMS, FEW_TIES, buyer_space=25, extend=constraint(lambda m: m.product[0].Q >= 30)
        )


def test_an_added_integer_variable():
    def crates(m):
        m.crates = pyo.Var(domain=pyo.PositiveIntegers)
        m.whole = pyo.Constraint(expr=m.product[0].Q == 3 * m.crates)

    assert jels.solve_products(ITEMS, FEW_TIES, buyer_space=25, extend=crates).variables == {
        "crates": 2
    }
