"""The buyer pays less for each unit of a large order, and less interest on it.

jels solve models/quantity-discounts.toml --extend models/quantity_discounts.py --show unit_price
jels solve models/quantity-discounts.toml --extend models/quantity_discounts.py --set incremental=1

The seller is an outsider here. Between the vendor and the buyer a price is only a transfer.
"""

import pyomo.environ as pyo

import jels_pyomo as jels


def extend(m: pyo.ConcreteModel) -> None:
    numbers = {"list_price": 0.75, "break_1": 400, "price_1": 0.72, "break_2": 800, "price_2": 0.68}
    for name, value in (numbers | {"interest": 0.3}).items():
        m.add_component(name, pyo.Param(initialize=value, mutable=True, within=pyo.PositiveReals))
    # With 0, a discount covers all the units. With 1, it covers those beyond its break.
    m.incremental = pyo.Param(initialize=0, mutable=True, within=pyo.Binary)

    steps = [(m.break_1, m.list_price - m.price_1), (m.break_2, m.price_1 - m.price_2)]
    discounts = [
        pyo.Expr_if(m.Q >= size, cut * (1 - m.incremental * size / m.Q), 0) for size, cut in steps
    ]
    m.unit_price = pyo.Expression(expr=m.list_price - sum(discounts))
    stock = jels.quantities(m).buyer_stock
    jels.add_cost(m, "buyer", "purchases", m.unit_price * m.f)
    jels.add_cost(m, "buyer", "interest_on_stock", m.interest * m.unit_price * stock)
