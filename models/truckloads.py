"""Ship only full trucks.

jels solve paper-fixed --extend models/truckloads.py
"""

from typing import Any

import pyomo.environ as pyo

UNITS_PER_TRUCK = 48


def extend(m: Any) -> None:
    """Q = UNITS_PER_TRUCK * trucks."""
    m.trucks = pyo.Var(domain=pyo.PositiveIntegers, bounds=(1, 50), initialize=3)
    m.full_trucks = pyo.Constraint(expr=m.Q == UNITS_PER_TRUCK * m.trucks)
