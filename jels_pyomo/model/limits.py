"""The built-in limits. Copy one as the start of a constraint of your own.

Every model has them all. A limit that is not set is inf, and no solver sees it.
"""

from typing import Any

import pyomo.environ as pyo

from jels_pyomo.roles import Role, mark


def limit_buyer_space(m: Any) -> None:
    """Q <= buyer_space: a whole shipment must fit in the buyer's store."""
    m.buyer_space_limit = pyo.Constraint(expr=m.buyer_space >= m.Q, doc="the buyer's store")
    mark(Role.SPACE, m.buyer_space_limit)


def limit_vendor_space(m: Any) -> None:
    """Q (1 + (n - 1)(1 - rho)) <= vendor_space: so must the vendor's peak stock in its own."""
    m.vendor_space_limit = pyo.Constraint(
        expr=m.vendor_peak_stock <= m.vendor_space, doc="the vendor's store"
    )
    mark(Role.SPACE, m.vendor_space_limit)


def limit_investment(m: Any) -> None:
    """ln(q0/q) / delta + ln(S0/S) / setup_efficiency <= investment_budget."""
    m.investment_budget_limit = pyo.Constraint(
        expr=m.investment <= m.investment_budget, doc="the money to invest"
    )
    mark(Role.LIMIT, m.investment_budget_limit)


def limit_shipments(m: Any) -> None:
    """n <= max_shipments."""
    m.max_shipments_limit = pyo.Constraint(expr=m.n <= m.max_shipments, doc="shipments per batch")
    mark(Role.LIMIT, m.max_shipments_limit)


def limit_vendor(m: Any) -> None:
    """The three limits on the vendor's decisions."""
    limit_vendor_space(m)
    limit_investment(m)
    limit_shipments(m)
