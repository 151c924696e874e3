"""Many products under three binding limits, with certain demand or not, and many buyers."""

from functools import partial

import numpy as np
import pandas as pd

import jels_pyomo as jels
from benchmarks.common import random_table, timed, verdict
from jels_pyomo.model.buyers import VENDOR_FIELDS


def product_case(size: int, priced: bool) -> tuple[pd.DataFrame, dict[str, float]]:
    """Each limit is 60% of what the products would use alone."""
    alone = jels.solve_table(random_table(2 * size, priced), method="direct")
    alone = alone[alone["status"] != "infeasible"].head(size)
    Q, n = alone["shipment_size"], alone["shipments"].astype(float).fillna(1)
    peak = Q * (1 + (n - 1) * (1 - Q / alone["interval"] / alone["P"]))
    used = {"buyer_space": Q, "vendor_space": peak, "investment_budget": alone["investment"]}
    return alone.loc[:, :"status"].iloc[:, :-1], {k: 0.6 * v.sum() for k, v in used.items()}


def products(priced: bool) -> None:
    runs = {}
    for size in (100, 1000):
        table, limits = product_case(size, priced)
        runs[size] = timed(partial(jels.solve_products, table, **limits))
    (few, small), (many, plan) = runs.values()
    verdict(
        f"1,000 products of model {1 + priced} in 60 s, gap under 0.1%",
        f"{many:.1f} s, {plan.bound_kind} gap {plan.gap:.1e}; {many / few:.1f} times the time "
        f"of 100 ({few:.1f} s, gap {small.gap:.1e})",
        many < 60 and plan.gap < 1e-3,
    )


def uncertain_products(size: int) -> None:
    """A third of the rows each have a shortage cost, a fill rate and a safety factor."""
    (table, limits), draw = product_case(size, priced=False), np.random.default_rng(1).uniform
    plain, _ = timed(partial(jels.solve_products, table, **limits))
    kind = np.arange(size) % 3
    table = table.assign(
        demand_sd=table["D"] * draw(0.02, 0.2, size),
        lead_time=draw(0.01, 0.1, size),
        shortage_cost=np.where(kind == 0, table["h_b"] * draw(1, 10, size), np.nan),
        fill_rate=np.where(kind == 1, draw(0.9, 0.995, size), np.nan),
        safety_factor=np.where(kind == 2, draw(0.5, 2, size), np.nan),
    )
    seconds, plan = timed(partial(jels.solve_products, table, **limits))
    binding = (plan.shadow_prices["shadow_price"] < 0).sum()
    verdict(
        f"{size:,} products with uncertain demand in 60 s, gap under 0.1%",
        f"{seconds:.1f} s, {plan.bound_kind} gap {plan.gap:.1e}, {binding} limits bind; "
        f"{seconds / plain:.1f} times the time with certain demand",
        seconds < 60 and plan.gap < 1e-3 and binding == len(limits),
    )


def buyers(priced: bool) -> None:
    runs = {}
    for size in (20, 200):
        table = random_table(size, priced).drop(
            columns=[f.symbol for f in VENDOR_FIELDS], errors="ignore"
        )
        market = table["l" if priced else "D"].sum()
        vendor = {"P": 2 * market, "S": 1e6, "h_v": 2, "q0": 0.1, "delta": 1e-5, "i": 0.1}
        runs[size] = timed(partial(jels.solve_buyers, table, vendor))
    (few, _), (many, plan) = runs.values()
    verdict(
        f"200 buyers of model {1 + priced} in 10 s",
        f"{many:.1f} s (n = {plan.shipments}); {many / few:.1f} times the time of 20",
        many < 10 and plan.status == "optimal",
    )


if __name__ == "__main__":
    for work in (buyers, products):
        for priced in (False, True):
            work(priced)
    for size in (100, 1000):
        uncertain_products(size)
