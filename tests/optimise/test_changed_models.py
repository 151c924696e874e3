import math
import runpy

import numpy as np
import pyomo.environ as pyo
import pytest

import jels_pyomo as jels
from tests.helpers import MODELS, constraint, price_of, symbols
from tests.reference import DEFAULTS, brute_force, loss_at, terms

BOTH = pytest.mark.parametrize("formulation", ["defect", "interval"])


def best_on_a_grid(p, allowed, shipments, sizes=None):
    """The least cost over n, q and Q among the policies that `allowed(n, q, Q)` accepts."""
    q = np.geomspace(p.q0 / 50, p.q0, 300)[:, None]
    Q = np.geomspace(20, 2000, 1200) if sizes is None else sizes
    return min(
        np.where(allowed(n, q, Q), loss_at(symbols(p), n, q, p.D, Q=Q)[0], np.inf).min()
        for n in shipments
    )


@BOTH
def test_an_edited_model_and_extend_agree_with_the_built_in_limit(fixed, formulation):
    m = jels.build(fixed, formulation, "exact")
    m.truck = pyo.Constraint(expr=m.Q <= 100)
    edited = jels.solve(m)
    extended = jels.solve(
        fixed, formulation=formulation, moments="exact", extend=constraint(lambda m: m.Q <= 100)
    )
    for r in (edited, extended):
        assert (r.shipments, r.objective) == (428, pytest.approx(31777.39983))
    assert (m.n.value, m.n.fixed, pyo.value(m.objective)) == (
        428,
        False,
        pytest.approx(r.objective),
    )


def test_a_cost_that_is_jagged_in_n(fixed):
    p = fixed.replace(S=500, delta=0)

    def cap(n, sin):
        return 110 + 60 * sin(n)

    r = jels.solve(p, extend=constraint(lambda m: m.Q <= cap(m.n, pyo.sin)))
    each = {
        n: brute_force(symbols(p) | {"buyer_space": cap(n, math.sin)}, n=n) for n in range(1, 120)
    }
    n = min(each, key=lambda n: each[n]["loss"])
    assert (r.shipments, r.objective) == (n, pytest.approx(each[n]["loss"]))


@pytest.mark.parametrize(
    ("rule", "n"),
    [
        (lambda m: m.n >= 400, 400),
        (lambda m: m.n == 2500, 2500),
        (lambda m: (m.n - 77) ** 2 <= 0.5, 77),
        (lambda m: pyo.cos(m.n / 200 - 3) >= 0.999999, 600),
    ],
)
def test_constraints_that_leave_few_n(fixed, rule, n):
    r = jels.solve(fixed, extend=constraint(rule))
    assert (r.shipments, r.objective) == (
        n,
        pytest.approx(brute_force(symbols(fixed), n=n)["loss"]),
    )


def test_an_optimum_at_thousands_of_shipments(fixed):
    r = jels.solve(fixed, extend=constraint(lambda m: m.Q**2 - 10 * m.Q <= 0))
    best = brute_force(symbols(fixed) | {"buyer_space": 10})
    assert r.objective == pytest.approx(best["loss"], rel=1e-9)
    assert r.shipments == best["n"] > 4000


def test_the_continuous_production_survives_a_constraint_on_Q(fixed):
    r = jels.solve(fixed.replace(q0=0.3), extend=constraint(lambda m: m.Q <= 150))
    best = brute_force(symbols(fixed) | {"q0": 0.3, "buyer_space": 150})
    assert (r.status, r.objective) == ("continuous", pytest.approx(best["loss"]))


@pytest.mark.parametrize("method", ["search", "minlp"])
def test_the_continuous_production_survives_a_constraint_on_n(fixed, method):
    r = jels.solve(
        fixed.replace(q0=0.3), extend=constraint(lambda m: m.n * m.Q >= 10), method=method
    )
    assert (r.status, r.shipments, r.objective) == ("continuous", None, pytest.approx(29462.98))


