"""The buyer pays a tax on its mean stock. It is listed before the parts that adjust that."""

import pyomo.environ as pyo

from jels_pyomo.inputs.fields import POSITIVE, named
from jels_pyomo.model.quantities import quantity
from jels_pyomo.model.roles import Role, mark
from jels_pyomo.parts.part import Part, Report


def pose(m, b):
    b.taxed = pyo.Expression(expr=quantity(m, "buyer_stock"))
    b.stock_tax = pyo.Expression(expr=b.toy_tax * b.taxed)
    mark(Role.BUYER_COST, b.stock_tax)


PART = Part(
    name="toy_stock_tax",
    party="buyer",
    fields=(named("toy_tax", "money per unit and year", POSITIVE, sample=1),),
    pose=pose,
    reports=(Report("toy_taxed_stock", "units", lambda b: b.taxed),),
)
