"""The buyer pays each invoice M = credit_period years after its lot arrives.

Until then it earns interest on its takings, and pays none on its stock. With mu = min(T, M), a
unit waits unsold for  w = mu (1 - mu / (2 T))  years of the credit period, on average.

    buyer's cost  += -revenue interest_earned (M - w) - c D interest_charged w
    vendor's cost += c D vendor_interest M

h_b includes the interest on stock, so the second term takes back what the credit spares.
"""

from functools import partial

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from jels_pyomo.inputs.fields import NON_NEGATIVE, Rule, absent, named
from jels_pyomo.inputs.spelling.prose import days_meant, duration
from jels_pyomo.model import costs
from jels_pyomo.model.roles import Role, mark
from jels_pyomo.parts.part import Part


def pose(m: BlockData, b: BlockData) -> None:
    M, purchases = b.credit_period, costs.purchases(m, m.D)
    takings = m.revenue if m.D.ctype is pyo.Var else getattr(b, "selling_price", m.c) * m.D
    # min(T, M) with its corner rounded, so that any solver takes it. That moves w by 1e-14 M.
    late = m.Q / m.f - M
    mu = M - (pyo.sqrt(late**2 + 1e-14 * M**2) - late) / 2 if b.shape else 0
    b.unsold = pyo.Expression(expr=mu - mu**2 * (m.f / m.Q) / 2, doc="w, in years")
    b.interest_income = pyo.Expression(expr=-takings * b.interest_earned * (M - b.unsold))
    b.interest_spared = pyo.Expression(expr=-purchases * b.interest_charged * b.unsold)
    b.credit_given = pyo.Expression(expr=purchases * b.vendor_interest * M)
    mark(Role.BUYER_COST, b.interest_income, b.interest_spared)
    mark(Role.VENDOR_COST, b.credit_given)


_rate = partial(named, valid=NON_NEGATIVE, default=0.0, per_year=1, is_share=True)

PART = Part(
    name="trade_credit",
    party=None,
    heading="Trade credit. Give the period, and wholesale_price above.",
    fields=(
        named(
            "credit_period",
            "years from a lot's arrival until it is paid",
            NON_NEGATIVE,
            sample=0.08,
            per_year=-1,
            required=True,
        ),
        _rate("interest_earned", "yearly rate that the buyer earns on takings", sample=0.05),
        _rate("interest_charged", "yearly rate that the buyer pays on stock", sample=0.1),
        _rate("vendor_interest", "yearly rate that waiting costs the vendor", sample=0.08),
        named("selling_price", "money per unit sold, with a fixed demand", NON_NEGATIVE, sample=45),
    ),
    needs=("wholesale_price",),
    rules=(
        Rule(
            "buyer_holding_cost (h_b) includes the interest on stock, so it must be at least "
            "wholesale_price (c) times interest_charged; add that to it",
            lambda p: (p.h_b < p.c * p.interest_charged * (1 - 1e-12)) & (p.h_b > 0) & (p.c > 0),
        ),
        Rule(
            "selling_price goes with a fixed demand; with a demand curve the price is a decision, "
            "so leave it out",
            lambda p: ~absent(p.selling_price) & absent(p.D),
        ),
    ),
    assumes=("lot_spread", "backlog"),
    shape=lambda values: values.credit_period > 0,
    pose=pose,
    notes=lambda m, b, edited: days_meant("credit_period", b.credit_period.value),
    sentences=lambda r: [
        f"The buyer pays {duration(r.parameters.credit_period)} after each delivery."
    ],
)
