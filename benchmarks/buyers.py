"""Many buyers at their own frequencies, and with parts. Times are CPU seconds.

Takes `speed` or `accuracy`, to run only that.
"""

import sys
import time

import numpy as np
import pandas as pd

import jels_pyomo as jels
from benchmarks.common import random_table, verdict
from jels_pyomo.model.buyers import VENDOR_FIELDS
from tests.networks.buyers_reference import misses


def case(size: int, priced: bool, parts: bool) -> tuple[pd.DataFrame, dict[str, float]]:
    """With parts, every buyer has trucks, and then uncertain demand, backorders or rates."""
    table = random_table(size, priced)
    table = table.drop(columns=[field.symbol for field in VENDOR_FIELDS], errors="ignore")
    market = table["l" if priced else "D"]
    vendor = {"P": 2 * market.sum(), "S": 1e6, "h_v": 2, "q0": 0.1, "delta": 1e-5, "i": 0.1}
    if not parts:
        return table, vendor
    lot, kind = np.sqrt(2 * table["F"] * market / table["h_b"]), table.index % 3
    rates = [((0, 2), (size, 1.9), (3 * size, 1.85)) for size in lot]
    table = table.assign(
        truck_capacity=lot,
        truck_cost=table["F"],
        demand_sd=(market / 20).where(kind == 0),
        lead_time=np.where(kind == 0, 0.03, np.nan),
        fill_rate=np.where(kind == 0, 0.99, np.nan),
        backorder_cost=(4 * table["h_b"]).where(kind == 1),
        freight_rates=pd.Series(rates).where(kind == 2),
    )
    return table, vendor | {"material_order_cost": 1e5, "material_holding_cost": 1}


def measure(size: int, priced: bool, parts: bool, frequencies: str) -> None:
    seconds = []
    for rows in (size // 10, size):
        start = time.process_time()
        plan = jels.solve_buyers(*case(rows, priced, parts), frequencies=frequencies)
        seconds.append(time.process_time() - start)
    few, many = seconds
    kind = f"model {2 if priced else 1} {'with' if parts else 'without'} parts"
    verdict(
        f"{size} buyers of {kind}, {frequencies}, in 30 s",
        f"{many:.1f} s; {many / few:.1f} times the time of {size // 10}; "
        f"objective {plan.objective:,.2f}",
        many < 30 and plan.status == "optimal",
    )


def speed() -> None:
    for priced in (False, True):
        measure(200, priced, False, "own")
        for frequencies in ("common", "own"):
            measure(50, priced, True, frequencies)
            measure(200, priced, True, frequencies)


def accuracy() -> None:
    """Two or three buyers."""
    for frequencies in ("common", "own"):
        seeds = range(96)
        short, wrong = np.transpose([misses(seed, frequencies) for seed in seeds])
        verdict(
            f"{len(seeds)} random chains, {frequencies}, within 1e-3 of brute force",
            f"{(short > 1e-6).sum()} miss by over 1e-6, the worst by {short.max():.1e}; "
            f"objectives are within {wrong.max():.1e} of their plans' costs",
            short.max() < 1e-3 and wrong.max() < 1e-6,
        )


if __name__ == "__main__":
    for name in sys.argv[1:] or ("speed", "accuracy"):
        {"speed": speed, "accuracy": accuracy}[name]()
