"""A model that no solver could read gets one error that names the component."""

import math

import pandas as pd
import pyomo.environ as pyo
import pytest

import jels_pyomo as jels
from tests.helpers import MODELS, constraint

DISCS = jels.load(MODELS / "brake-discs.toml")
USES = {
    "mine": lambda m, x: m.add_component("mine", pyo.Constraint(expr=m.Q <= 800 * x)),
    "objective": lambda m, x: m.objective.set_value(m.objective.expr + x),
    "shipping": lambda m, x: m.shipping.set_value(m.shipping.expr * x),
    "Q": lambda m, x: m.Q.setub(800 * x),
}


@pytest.mark.parametrize("owner", USES)
@pytest.mark.parametrize("value", [{}, {"initialize": math.nan}], ids=["unset", "nan"])
def test_a_param_without_a_number(owner, value):
    m = jels.build(DISCS)
    m.k = pyo.Param(mutable=True, **value)
    USES[owner](m, m.k)
    with pytest.raises(jels.InputError, match=f"^{owner} uses the Param k"):
        jels.solve(m)


@pytest.mark.parametrize("value", [None, math.nan, "800", -1])
@pytest.mark.parametrize("symbol", ["S", "q0", "delta", "setup_efficiency"])
def test_a_built_in_param_without_a_valid_number(symbol, value):
    m = jels.build(DISCS)
    setattr(m, symbol, value)
    with pytest.raises(jels.InputError, match=symbol):
        jels.solve(m)


@pytest.mark.parametrize(
    ("owner", "name"), [(o, n) for o in USES for n in "FT" if (o, n) != ("Q", "T")]
)
def test_a_component_of_another_model(owner, name):
    m, other = jels.build(DISCS), jels.build(DISCS, "interval")
    USES[owner](m, other.component(name))
    for function in (jels.solve, jels.compare):
        with pytest.raises(jels.InputError, match=f"^{owner} uses {name}, which belongs to an"):
            function(m)


@pytest.mark.parametrize("plan", [jels.solve_products, jels.solve_buyers])
def test_plans_are_checked_too(plan):
    other = jels.build(DISCS)
    with pytest.raises(jels.InputError, match="mine uses Q, which belongs to another model"):
        plan(pd.DataFrame({"D": [100]}), DISCS, extend=constraint(lambda m: other.Q <= 5))


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (constraint(lambda m: pyo.inequality(100 * m.n, m.Q, 800)), "mine is a range with a var"),
        (constraint(lambda m: m.Q <= math.nan), "mine has a side that is no finite number"),
        (lambda m: m.Q.setub(math.nan), "Q has a bound that is no number"),
        (lambda m: m.shipping.set_value(None), "shipping has no expression"),
        (lambda m: m.del_component("n"), r"m\.n is part of the model"),
        (lambda m: m.del_component("D"), r"m\.D is the Param"),
    ],
)
def test_other_faults(change, complaint):
    m = jels.build(DISCS)
    change(m)
    with pytest.raises(jels.InputError, match=complaint):
        jels.solve(m)


def test_what_nothing_uses_may_be_unset():
    m = jels.build(DISCS)
    m.k = pyo.Param(mutable=True)
    m.later = pyo.Expression(expr=m.k * m.Q)
    assert jels.solve(m, method="direct").shipments == 5


@pytest.mark.parametrize("rename", [True, False])
def test_a_scaled_model(rename):
    m = jels.build(DISCS)
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.scaling_factor[m.Q] = 1e-3
    scaled = pyo.TransformationFactory("core.scale_model").create_using(m, rename=rename)
    with pytest.raises(jels.InputError, match=r"core\.scale_model .* pass the original"):
        jels.solve(scaled)


def test_a_relaxed_model():
    m = pyo.TransformationFactory("core.relax_integer_vars").create_using(jels.build(DISCS))
    r = jels.solve(m)
    assert (r.shipments, r.objective) == pytest.approx((5.40, 37_336.42), abs=0.006)
