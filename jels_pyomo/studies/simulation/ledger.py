"""What each party pays for what happened, under the names of `Result.breakdown`."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.optimize import brentq

from jels_pyomo.model.policy import Policy
from jels_pyomo.parameters import Parameters
from jels_pyomo.parts import added_parts
from jels_pyomo.studies.simulation.operation import Operation
from jels_pyomo.studies.simulation.shelf import Deliveries
from jels_pyomo.studies.simulation.stock import Array, Batches, Lots, area_under

Entries = Iterator[tuple[str, Array | float]]


def batch_costs(
    p: Parameters, operation: Operation, lots: Lots, batches: Batches, seen: Deliveries | None
) -> dict[tuple[str, str], Array]:
    """By party and term, what each batch cost. `seen` is None where demand is certain."""
    shape = lots.size.shape
    buyers = dict(_buyer_pays_for_each_lot(p, operation, lots, batches, seen))
    vendors = dict(_vendor_pays_for_each_batch(p, operation, lots, batches))
    if p.carbon_price is not None:
        buyers["buyer_carbon"] = p.carbon_price * _buyer_emits(p, lots, batches, seen)
        vendors["vendor_carbon"] = p.carbon_price * _vendor_emits(p, lots, batches)
    if p.carbon_allowance is not None:
        vendors["allowance"] = -p.carbon_price * p.carbon_allowance * batches.spans.sum(-1)
    if p.credit_period is not None:
        buyers |= _buyer_gains_on_credit(p, lots)
        owed = p.c * lots.demand * lots.lasts.sum(-1)
        vendors["credit_given"] = owed * (p.vendor_interest or 0) * p.credit_period
    return {("buyer", term): np.broadcast_to(x, shape).sum(-1) for term, x in buyers.items()} | {
        ("vendor", term): np.broadcast_to(x, shape[:-1]) for term, x in vendors.items()
    }


def batch_outcomes(
    p: Parameters, lots: Lots, batches: Batches, seen: Deliveries | None
) -> dict[str, Array]:
    """What each batch emitted and spoiled, where the scenario has those."""
    outcomes, names = {}, [part.name for part in added_parts(p)]
    if "carbon" in names:
        buyers = _buyer_emits(p, lots, batches, seen).sum(-1)
        outcomes["emissions"] = buyers + _vendor_emits(p, lots, batches)
    if "decay" in names:
        outcomes["spoiled"] = (lots.spoiled + batches.units_made - lots.size).sum(-1)
    return outcomes


def _unit_years_opened(lots: Lots, seen: Deliveries | None) -> Array:
    """What the buyer holds from the opening of each lot to that of the next."""
    rejected = area_under(lots.rejected_path())
    if seen is None:
        return rejected + lots.unit_years_passed
    return rejected + seen.unit_years_on_hand + lots.escapes * seen.years


def _buyer_emits(p: Parameters, lots: Lots, batches: Batches, seen: Deliveries | None) -> Array:
    held = _unit_years_opened(lots, seen) + area_under(batches.unopened_path())
    return (p.emissions_per_shipment or 0) + (p.buyer_holding_emissions or 0) * held


def _vendor_emits(p: Parameters, lots: Lots, batches: Batches) -> Array:
    sold = lots.usable - lots.spoiled
    each_lot = (
        (p.emissions_per_unit_made or 0) * batches.units_made
        + (p.emissions_per_unit_wasted or 0) * (batches.units_made - sold)
        + (p.vendor_holding_emissions or 0) * batches.unit_years_stored
    )
    return (p.emissions_per_setup or 0) + each_lot.sum(-1)


def _buyer_gains_on_credit(p: Parameters, lots: Lots) -> dict[str, Array]:
    """Until an invoice is due, its takings earn interest and its unsold units cost none."""
    D, due = lots.demand, np.full_like(lots.lasts, p.credit_period)
    price = p.c if p.selling_price is None else p.selling_price
    if p.demand is None:
        price = revenue(p, D) / D
    selling = np.minimum(lots.lasts, due)
    times = np.stack([0 * due, selling, due], -1)
    sold = D * np.stack([0 * due, selling, selling], -1)
    unsold = D * lots.lasts[..., None] - sold
    return {
        "interest_income": -price * (p.interest_earned or 0) * area_under((times, sold)),
        "interest_spared": -p.c * (p.interest_charged or 0) * area_under((times, unsold)),
    }


def _buyer_pays_for_each_lot(
    p: Parameters, operation: Operation, lots: Lots, batches: Batches, seen: Deliveries | None
) -> Entries:
    yield "shipping", p.F
    yield "inspection", p.c_i * lots.size
    yield "buyer_escapes", p.c_ab * lots.escapes
    held = _unit_years_opened(lots, seen)
    if seen is None:
        yield "buyer_holding", p.h_b * held
    else:
        # Safety stock is what a lot finds on arrival. It is a part of the stock that was held.
        lost = (p.lost_share or 0) * seen.short
        safety = (seen.net_stock + lost) * lots.lasts
        yield "buyer_holding", p.h_b * (held - safety)
        yield "safety_holding", p.h_b * safety
        if p.shortage_cost is not None:
            yield "shortages", p.shortage_cost * seen.short
        if p.lost_sale_cost is not None:
            yield "lost_sales", p.lost_sale_cost * lost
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
    if p.repair_share is not None:
        yield "repairs", (p.repair_cost or 0) * lots.repaired
    if p.buyer_decay_rate or p.vendor_decay_rate:
        yield "buyer_spoilage", (p.buyer_spoilage_cost or 0) * lots.spoiled


def _vendor_pays_for_each_batch(
    p: Parameters, operation: Operation, lots: Lots, batches: Batches
) -> Entries:
    yield "setups", operation.policy.S
    # The units that spoil in the store were as often defective as those that are shipped.
    made_for_each = batches.units_made / lots.size
    yield "defects", p.c_w * (lots.defective * made_for_each).sum(-1)
    yield "false_rejects", p.c_r * lots.false_rejects.sum(-1)
    yield "vendor_escapes", p.c_av * lots.escapes.sum(-1)
    yield "vendor_holding", p.h_v * batches.unit_years_stored.sum(-1)
    yield "capital", _interest(p, operation.policy) * batches.spans.sum(-1)
    if orders := operation.material_orders:
        yield "material_ordering", p.material_order_cost * orders
        held = orders * area_under(batches.material_path(orders))
        yield "material_holding", p.material_holding_cost * held
    if p.unit_production_cost is not None:
        yield "production", p.unit_production_cost * batches.units_made.sum(-1)
    if p.rework_share is not None:
        yield "reworking", (p.rework_cost or 0) * (lots.reworked * made_for_each).sum(-1)
    if p.buyer_decay_rate or p.vendor_decay_rate:
        spoiled = (batches.units_made - lots.size).sum(-1)
        yield "vendor_spoilage", (p.vendor_spoilage_cost or 0) * spoiled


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
