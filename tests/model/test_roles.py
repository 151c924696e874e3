"""A built-in component is known by what it is, never by its name."""

import pickle

import pandas as pd
import pyomo.environ as pyo
import pytest

import jels_pyomo as jels
from tests.helpers import constraint, price_of


def in_a_block(name, rule):
    def extend(m):
        m.mine = pyo.Block()
        m.mine.add_component(name, pyo.Constraint(expr=rule(m)))

    return extend


@pytest.mark.parametrize("name", ["defect_range", "total_flow"])
def test_a_users_constraint_with_a_definitions_name_is_priced(fixed, name):
    p = fixed.replace(max_shipments=2)
    r = jels.solve(p, extend=in_a_block(name, lambda m: m.Q <= 99))
    built_in = jels.solve(p.replace(buyer_space=99))
    assert price_of(r, f"mine.{name}") == pytest.approx(price_of(built_in, "buyer_space_limit"))


def test_a_users_constraint_named_capacity_can_forbid_selling_nothing(priced):
    p = priced.replace(max_shipments=1, c_i=1000)
    assert jels.solve(p).status == "unprofitable"
    r = jels.solve(p, extend=in_a_block("capacity", lambda m: m.D >= 50))
    assert (r.status, r.demand) == ("optimal", pytest.approx(50))


def test_a_users_constraint_named_capacity_leaves_the_endless_line_open(fixed):
    r = jels.solve(fixed.replace(q0=0.3), extend=in_a_block("capacity", lambda m: m.Q <= 5000))
    assert (r.status, r.objective) == ("continuous", pytest.approx(29_462.98, abs=0.005))
    assert price_of(r, "mine.capacity") == 0


def test_the_papers_first_step_keeps_a_users_defect_ceiling(priced):
    cap = constraint(lambda m: m.Q <= 50, "defect_ceiling")
    r = jels.solve(priced.replace(max_shipments=2), method="paper", extend=cap)
    assert r.shipment_size == pytest.approx(50)


def test_the_report_lists_a_users_total_flow(command, tmp_path):
    file = tmp_path / "mine.py"
    rule = "m.total_flow = pyo.Constraint(expr=m.Q <= 99)"
    file.write_text(f"import pyomo.environ as pyo\ndef extend(m):\n    {rule}")
    _, out, _ = command("solve", "paper-fixed", "--set", "max_shipments=2", "--extend", file)
    assert "total_flow" in out
    assert "defect_range" not in out


def without_roles(m):
    for component in m.component_objects():
        vars(component).pop("_jels_role", None)
    return m


@pytest.mark.parametrize(
    "copy", [lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m)), without_roles]
)
def test_a_clone_a_pickle_and_a_model_from_version_1_0_solve_alike(priced, copy):
    p = priced.replace(max_shipments=3, setup_efficiency=0.01)
    r, expected = jels.solve(copy(jels.build(p, "interval"))), jels.solve(p, formulation="interval")
    assert r.objective == pytest.approx(expected.objective)
    assert r.variables == {}
    assert pd.isna(price_of(r, "log_argument"))
