"""`search` on changed models. The answers for brake discs were found by brute force."""

import math
import signal

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

import jels_pyomo as jels
from jels_pyomo.optimise.methods import branch_and_bound
from jels_pyomo.search.tree import Tree
from tests.change_shapes import charge
from tests.helpers import MODELS, constraint, price_of, symbols
from tests.reference import DEFAULTS, brute_force, loss_at, terms
from tests.samples import sampled, slow

DISCS = jels.load(MODELS / "brake-discs.toml")
BOTH = pytest.mark.parametrize("formulation", ["defect", "interval"])
TAX = charge(lambda m: 35 / m.T + 900 / (m.n * m.T))
TRUCKS = charge(lambda m: 150 * pyo.ceil(m.Q / 450) / m.T)


def domain(name, make):
    return lambda m: setattr(m.component(name), "domain", make())


def box_sizes(m):
    m.box = pyo.Var(domain=pyo.Set(initialize=[500, 800, 1500]))
    m.fits = pyo.Constraint(expr=m.Q == m.box)


def least_of(choices, name):
    """The same minimum charge, in each of Pyomo's ways to write it."""
    return {f"minimum charge by {name}": (charge(lambda m: choices(m) / m.T), 4, 1500, 42619.436)}


CASES = {
    "tax": (TAX, 6, 1174.98, 41538.139),
    "pallets": (domain("Q", lambda: pyo.RangeSet(250, 2000, 250)), 6, 1000, 37363.548),
    "powers of two": (domain("n", lambda: pyo.Set(initialize=[1, 2, 4, 8])), 4, 1311.09, 37541.699),
    "box sizes": (box_sizes, 7, 800, 37599.629),
    "overflow": (charge(lambda m: 10 * (abs(m.Q - 800) + m.Q - 800)), 7, 800, 37599.629),
    "trucks": (TRUCKS, 6, 900, 45582.258),
    "discount": (
        charge(lambda m: m.f * pyo.Expr_if(IF=m.Q >= 2000, THEN=0.35, ELSE=0.5)),
        3,
        2000,
        47224.757,
    ),
    **least_of(lambda m: pyo.Expr_if(IF=0.2 * m.Q >= 300, THEN=0.2 * m.Q, ELSE=300), "if"),
    **least_of(lambda m: MaxExpression((0.2 * m.Q, 300)), "max"),
    **least_of(lambda m: -MinExpression((-300, -0.2 * m.Q, -1)), "min"),
    "parcels or pallets": (
        constraint(lambda m: (m.Q - 600) * (m.Q - 1500) >= 0),
        4,
        1500,
        37740.848,
    ),
    "a range with a hole": (
        domain("Q", lambda: pyo.RangeSet(1, 600, 0) | pyo.RangeSet(1500, 9000, 0)),
        4,
        1500,
        37740.848,
    ),
    "bonus": (charge(lambda m: 20000 - 20000 / (1 + (m.q / 0.0004) ** 4)), 5, 1115.52, 47885.030),
}


@BOTH
@pytest.mark.parametrize("name", CASES)
def test_each_kind_of_change_is_solved_and_proven(name, formulation):
    extend, n, Q, cost = CASES[name]
    r = jels.solve(DISCS, extend=extend, formulation=formulation, moments="exact")
    assert (r.status, r.shipments, round(r.shipment_size, 2)) == ("optimal", n, Q)
    assert r.objective == pytest.approx(cost, abs=5e-4)
    assert r.objective * (1 - 1e-4) <= r.bound < r.objective
    assert r.gap == pytest.approx(1 - r.bound / r.objective)
    assert r.message.startswith("Proven")


@pytest.mark.parametrize("solver", ["ipopt-bundled", "bonmin", "scip", "maingo"])
def test_the_chosen_solver_finishes_on_the_step(solver):
    r = jels.solve(DISCS, extend=TRUCKS, solver=solver, time_limit=60)
    assert (r.shipments, r.objective) == (6, pytest.approx(45582.258))
    assert 900 - 1e-4 < r.shipment_size <= 900
    assert solver.split("-")[0] in r.solver.lower()


