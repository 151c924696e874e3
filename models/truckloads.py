"""Ship only full trucks.

jels sweep paper-fixed --extend models/truckloads.py --vary units_per_truck=48,60 --show trucks
"""

import pyomo.environ as pyo


def extend(m: pyo.ConcreteModel) -> None:
    m.units_per_truck = pyo.Param(initialize=48, mutable=True, within=pyo.PositiveReals)
    m.trucks = pyo.Var(domain=pyo.PositiveIntegers, bounds=(1, 50), initialize=3)
    m.full_trucks = pyo.Constraint(expr=m.Q == m.units_per_truck * m.trucks)
