import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyomo.core.expr.visitor import identify_variables

import jels_pyomo as jels
from jels_pyomo.solvers.problem import slack
from tests.helpers import loss_of
from tests.reference import loss_at, random_scenario

FORMS = [
    ("paper-fixed", "defect", "n Q q", {9, 10}),
    ("paper-fixed", "interval", "n Q T q_in_log", {15, 16, 17}),
    ("paper-priced", "defect", "n Q q D", {23, 24, 25}),
    ("paper-priced", "interval", "n Q T D q_in_log", {31, 32, 33, 34}),
]


@pytest.mark.parametrize(("name", "formulation", "variables", "equations"), FORMS)
def test_each_formulation_is_the_papers(name, formulation, variables, equations):
    m = jels.build(jels.example(name), formulation)
    assert type(m) is pyo.ConcreteModel
    movable = {v.name for v in identify_variables(m.objective.expr) if v.lb != v.ub}
    assert movable == set(variables.split())
    docs = {c.doc for c in m.component_objects((pyo.Constraint, pyo.Objective))}
    assert {f"Eq. {number}" for number in equations} <= docs
    assert all(param.mutable for param in m.component_objects(pyo.Param))
    assert all(pyo.value(part) > 0 for part in (m.n, m.Q, m.q, m.T, m.D))
    assert all(slack(c) > -1e-9 for c in m.component_data_objects(pyo.Constraint))


@pytest.mark.parametrize(("name", "formulation"), [form[:2] for form in FORMS])
def test_a_plain_solver_takes_the_model_as_built(name, formulation, executable):
    m = jels.build(jels.example(name), formulation)
    expected = jels.solve(m.clone())
    m.n.fix(expected.shipments)
    pyo.assert_optimal_termination(pyo.SolverFactory("ipopt").solve(m))
    assert pyo.value(m.objective) == pytest.approx(expected.objective, rel=1e-6)


def test_the_logarithm_survives_a_point_that_breaks_eq_16(fixed):
    m = jels.build(fixed, "interval")
    m.T.set_value(2 * m.T.value)
    assert pyo.value(m.q) < 0
    assert np.isfinite(pyo.value(m.objective))


@given(
    st.integers(0, 10**6), st.booleans(), st.sampled_from(["exact", "mean"]), st.integers(1, 500)
)
def test_both_formulations_match_the_reference_at_any_policy(seed, priced, moments, n):
    rng = np.random.default_rng(seed)
    s = random_scenario(rng, priced) | {"delta": 1e-3, "P": 1e7, "x": 2e6}
    q, Q, D = s["q0"] * rng.uniform(0.01, 1), rng.uniform(1, 1e4), s.get("D") or s["l"] / 3
    for formulation in ("defect", "interval"):
        r = jels.evaluate(
            s,
            shipments=n,
            shipment_size=Q,
            defect_bound=q,
            demand=D,
            formulation=formulation,
            moments=moments,
        )
        assert loss_of(r) == pytest.approx(loss_at(s, n, q, D, moments, Q)[0], rel=1e-9)