@BOTH
def test_a_full_truck_is_exact_and_an_open_end_is_approached(formulation):
    def solve(rule):
        return jels.solve(DISCS, extend=charge(rule), formulation=formulation, moments="exact")

    assert solve(lambda m: 150 * pyo.ceil(m.Q / 450) / m.T).shipment_size == 900
    r = solve(lambda m: pyo.Expr_if(IF=m.Q < 800, THEN=0, ELSE=5000))
    assert 800 - 1e-5 < r.shipment_size < 800
    assert r.objective == pytest.approx(37599.629)
    assert solve(lambda m: pyo.Expr_if(IF=m.Q == 800, THEN=0, ELSE=5000)).shipment_size == 800


def test_a_step_on_a_whole_number_is_not_blurred():
    """At Q = 1000 the fee is due. Just below it is not, but no pallet is that size."""

    def extend(m):
        m.pallets = pyo.Var(domain=pyo.PositiveIntegers)
        m.whole = pyo.Constraint(expr=m.Q == 250 * m.pallets)
        charge(lambda m: 5000 * pyo.floor(m.Q / 1000))(m)

    r = jels.solve(DISCS, extend=extend)
    assert (r.variables, r.gap < 1e-4) == ({"pallets": 3}, True)


def best_with(cost, sizes):
    q = np.geomspace(0.01, 0.015, 400)[:, None]
    f = terms(DEFAULTS | symbols(DISCS), q, DISCS.D)[0]
    return min(
        (loss_at(symbols(DISCS), n, q, DISCS.D, Q=sizes)[0] + cost(sizes, f)).min()
        for n in range(1, 12)
    )


@pytest.mark.parametrize(
    "form", sampled(["SOS2", "DCC", "CC", "INC", "MC", "LOG"], ["SOS2", "INC"])
)
def test_a_piecewise_tariff(form):
    sizes, fees = [1, 500, 1000, 2000, 5000], [100, 300, 400, 450, 900]

    def extend(m):
        m.Q.bounds, m.fee = (1, 5000), pyo.Var()
        m.tariff = pyo.Piecewise(
            m.fee, m.Q, pw_pts=sizes, f_rule=fees, pw_constr_type="EQ", pw_repn=form
        )
        charge(lambda m: m.fee / m.T)(m)

    r = jels.solve(DISCS, extend=extend)
    best = best_with(lambda Q, f: np.interp(Q, sizes, fees) * f / Q, np.arange(1.0, 5000, 2))
    assert (r.objective, r.gap < 1e-4) == (pytest.approx(best, rel=1e-7), True)
    assert r.variables["fee"] == pytest.approx(np.interp(r.shipment_size, sizes, fees))


@pytest.mark.parametrize(("level", "expected"), [(1, [0, 0, 7]), (2, [0, -3, 7])])
def test_sos_constraints_on_free_variables(level, expected):
    def extend(m):
        m.y = pyo.Var([0, 1, 2])
        m.few = pyo.SOSConstraint(var=m.y, sos=level)
        charge(lambda m: 50 * sum((m.y[k] - wish) ** 2 for k, wish in enumerate([5, -3, 7])))(m)

    r = jels.solve(DISCS, extend=extend)
    assert list(r.variables.values()) == pytest.approx(expected, abs=1e-5)
    assert r.objective == pytest.approx(37350.011 + 50 * (25 + 9 * (level == 1)))
    assert r.gap < 1e-4


@pytest.mark.parametrize("formulation", ["defect", slow("interval")])
def test_a_line_that_never_stops_keeps_the_limit_of_each_term(fixed, formulation):
    def solve(extend):
        return jels.solve(
            fixed.replace(q0=0.3), extend=extend, formulation=formulation, moments="exact"
        )

    def limit(extra_fee):
        return brute_force(symbols(fixed) | {"q0": 0.3, "F": 50 + extra_fee})["loss"]

    for extend, expected in [
        (TAX, limit(35)),
        (charge(lambda m: 20 * m.n / (m.n + 1) / m.T), limit(20)),
        (charge(lambda m: 0.3 * m.n * m.Q * (1 - m.f / m.P)), limit(0)),
    ]:
        r = solve(extend)
        assert (r.status, r.shipments, r.objective) == (
            "continuous",
            None,
            pytest.approx(expected, rel=1e-8),
        )
        assert r.gap < 1e-4
        assert r.breakdown.set_index("term")["amount"]["setups"] == 0
    assert solve(charge(lambda m: 0.01 * m.n)).shipments < 20_000


