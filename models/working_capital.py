"""A budget for the money tied up in stock.

jels solve paper-fixed --extend models/working_capital.py --set stock_budget=80000
"""

import pyomo.environ as pyo

import jels_pyomo as jels


def extend(m: pyo.ConcreteModel) -> None:
    m.money_per_unit = pyo.Param(initialize=40, mutable=True, within=pyo.NonNegativeReals)
    m.stock_budget = pyo.Param(initialize=100_000, mutable=True, within=pyo.NonNegativeReals)
    stock = jels.quantities(m).buyer_stock + jels.quantities(m).vendor_stock
    m.working_capital = pyo.Constraint(expr=m.money_per_unit * stock <= m.stock_budget)