def test_a_changed_objective(fixed):
    def carbon_tax(m):
        m.objective.deactivate()
        m.taxed = pyo.Objective(expr=m.total_cost + 200 / m.T)

    p = fixed.replace(S=500, max_shipments=60)
    r, same = jels.solve(p, extend=carbon_tax, certify=True), jels.solve(p.replace(F=250))
    assert (r.shipments, r.objective) == (same.shipments, pytest.approx(same.objective))
    assert r.buyer is None
    assert r.breakdown["amount"].sum() == pytest.approx(r.objective)
    assert r.objective * (1 - 1e-6) <= r.bound <= same.objective


def test_a_term_added_to_a_partys_cost_steers_that_party(fixed):
    def toll(m):
        m.buyer_cost.set_value(m.buyer_cost.expr + 200 / m.T)

    p = fixed.replace(S=500, max_shipments=40)
    ours, same = jels.compare(p, extend=toll), jels.compare(p.replace(F=250))
    assert ours[["buyer", "vendor"]].to_numpy() == pytest.approx(
        same[["buyer", "vendor"]].to_numpy()
    )


def test_a_dropped_constraint_is_honoured(fixed):
    m = jels.build(fixed.replace(S=50, max_shipments=20, buyer_space=50))
    m.buyer_space_limit.deactivate()
    assert jels.solve(m).objective == pytest.approx(jels.solve(fixed.replace(S=50)).objective)


@BOTH
def test_changed_params_even_those_that_change_the_form(fixed, formulation):
    m, p = jels.build(fixed, formulation), fixed
    for change in [
        {"S": 900},
        {"delta": 0},
        {"delta": 1e-3},
        {"q0": 0},
        {"buyer_space": 90},
        {"setup_efficiency": 1e-3},
        {"P": math.inf},
    ]:
        for name, value in change.items():
            setattr(m, name, value)
        p = p.replace(**change)
        r = jels.solve(m)
        assert r.parameters == p
        assert r.objective == pytest.approx(jels.solve(p, formulation=formulation).objective)


@pytest.mark.parametrize(("name", "value"), [("setup_cost", 5), ("h_b", -1)])
def test_a_param_set_wrongly_is_refused(fixed, name, value):
    m = jels.build(fixed)
    setattr(m, name, value)
    with pytest.raises(jels.InputError, match=name):
        jels.solve(m)


def test_a_replaced_param_is_refused(fixed):
    m = jels.build(fixed)
    m.del_component("x")
    m.x = pyo.Var()
    with pytest.raises(jels.InputError, match="inspection_rate"):
        jels.solve(m)


def test_a_replaced_constraint_is_refused_and_a_rewritten_one_is_honoured(fixed):
    m = jels.build(fixed.replace(q0=0.3))
    m.capacity.set_value(m.rho <= 0.95)
    assert jels.solve(m).status == "optimal"
    assert pyo.value(m.rho) <= 0.95
    m.del_component("capacity")
    m.capacity = pyo.Constraint(expr=m.Q <= 100)
    with pytest.raises(jels.InputError, match="capacity is part of the model"):
        jels.solve(m)


def test_fixed_variables(fixed):
    m = jels.build(fixed)
    m.n.fix(5)
    assert jels.solve(m).objective == pytest.approx(64118.44840)
    m.Q.fix(2000)
    m.q.fix(0.01)
    r = jels.solve(m)
    assert r.objective == pytest.approx(loss_at(symbols(fixed), 5, 0.01, 5000, Q=2000)[0])
    assert r.solver is None
    m.small = pyo.Constraint(expr=m.Q <= 100)
    with pytest.raises(jels.InfeasibleError, match="small"):
        jels.solve(m)
    m.small.deactivate()
    m.q.fix(0.2)
    with pytest.raises(jels.InfeasibleError, match="q is fixed"):
        jels.solve(m)


