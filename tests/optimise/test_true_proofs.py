"""Changes on which a search can go wrong and still say "Proven". Each cost is a brute force's."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import jels_pyomo as jels
from jels_pyomo.search.tree import Tree
from tests.helpers import MODELS, symbols

DISCS = jels.load(MODELS / "brake-discs.toml")
STANDARD = jels.Parameters(D=1000, P=3200, S=400, F=25, h_v=4, h_b=5)
UNCHANGED, WITH_TRUCKS = 37350.011, 45582.258


def add(m, term):
    m.buyer_cost.set_value(m.buyer_cost.expr + term)


def require(m, *rules):
    m.rules = pyo.ConstraintList(rule=list(rules))


def trucks(m):
    return 150 * pyo.ceil(m.Q / 450) / m.T


def guarded_power(m):
    add(m, pyo.Expr_if(m.T >= 0.06, 2e5 * (m.T - 0.06) ** 1.5 / m.T, 0))


def guarded_power_in_a_constraint(m):
    require(m, pyo.Expr_if(m.T >= 0.06, (m.T - 0.06) ** 1.5, 0) <= 1e-3, m.Q <= 1200)


def root_in_a_disjunct(m):
    m.y = pyo.Var(bounds=(0, 1e5))
    add(m, m.y)
    m.d = Disjunction(
        expr=[[m.Q <= 1500, m.y == 0], [m.Q >= 1500, m.y == 40 * pyo.sqrt(m.Q - 1500)]]
    )


def guarded_logarithm_in_a_term(m):
    m.shipping.set_value(m.shipping.expr + pyo.Expr_if(m.n > 7, 90 * pyo.log(m.n - 7), 0))


def root_that_a_param_switches_off(m):
    m.on = pyo.Param(initialize=0, mutable=True)
    add(m, m.on * pyo.sqrt(m.Q - 1500))


def branch_that_a_param_rules_out(m):
    m.on = pyo.Param(initialize=0, mutable=True)
    add(m, pyo.Expr_if(m.on >= 1, pyo.sqrt(m.Q - 1500) / m.on, 0))


def limit_met_exactly(m):
    m.Q.domain = pyo.RangeSet(1000, 9000, 1000)
    require(m, 0.35 * m.Q >= 350)
    add(m, trucks(m) + 3 * m.Q)


def limit_with_a_large_constant(m):
    require(m, 50000 + 0.15 * m.n <= 50000.45)
    add(m, trucks(m))


def limit_with_a_vast_constant(m):
    require(m, 1e10 + 0.15 * m.n - (1e10 + 0.45) <= 0)
    add(m, trucks(m))


def bound_that_rounds_below_a_whole_number(m):
    m.n.setub(0.3 / 0.1)
    add(m, trucks(m))


def product_that_underflows(m):
    add(m, trucks(m) + 900 * pyo.exp(-0.5 * m.Q) * pyo.exp(-0.1 * m.n * m.Q))


def small_exponent(m):
    add(m, m.n**-1e-5 * trucks(m))


def whole_exponent_of_a_negative_base(m):
    m.phi = pyo.Var(bounds=(-0.9, 0.9))
    add(m, 3000 * (1 + m.phi**m.n))


def vast_constant_branch(m):
    add(m, m.f * pyo.Expr_if(m.Q <= 1000, 0.49, pyo.Expr_if(m.Q <= 3000, 0.47, 1e15)))


def two_equalities(pack, batch):
    def extend(m):
        m.j = pyo.Var(domain=pyo.PositiveIntegers)
        require(m, m.Q == pack * m.j, m.n * m.Q == batch)

    return extend


def step_with_variables_on_both_sides(m):
    require(m, m.Q >= 90 * pyo.ceil(m.Q / 100))


def decay(m):
    add(m, 5 * 24000 * (pyo.exp(0.1 * m.T) - 1 - 0.1 * m.T) / 0.01 / m.T)


def distribution_free_stock(m):
    m.k = pyo.Var(bounds=(0, None))
    s = 900 * pyo.sqrt(0.02 + m.Q / 6e4)
    add(m, 7 * m.k * s + 5 * s * (pyo.sqrt(1 + m.k**2) - m.k) / m.T)


def numpy_integers(m):
    _, at, fee, one = np.array([900, 1200, 500, 1])
    add(m, pyo.Expr_if(m.Q**one >= at, np.int64(0), fee))


def ten_separable_variables(m):
    m.y = pyo.Var(range(10), bounds=(1e-3, None))
    add(m, sum((5 + j) / y / m.T / 10 + (1 + j % 3) * y * m.Q / 100 for j, y in m.y.items()))


CASES = {
    "a guarded power": (DISCS, guarded_power, UNCHANGED),
    "a guarded power in a constraint": (DISCS, guarded_power_in_a_constraint, UNCHANGED),
    "a root in a Disjunct": (DISCS, root_in_a_disjunct, UNCHANGED),
    "a guarded logarithm in a term": (DISCS, guarded_logarithm_in_a_term, UNCHANGED),
    "a root that a Param switches off": (DISCS, root_that_a_param_switches_off, UNCHANGED),
    "a branch that a Param rules out": (DISCS, branch_that_a_param_rules_out, UNCHANGED),
    "a limit met exactly": (DISCS, limit_met_exactly, 51339.729),
    "a limit with a large constant": (DISCS, limit_with_a_large_constant, 46413.506),
    "a limit with a vast constant": (DISCS, limit_with_a_vast_constant, 46413.506),
    "a bound that rounds down": (DISCS, bound_that_rounds_below_a_whole_number, 46413.506),
    "a product that underflows": (DISCS, product_that_underflows, WITH_TRUCKS),
    "a small exponent": (DISCS, small_exponent, 45582.112),
    "a negative base": (DISCS, whole_exponent_of_a_negative_base, 38578.541),
    "a vast constant branch": (DISCS, vast_constant_branch, 48813.932),
    "packs of 24 in 600": (STANDARD, two_equalities(24, 600), 1910.000),
    "packs of 12 in 480": (STANDARD, two_equalities(12, 480), 1911.667),
    "variables on both sides of a step": (STANDARD, step_with_variables_on_both_sides, 1912.500),
    "decay": (DISCS, decay, 39568.417),
    "distribution-free stock": (DISCS, distribution_free_stock, 43998.433),
    "an objective near zero": (DISCS, lambda m: add(m, trucks(m) - 45500), 82.258),
    "NumPy integers": (DISCS, numpy_integers, 37400.636),
    "ten separable variables": (DISCS, ten_separable_variables, 37755.332),
}


def solve_case(name, **arguments):
    base, extend, _ = CASES[name]
    return jels.solve(base, extend=extend, moments="exact", **arguments)


@pytest.mark.parametrize(
    "arguments", [{}, {"formulation": "interval"}, {"method": "direct", "gap": 1e-4}], ids=str
)
@pytest.mark.parametrize("name", CASES)
def test_the_answer_is_right_and_proven(name, arguments):
    r, cost = solve_case(name, **arguments), CASES[name][2]
    assert r.objective == pytest.approx(cost, abs=5e-4)
    assert r.objective - 1e-4 * max(r.objective, 455) <= r.bound <= r.objective
    assert "Proven optimal" in r.message
    assert "could not" not in r.message
    assert math.fsum(r.breakdown["amount"]) == pytest.approx(r.objective)


@pytest.mark.parametrize("name", CASES)
def test_the_bound_holds_without_the_descent(name, without_descent):
    """The descent finds the optimum first, which would hide a box that was wrongly dropped."""
    assert solve_case(name).bound <= CASES[name][2] + 5e-4


@pytest.mark.parametrize("rate", [1e-4, 1e-7])
def test_slow_decay_keeps_its_digits(rate):
    """(exp(x) - 1 - x) / x^2 is 1/2 + x/6 + ..., so the term is all but a holding cost."""

    def textbook(m):
        add(m, 5 * 24000 * (pyo.exp(rate * m.T) - 1 - rate * m.T) / rate**2 / m.T)

    series = jels.solve(DISCS, extend=lambda m: add(m, 5 * 24000 * m.T * (1 / 2 + rate * m.T / 6)))
    r = jels.solve(DISCS, extend=textbook)
    assert r.objective == pytest.approx(series.objective, rel=1e-10)
    assert r.bound <= series.objective
    assert "Proven" in r.message


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_a_comparison_of_two_costs_does_not_depend_on_the_currency(scale):
    money = ("S", "F", "h_v", "h_b")
    p = jels.Parameters(**symbols(STANDARD) | {k: scale * getattr(STANDARD, k) for k in money})
    fee = 60 * scale
    r = jels.solve(p, extend=lambda m: add(m, pyo.Expr_if(m.shipping >= m.buyer_holding, 0, fee)))
    n, Q = np.arange(1, 30)[:, None], np.arange(10, 400, 0.001)
    cost = (25 + 400 / n) * 1000 / Q + Q * (5 + 4 * (1 / 3.2 + (n - 1) * (1 - 1 / 3.2))) / 2
    best = (cost + 60 * (25_000 / Q < 2.5 * Q - 1e-9)).min()
    assert r.objective / scale == pytest.approx(best, rel=1e-8)
    assert r.bound / scale <= best
    assert "Proven" in r.message


def test_a_vast_constant_does_not_change_the_policy():
    r = jels.solve(DISCS, extend=lambda m: add(m, trucks(m) + 1e10))
    assert (r.shipments, r.shipment_size) == (6, 900)
    assert r.objective - 1e10 == pytest.approx(WITH_TRUCKS, abs=5e-4)


def test_an_objective_of_zero_is_proven_against_its_terms():
    best = jels.solve(DISCS, extend=lambda m: add(m, trucks(m))).objective
    r = jels.solve(DISCS, extend=lambda m: add(m, trucks(m) - best))
    assert (r.shipments, r.objective) == (6, pytest.approx(0, abs=1e-4))
    assert r.gap < 1e-6
    assert "Proven optimal within a relative gap of 1e-6 against the size of its terms" in r.message


def test_a_step_on_whole_numbers_means_what_was_typed():
    """In floating point, 7% of 100 is a little over 7."""

    def extend(m):
        m.n.bounds = 100, 101
        add(m, 1e4 * pyo.ceil(0.07 * m.n))

    assert math.ceil(0.07 * 100) == 8
    r, plain = jels.solve(DISCS, extend=extend), jels.solve(DISCS, extend=lambda m: m.n.fix(100))
    assert (r.shipments, r.objective) == (100, pytest.approx(plain.objective + 7e4))
    assert r.message.startswith("Proven")


def test_a_cheap_side_just_out_of_reach_leaves_the_gap_open():
    """Q may be 1200 and no more, but the bound covers both sides of a jump that is so near."""

    def extend(m):
        m.Q.setub(1200)
        add(m, pyo.Expr_if(m.Q > 1200, 0, 500))

    for table in (
        jels.sweep(DISCS, {"S": [1800]}, extend=extend, certify=c) for c in (None, False)
    ):
        assert table["objective"][0] == pytest.approx(UNCHANGED + 500)
        assert "a better policy may exist" in table["message"][0]
        assert "Proven" not in table["message"][0]


def test_a_policy_that_refutes_the_bound_is_reported_as_a_fault(monkeypatch):
    monkeypatch.setattr(Tree, "bound", property(lambda tree: tree.incumbent + 0.01))
    r = jels.solve(DISCS, extend=lambda m: add(m, trucks(m)))
    assert (r.objective, r.bound) == (pytest.approx(WITH_TRUCKS), None)
    assert "a fault in the search" in r.message
    assert "Proven" not in r.message