def with_variable(cost, **kind):
    def extend(m):
        m.y = pyo.Var(**kind)
        charge(lambda m: cost(m.y))(m)

    return extend


@pytest.mark.parametrize(
    ("extend", "words"),
    [
        (with_variable(lambda y: 3 * y), "y falls without limit"),
        (with_variable(lambda y: -y, domain=pyo.PositiveIntegers), "y grows without limit"),
        (with_variable(lambda y: 100 / y, bounds=(1, None)), "y grows without limit"),
        (with_variable(pyo.log, bounds=(0, 1)), "y approaches 0"),
        (with_variable(lambda y: 1 / (y - 2), bounds=(0, 5)), "y approaches 2"),
        (lambda m: m.vendor_holding.set_value(0), "n grows without limit"),
        (charge(lambda m: -9 * m.Q), "Q grows without limit"),
    ],
)
def test_an_unbounded_model_names_the_variable(extend, words):
    with pytest.raises(jels.SolverError, match=f"no optimum.* {words}"):
        jels.solve(DISCS, extend=extend)


def test_an_objective_that_is_best_without_sales_names_the_demand(priced):
    with pytest.raises(jels.SolverError, match="D approaches 0"):
        jels.solve(priced.replace(m=1500), extend=charge(lambda m: -1000))


def test_a_term_in_n_alone_can_keep_the_line_running():
    r = jels.solve({"D": 1000, "P": 1000, "S": 0, "F": 25, "h_v": 4, "h_b": 4}, extend=TAX)
    assert (r.status, r.objective) == ("continuous", pytest.approx(2 * math.sqrt(60 * 1000 * 4)))


def test_an_expression_deeper_than_pythons_stack():
    def deep(m):
        term = m.Q
        for _ in range(1100):
            term = (term + m.Q) / 2
        return term

    same = jels.solve(DISCS, extend=charge(lambda m: m.Q)).objective
    assert jels.solve(DISCS, extend=charge(deep)).objective == pytest.approx(same)


def test_a_variable_of_either_sign_without_bounds():
    r = jels.solve(
        DISCS, extend=with_variable(lambda y: 100 * (y**4 - 8 * y**2 + 3 * y), initialize=2)
    )
    y = min(np.roots([4, 0, -16, 3]))
    assert r.variables["y"] == pytest.approx(y)
    assert (r.objective, r.gap < 1e-4) == (
        pytest.approx(37350.011 + 100 * (y**4 - 8 * y**2 + 3 * y)),
        True,
    )


def test_infeasibility_is_proven_even_where_fractions_would_do():
    def extend(m):
        m.Q.domain = pyo.RangeSet(250, 2000, 250)
        m.large, m.harmless = pyo.Constraint(expr=m.Q >= 510), pyo.Constraint(expr=m.n <= 90)
        m.small = pyo.Constraint(expr=pyo.ceil(m.Q / 70) <= 10)

    with pytest.raises(jels.InfeasibleError, match=r"proven.*: large, small cannot all hold"):
        jels.solve(DISCS, extend=extend)


def test_no_profit_is_proven_and_a_forced_sale_is_not_dodged(priced):
    p = priced.replace(m=1500)
    for extend in (TAX, constraint(lambda m: m.T <= 0.1)):
        r = jels.solve(p, extend=extend)
        assert (r.status, r.objective, r.bound, r.gap) == ("unprofitable", 0, 0, 0)

    def contract(m):
        m.promised = pyo.Var(initialize=0)
        m.kept, m.least = (
            pyo.Constraint(expr=m.D >= m.promised),
            pyo.Constraint(expr=m.promised >= 900),
        )

    assert jels.solve(p, extend=contract).demand == pytest.approx(900)


