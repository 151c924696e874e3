"""A cap on yearly emissions from deliveries, set-ups and scrap.

jels solve paper-fixed --extend models/carbon_cap.py --set cap_kg=4200 --show emissions
"""

import pyomo.environ as pyo

import jels_pyomo as jels

KG_PER_DELIVERY = 120
KG_PER_SETUP = 4000
KG_PER_DEFECTIVE_UNIT = 25


def extend(m: pyo.ConcreteModel) -> None:
    """The shadow price is what one more kilogram would save, at the same n."""
    m.cap_kg = pyo.Param(initialize=4000, mutable=True, within=pyo.NonNegativeReals)
    m.emissions = pyo.Expression(
        expr=KG_PER_DELIVERY / m.T
        + KG_PER_SETUP / (m.n * m.T)
        + KG_PER_DEFECTIVE_UNIT * jels.quantities(m).made * m.q / 2
    )
    m.carbon_cap = pyo.Constraint(expr=m.emissions <= m.cap_kg)