def test_a_failure_leaves_no_numbers_behind(fixed):
    m = jels.build(fixed)
    first = jels.solve(m)
    m.large = pyo.Constraint(expr=m.Q >= 200)
    m.harmless = pyo.Constraint(expr=m.n <= 900)
    m.buyer_space = 100
    with pytest.raises(jels.InfeasibleError, match="buyer_space_limit, large cannot all hold"):
        jels.solve(m)
    assert m.Q.value is m.n.value is None
    m.large.deactivate()
    with pytest.raises(jels.SolverError, match="Maximum_Iterations_Exceeded"):
        jels.solve(m, options={"max_iter": 1})
    assert m.Q.value is None
    m.buyer_space = math.inf
    assert jels.solve(m).objective == pytest.approx(first.objective)


def test_a_forced_sale_makes_a_loss_and_an_unforced_one_does_not(priced):
    p = priced.replace(m=1500, max_shipments=30)
    forced = jels.solve(p, extend=constraint(lambda m: m.D >= 1000))
    assert (forced.demand, forced.objective < 0) == (pytest.approx(1000), True)
    assert jels.solve(p, extend=constraint(lambda m: m.Q <= 50)).status == "unprofitable"


def test_a_fractional_n(fixed):
    m = jels.build(fixed.replace(delta=0))
    m.n.domain = pyo.PositiveReals
    _, rho, psi, *_ = terms(DEFAULTS | symbols(fixed), 0.1, 5000)
    root = math.sqrt(50_000 * (20 * psi + 2 * (rho - 0.5)) / (50 * (1 - rho)))
    assert jels.solve(m).shipments == pytest.approx(root)


def example(name):
    return runpy.run_path(str(MODELS / f"{name}.py"))["extend"]


def test_the_working_capital_example(fixed):
    def allowed(n, q, Q):
        _, rho, psi, *_ = terms(DEFAULTS | symbols(fixed), q, 5000)
        return 40 * Q * (psi + (rho + (n - 1) * (1 - rho)) / 2) <= 100_000

    r = jels.solve(fixed, extend=example("working_capital"))
    best = best_on_a_grid(fixed, allowed, range(150, 400, 2))
    assert best * (1 - 1e-4) < r.objective <= best
    assert price_of(r, "working_capital") < 0


def test_the_carbon_cap_example(fixed):
    def allowed(n, q, Q):
        f = 5000 / ((1 - q / 2) * 0.975)
        return (120 + 4000 / n) * f / Q + 25 * f * q / 2 <= 4000

    r = jels.solve(fixed, extend=example("carbon_cap"))
    best = best_on_a_grid(fixed, allowed, range(150, 300, 2))
    assert best * (1 - 1e-4) < r.objective <= best
    assert price_of(r, "carbon_cap") < 0


@pytest.mark.parametrize("method", ["search", "minlp"])
def test_the_truckload_example(fixed, method):
    r = jels.solve(fixed, extend=example("truckloads"), method=method)
    best = best_on_a_grid(fixed, lambda *_: True, range(1, 700), 48.0 * np.arange(1, 10))
    assert r.objective == pytest.approx(best, rel=1e-6)
    assert (r.variables, r.shipment_size) == ({"trucks": 3}, pytest.approx(144))
    assert ("Bonmin" in r.solver) == (method == "minlp")


@pytest.mark.parametrize("solver", ["cyipopt", "ipopt-bundled", "uno"])
def test_an_integer_variable_is_never_relaxed(fixed, solver):
    arguments = {"extend": example("truckloads"), "solver": solver}
    assert jels.solve(fixed, **arguments).variables == {"trucks": 3}
    with pytest.raises(jels.InputError, match="trucks is an integer variable"):
        jels.solve(fixed.replace(max_shipments=9), method="sweep", **arguments)


def test_bonmins_options_serve_where_there_is_an_integer_variable(fixed):
    r = jels.solve(fixed, extend=example("truckloads"), options={"node_limit": 500})
    assert (r.variables, "Bonmin" in r.solver) == ({"trucks": 3}, True)


def test_direct_takes_a_changed_model_with_no_solver(fixed):
    m = jels.build(fixed)
    m.Q.setub(100)
    r, expected = jels.solve(m, method="direct"), jels.solve(fixed.replace(buyer_space=100))
    assert r.objective == pytest.approx(expected.objective, rel=1e-8)
    assert (r.solver, m.Q.value) == ("direct (global search)", 100)
