"""What each party pays for what happened, under the names of `Result.breakdown`."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.optimize import brentq

from jels_pyomo.model.policy import Policy
from jels_pyomo.parameters import Parameters
from jels_pyomo.studies.simulation.operation import Operation
from jels_pyomo.studies.simulation.shelf import Deliveries
from jels_pyomo.studies.simulation.stock import Array, Batches, Lots, area_under

Entries = Iterator[tuple[str, Array | float]]


def batch_costs(
    p: Parameters, operation: Operation, lots: Lots, batches: Batches, seen: Deliveries | None
) -> dict[tuple[str, str], Array]:
    """By party and term, what each batch cost. `seen` is None where demand is certain."""
    shape = lots.size.shape
    buyers = _buyer_pays_for_each_lot(p, operation, lots, batches, seen)
    vendors = _vendor_pays_for_each_batch(p, operation, lots, batches)
    return {("buyer", term): np.broadcast_to(paid, shape).sum(-1) for term, paid in buyers} | {
        ("vendor", term): np.broadcast_to(paid, shape[:-1]) for term, paid in vendors
    }


def _buyer_pays_for_each_lot(
    p: Parameters, operation: Operation, lots: Lots, batches: Batches, seen: Deliveries | None
) -> Entries:
    yield "shipping", p.F
    yield "inspection", p.c_i * lots.size
    yield "buyer_escapes", p.c_ab * lots.escapes
    held = area_under(lots.rejected_path())
    if seen is None:
        held += area_under(lots.passed_path()) + area_under(lots.returned_path())
        yield "buyer_holding", p.h_b * held
    else:
        held += seen.unit_years_on_hand + lots.escapes * seen.years
        # Safety stock is what a lot finds on arrival. It is a part of the stock that was held.
        safety = seen.net_stock * lots.lasts
        yield "buyer_holding", p.h_b * (held - safety)
        yield "safety_holding", p.h_b * safety
        if p.shortage_cost is not None:
            yield "shortages", p.shortage_cost * seen.short
    if operation.reordering and operation.reordering.cuts:
        yield "lead_time_cutting", sum(years * price for years, price in operation.reordering.cuts)
    if operation.backlog is not None:
        asked, got = lots.owed_paths()
        yield "backordering", p.backorder_cost * (area_under(asked) - area_under(got))
    if operation.trucks:
        yield "trucking", p.truck_cost * operation.trucks
    if p.freight_rates:
        breaks, rates = np.transpose(p.freight_rates)
        yield "freight", lots.size * rates[np.searchsorted(breaks, lots.size, side="right") - 1]
    if p.shipment_policy == "consignment":
        yield "consigned_holding", p.h_b * area_under(batches.unopened_path())


def _vendor_pays_for_each_batch(
    p: Parameters, operation: Operation, lots: Lots, batches: Batches
) -> Entries:
    yield "setups", operation.policy.S
    yield "defects", p.c_w * lots.defective.sum(-1)
    yield "false_rejects", p.c_r * lots.false_rejects.sum(-1)
    yield "vendor_escapes", p.c_av * lots.escapes.sum(-1)
    yield "vendor_holding", p.h_v * area_under(batches.vendor_path())
    yield "capital", _interest(p, operation.policy) * batches.spans.sum(-1)
    if orders := operation.material_orders:
        yield "material_ordering", p.material_order_cost * orders
        held = orders * area_under(batches.material_path(orders))
        yield "material_holding", p.material_holding_cost * held
    if p.unit_production_cost is not None:
        yield "production", p.unit_production_cost * lots.size.sum(-1)


def _interest(p: Parameters, policy: Policy) -> float:
    """A year's, on the money that it takes to lower q and S to the policy's."""
    options = ((p.q0, policy.q, p.delta), (p.S, policy.S, p.setup_efficiency))
    return sum(
        p.i * _where_it_falls_to(level / base, lambda x: math.exp(-x)) / efficiency
        for base, level, efficiency in options
        if level < base
    )


def revenue(p: Parameters, demand: float) -> float:
    """A year's, at the price at which customers buy this much."""
    sales = {
        "linear": lambda price: p.l - p.m * price,
        "isoelastic": lambda price: p.l * np.float64(price) ** -p.m,
        "exponential": lambda price: p.l * math.exp(-p.m * price),
    }
    with np.errstate(divide="ignore", over="ignore"):
        return demand * _where_it_falls_to(demand, sales[p.demand_curve or "linear"])


def _where_it_falls_to(level: float, curve: Callable[[float], float]) -> float:
    """The model writes out each curve's inverse. This finds it from the curve itself."""
    if curve(0) <= level:
        return 0.0
    high = 1.0
    while curve(high) > level:
        high *= 2
    while curve(high / 2) <= level:
        high /= 2
    return brentq(lambda x: curve(x) - level, high / 2, high, xtol=1e-15 * high)