@BOTH
def test_each_party_searches_globally(formulation):
    extend = CASES["discount"][0]
    table = jels.compare(DISCS, extend=extend, formulation=formulation, moments="exact")
    for row in table[1:].itertuples():
        Q, s = np.arange(100.0, 4000), DEFAULTS | symbols(DISCS)
        f, _, psi, *_ = terms(s, row.defect_bound, DISCS.D)
        own = s["F"] * f / Q + s["h_b"] * Q * psi + f * np.where(Q >= 2000, 0.35, 0.5)
        n = np.arange(1, 30)
        assert row.shipment_size == Q[own.argmin()] == 2000
        assert row.shipments == n[loss_at(s, n, row.defect_bound, DISCS.D, Q=2000)[0].argmin()]
    assert table["bound"].notna().tolist() == [True, False, False]


@BOTH
@pytest.mark.parametrize("P", [400, 1061])  # At 1061 the buyer would take hardly any more.
def test_a_buyer_at_capacity_keeps_a_changed_line_running(priced, P, formulation):
    toll = charge(lambda m: 1 / m.T)
    r = jels.solve(priced.replace(P=P), regime="independent", extend=toll, formulation=formulation)
    assert (r.status, r.demand) == ("continuous", pytest.approx(P * 0.95 * 0.975))


def test_a_vendor_who_cannot_fill_whole_crates_is_infeasible():
    def crates(m):
        m.crates = pyo.Var(domain=pyo.PositiveIntegers)
        m.full = pyo.Constraint(expr=m.n * m.Q == 1000 * m.crates)

    table = jels.compare(DISCS.replace(max_shipments=1000), extend=crates)
    assert table["status"].tolist() == ["optimal", "infeasible", "infeasible"]


def test_a_sweep_searches_globally_and_carries_the_bound_that_it_reached():
    arguments = {"base": DISCS, "vary": {"S": [1800, 3000]}, "extend": TRUCKS}
    quick, proven = jels.sweep(**arguments), jels.sweep(**arguments, gap=1e-3)
    assert quick["objective"][0] == pytest.approx(45582.258)
    assert quick["objective"].tolist() == pytest.approx(proven["objective"].tolist(), rel=1e-9)
    assert (quick["bound"] >= quick["objective"] * (1 - 1e-4)).all()
    assert quick["message"].str.startswith("Proven").all()
    assert jels.sweep(**arguments, certify=False)["bound"].isna().all()
    assert (proven["bound"] >= proven["objective"] * (1 - 1e-3)).all()


def test_prices_on_a_piece_are_the_objectives_slope():
    def solve(room):
        m = jels.build(DISCS)
        TRUCKS(m)
        m.mine = pyo.Constraint(expr=m.Q + 20 * pyo.ceil(m.Q / 450) <= room)
        return jels.solve(m)

    slope = (solve(920.01).objective - solve(919.99).objective) / 0.02
    assert price_of(solve(920), "mine") == pytest.approx(slope, rel=1e-4)
    # Here the limit and the step bind together, and neither has a price of its own.
    assert math.isnan(price_of(solve(940), "mine"))


@pytest.mark.parametrize("method", ["sweep", "paper", "minlp"])
def test_local_methods_are_shown_up_by_the_proof_and_refuse_gaps(method):
    p = DISCS.replace(max_shipments=12)
    r = jels.solve(p, extend=TAX, method=method, certify=True)
    assert (r.objective, r.gap <= 1e-6) == (pytest.approx(41538.139), True)
    hidden = charge(lambda m: 3000 - 3000 * pyo.exp(-(((m.Q - 2500) / 20) ** 2)))
    missed = jels.solve(p, extend=hidden, method=method, certify=True)
    assert missed.bound <= jels.solve(p, extend=hidden).objective < missed.objective - 100
    assert "Unproven" in missed.message
    for name in ("pallets", "powers of two"):
        with pytest.raises(jels.InputError, match=r"domain with gaps.*use the method search"):
            jels.solve(p, extend=CASES[name][0], method=method)


def test_a_spent_budget_gives_the_answer_with_its_honest_gap(priced, monkeypatch):
    best = jels.solve(priced, extend=TAX)
    monkeypatch.setattr(branch_and_bound, "BOXES", 10)
    r, again = jels.solve(priced, extend=TAX), jels.solve(priced, extend=TAX)
    assert (r.status, r.objective) == ("optimal", pytest.approx(best.objective))
    assert r.gap > 1e-4
    assert r.bound > best.objective
    assert "Unproven" in r.message
    assert r.to_dict() == again.to_dict()


