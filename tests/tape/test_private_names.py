"""What we rely on Pyomo's private names to do."""

import re

import pyomo.environ as pyo
import pytest

from jels_pyomo.tape import private_names
from tests.helpers import ROOT


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.a = pyo.Param(initialize=-2, mutable=True)
    m.x = pyo.Var(domain=pyo.NonNegativeReals, bounds=(m.a, None), initialize=3)
    return m


def test_an_operation_applies_to_numbers_and_to_expressions(m):
    power = m.x**m.a
    assert private_names.apply_operation(power, [2.0, 3.0]) == 8
    assert private_names.operation_of(type(power))(power, [2.0, 3.0]) == 8
    assert pyo.value(private_names.apply_operation(power, [m.x, 2])) == 9


def test_stated_bounds_keep_their_params_and_leave_out_the_domain(m):
    low, high = private_names.stated_bounds(m.x)
    assert (low is m.a, high, m.x.lb) == (True, None, 0)


def test_units_are_found_on_a_unit_and_on_a_component(m):
    m.mass = pyo.Param(initialize=1, mutable=True, units=pyo.units.kg)
    found = map(private_names.has_units, (pyo.units.kg, m.mass, m.a, m.x))
    assert list(found) == [True, True, False, False]


def test_the_value_slot_holds_the_number(m):
    for data, number in ((m.a, -2), (m.x, 3)):
        assert getattr(type(data), private_names.VALUE_SLOT).__get__(data) == number


def test_no_other_file_uses_them():
    names = re.compile(r"[.\"]_(apply_operation|lb|ub|value|units|get_pint_unit)\b")
    users = {
        file.name
        for file in (ROOT / "jels_pyomo").rglob("*.py")
        if names.search(file.read_text(encoding="utf-8").replace("self._", ""))
    }
    assert users == {"private_names.py"}
