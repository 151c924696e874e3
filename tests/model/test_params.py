"""The model follows its Params by itself, whoever solves it."""

import math
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest

import jels_pyomo as jels
from jels_pyomo.model.params import fields_of
from tests.helpers import MODELS, constraint, symbols
from tests.model.test_nl_file import assert_valid_nl
from tests.reference import loss_at

DISCS = jels.load(MODELS / "brake-discs.toml")
BOTH = DISCS.replace(setup_efficiency=1e-4)


def plain_solve(m, n=5):
    m.n.fix(n)
    pyo.assert_optimal_termination(pyo.SolverFactory("ipopt").solve(m))
    return pyo.value(m.objective)


def test_investments_open_and_close_after_build(executable):
    m = jels.build(DISCS.replace(delta=0))
    for symbol, value, cost in [
        ("delta", 4e-5, 37_350.011),
        ("setup_efficiency", 1e-4, 31_255.97),
        ("investment_budget", 0, 48_752.40),
        ("investment_budget", math.inf, 31_255.97),
        ("setup_efficiency", 0, 37_350.011),
        ("delta", 0, 48_752.40),
    ]:
        setattr(m, symbol, value)
        assert plain_solve(m) == pytest.approx(cost, abs=0.01)
    assert (m.q_floor.value, pyo.value(m.investment), pyo.value(m.S_paid)) == (1, 0, 1800)


@pytest.mark.parametrize("formulation", ["defect", "interval"])
@pytest.mark.parametrize("symbol", ["q0", "S"])
def test_a_base_from_and_to_zero(symbol, formulation, executable):
    zero = BOTH.replace(**{symbol: 0})
    m = jels.build(zero, formulation)
    for p in (BOTH, zero):
        setattr(m, symbol, getattr(p, symbol))
        r = jels.solve(p, formulation=formulation, certify=False)
        assert plain_solve(m, r.shipments) == pytest.approx(r.objective, rel=1e-6)


def test_every_param_is_live(priced):
    m = jels.build(priced.replace(delta=0, i=None))
    s = {symbol: value and 0.9 * value for symbol, value in symbols(priced).items()}
    for field in fields_of(priced=True):
        setattr(m, field.symbol, s.get(field.symbol))
    m.setup_efficiency = 0
    m.n, m.Q, m.q, m.D = 7, 300, 0.01, 1000
    assert -pyo.value(m.objective) == pytest.approx(loss_at(s, 7, 0.01, 1000, "exact", 300)[0])
    assert m.D.ub == s["l"]


@pytest.mark.parametrize("formulation", ["defect", "interval"])
def test_a_variable_that_cannot_move_gets_no_equation_of_its_own(formulation):
    """With one, IPOPT 3.11 finds no freedom left and stops at once; POUNCE does not."""
    m = jels.build(DISCS.replace(delta=0), formulation)
    assert not [c for c in m.component_data_objects(pyo.Constraint) if c.lb == c.ub == DISCS.q0]


@pytest.mark.parametrize("copy", [lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))])
def test_a_copy_follows_its_own_params(copy):
    m = jels.build(DISCS.replace(delta=0))
    other = copy(m)
    other.delta, other.S = 4e-5, 2 * other.S
    assert (other.S.value, other.q.lb < 1e-9) == (3600, True)
    assert (m.S.value, m.q.lb) == (1800, 0.08)


def test_what_a_param_takes():
    m = jels.build(DISCS.replace(buyer_space=800))
    m.S = 2 * m.S
    m.h_b *= m.F / 70
    m.F, m.c_w, m.buyer_space = np.float32(100), np.array(3), None
    expected = DISCS.replace(S=3600, h_b=14, F=100, c_w=3)
    assert jels.solve(m, method="direct").parameters == expected
    with pytest.raises(jels.InputError, match=r"m\.S takes .* Q is a variable"):
        m.S = 2 * m.Q
    with pytest.raises(jels.InputError, match=r"m\.S takes .* without units"):
        m.S = 5 * pyo.units.kg
    assert m.S.value == 3600


def test_the_released_names():
    m = jels.build(DISCS)
    assert jels.solve(m).variables == {}
    m.setup_efficiency = 1e-4
    r = jels.solve(m)
    assert (r.variables, r.objective) == ({}, pytest.approx(jels.solve(BOTH).objective))
    assert m.S_reduced.value == pyo.value(m.S_paid) == r.setup_cost < 1800
    m.setup_efficiency = 0
    assert jels.solve(m, method="direct").objective == pytest.approx(37_350.011)


def own_setup_investment(m):
    m.add_component("S_reduced", pyo.Var(bounds=(1, m.S), initialize=900))
    m.S_paid.set_value(m.S_reduced)
    m.investment.set_value(m.investment.expr + pyo.log(m.S / m.S_reduced) / 1e-4)


def test_a_users_own_setup_investment():
    m = jels.build(DISCS)
    own_setup_investment(m)
    m.n.fix(5)
    r = jels.solve(m, certify=False)
    assert (r.objective, list(r.variables)) == (pytest.approx(31_255.97), ["S_reduced"])


def test_a_limit_on_investment_and_size_still_binds_the_buyer():
    cap = constraint(lambda m: m.Q + m.investment <= 500)
    r = jels.solve(DISCS, regime="independent", extend=cap, certify=False)
    assert r.shipment_size == pytest.approx(500)


def test_a_bound_on_q_does_not_make_quality_free():
    m = jels.build(DISCS.replace(delta=0))
    m.q.setlb(0.02)
    m.n.fix(5)
    assert jels.solve(m).objective == pytest.approx(48_752.40)


def as_version_1_0_built_it():
    m = jels.build(DISCS.replace(delta=0))
    m.del_component("S_reduced_dormant")
    m.investment, m._investment_options = 0.0, (False, False)
    m.S_paid.set_value(m.S)
    m.defect_range.set_value((m.q_floor * m.q0, m.q, m.q0))
    for row in m.component_objects(pyo.Constraint):
        if row.name.endswith("_limit"):
            row.set_value(row.body <= m.component(row.name.removesuffix("_limit")))
    for component in m.component_objects():
        for name in ("set_value", "_jels_role"):
            vars(component).pop(name, None)
    return m


def test_a_model_from_version_1_0(tmp_path):
    m = as_version_1_0_built_it()
    m.delta = 4e-5
    assert jels.solve(m, method="direct").objective == pytest.approx(37_350.011)
    assert_valid_nl(m, tmp_path)

    m = as_version_1_0_built_it()
    m.investment = 1000
    m.n.fix(5)
    assert jels.solve(m.clone()).objective == pytest.approx(48_752.40 + 120)
    m.delta = 4e-5
    with pytest.raises(jels.InputError, match=r"m\.investment was rewritten"):
        jels.solve(m)