def test_dozens_of_variables_get_the_best_of_many_starts(monkeypatch):
    def extend(m):
        m.y = pyo.Var(range(30), bounds=(-2, 2), initialize=0.5)
        charge(lambda m: sum(100 * ((y * y - 1) ** 2 + 0.2 * y) for y in m.y.values()))(m)

    monkeypatch.setattr(branch_and_bound, "BOXES", 10_000)
    r, y = jels.solve(DISCS, extend=extend), np.linspace(-2, 2, 400_001)
    least = 37350.011 + 30 * (100 * ((y * y - 1) ** 2 + 0.2 * y)).min()
    assert r.bound <= least <= r.objective + 1e-3 < least + 15 * 40


def after_boxes(monkeypatch, count, action):
    calls, real = iter(range(10**6)), Tree._advance

    def advance(tree, most):
        if next(calls) == count:
            action(tree)
        return real(tree, 1)

    monkeypatch.setattr(Tree, "_advance", advance)


@pytest.mark.parametrize("certify", [None, False])
def test_time_that_runs_out_leaves_an_unproven_answer_or_an_incumbent(priced, monkeypatch, certify):
    best = jels.solve(priced, extend=TAX).objective
    after_boxes(monkeypatch, 1, lambda tree: setattr(tree, "_deadline", 0))
    if certify is None:
        r = jels.solve(priced, extend=TAX, time_limit=60)
        assert "ran out of time, so a better policy may exist. Unproven" in r.message
        assert r.bound > best
    else:
        with pytest.raises(jels.SolverError, match="time limit") as stop:
            jels.solve(priced, extend=TAX, time_limit=60, certify=False)
        r = stop.value.incumbent
    assert r.objective == pytest.approx(best)


def test_ctrl_c_ends_the_search_and_leaves_the_model_usable(monkeypatch):
    m = jels.build(DISCS)
    TRUCKS(m)
    after_boxes(monkeypatch, 2, lambda tree: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        jels.solve(m)
    assert jels.solve(m).objective == pytest.approx(45582.258)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"gap": 0}, "gap must be"),
        ({"gap": "1%"}, "gap must be"),
        ({"gap": 0.01, "certify": False}, "drop one"),
    ],
)
def test_a_bad_gap(arguments, words):
    with pytest.raises(jels.InputError, match=words):
        jels.solve(DISCS, **arguments)


def test_the_command_line_takes_the_gap_or_skips_the_proof(command):
    def message(*flags):
        code, out, _ = command("solve", "paper-fixed", "--set", "vendor_space=2000", *flags)
        return code, " ".join(out.split())

    assert "Proven optimal" in message()[1]
    assert "gap of 1e-7" in message("--gap", "1e-7")[1]
    assert "Proven" not in message("--no-certify")[1]
    assert message("--no-certify", "--gap", "0.01")[0] == 2


def test_many_buyers_are_searched_globally_when_changed():
    base = DISCS.to_dict()
    one = jels.solve_buyers(
        pd.DataFrame({"F": [140]}),
        base,
        extend=lambda m: charge(lambda b: 150 * pyo.ceil(b.Q / 450) / m.T)(m.buyer[0]),
    )
    assert (one.shipments, one.objective) == (6, pytest.approx(45582.258))


def test_products_keep_an_endless_line_unless_a_change_forbids_it(fixed):
    def plan(rule):
        rows = pd.DataFrame({"q0": [0.3, 0.3, 0.1]})

        def extend(m):
            m.mine = pyo.Constraint(range(3), rule=lambda m, j: rule(m.product[j]))

        return jels.solve_products(rows, fixed, extend=extend)

    assert plan(lambda b: b.n * b.Q >= 10).table["status"].tolist() == ["continuous"] * 2 + [
        "planned"
    ]
    alone = [
        jels.solve(fixed.replace(q0=q0), extend=constraint(lambda m: m.n * m.Q <= 20_000))
        for q0 in (0.3, 0.3, 0.1)
    ]
    assert plan(lambda b: b.n * b.Q <= 20_000).objective == pytest.approx(
        sum(r.objective for r in alone), rel=1e-4
    )
