"""Records drawn from known parameters, unit by unit, with no formula of the package."""

import warnings
from collections import Counter

import numpy as np
import pandas as pd

import jels_pyomo as jels

BASE = {"D": 24000, "P": 60000, "S": 1800, "F": 140, "h_v": 4.5, "h_b": 7}
BASE |= {"alpha": 0.04, "beta": 0.3}
CURVES = {
    "linear": (50000, 800, lambda price: 50000 - 800 * price),
    "exponential": (100000, 0.05, lambda price: 100000 * np.exp(-0.05 * price)),
    "isoelastic": (2e7, 2, lambda price: 2e7 / price**2),
}


def lots(random, count, q0=0.08, sizes=(50, 200, 1000), alpha=0.04, beta=0.3):
    inspected = random.choice(sizes, count)
    bad = random.binomial(inspected, random.uniform(0, q0, count))
    passed = random.binomial(bad, random.uniform(0, beta, count))
    wronged = random.binomial(inspected - bad, random.uniform(0, alpha, count))
    return pd.DataFrame({"inspected": inspected, "rejected": bad - passed + wronged})


def sales(random, count, freq="7D", in_a_year=365.25 / 7, sd=600, curve=None):
    frame = pd.DataFrame({"date": pd.date_range("2022-01-03", periods=count, freq=freq)})
    demand = 24000
    if curve:
        frame["price"] = random.uniform(22, 38, count).round(2)
        demand = CURVES[curve][2](frame["price"])
    return frame.assign(quantity=random.normal(demand / in_a_year, sd / in_a_year**0.5, count))


def orders(random, count, in_a_year=200_000):
    """A Poisson stream of orders for 1 to 9 units."""
    days = np.cumsum(random.exponential(365.25 / in_a_year, count))
    dates = pd.Timestamp("2022-01-03") + pd.to_timedelta((days * 86400).astype(int), "s")
    return pd.DataFrame({"date": dates, "quantity": random.integers(1, 10, count)})


def _curve_case(curve):
    truth = dict(zip(("demand_intercept", "demand_slope"), CURVES[curve], strict=False))
    return lambda r: {"sales": sales(r, 40, curve=curve)}, truth, {"demand_curve": curve}


_STEADY = {"demand": 24000, "demand_sd": 600}
# How to draw the records, the truth, and what the base needs.
CASES = {
    "30 lots": (lambda r: {"lots": lots(r, 30)}, {"base_defect_bound": 0.08}, {}),
    "8 lots": (lambda r: {"lots": lots(r, 8)}, {"base_defect_bound": 0.08}, {}),
    "2,000 lots": (lambda r: {"lots": lots(r, 2000)}, {"base_defect_bound": 0.08}, {}),
    "rare rejects": (
        lambda r: {"lots": lots(r, 60, 0.006, [50], alpha=0)},
        {"base_defect_bound": 0.006},
        {"alpha": 0},
    ),
    "24 months": (lambda r: {"sales": sales(r, 24, "MS", 12)}, _STEADY, {}),
    "52 weeks": (lambda r: {"sales": sales(r, 52)}, _STEADY, {}),
    "120 working days": (
        lambda r: {"sales": sales(r, 120, "B", 260.9, 300)},
        _STEADY | {"demand_sd": 300},
        {},
    ),
    "100 orders": (
        lambda r: {"sales": orders(r, 100, 80)},
        {"demand": 400, "demand_sd": (80 * 285 / 9) ** 0.5},
        {},
    ),
} | {f"{curve} curve": _curve_case(curve) for curve in CURVES}


def coverage(case, trials):
    """For each parameter, the share of the intervals that hold its true value."""
    draw, truth, changes = CASES[case]
    random, hits = np.random.default_rng(1), Counter()
    for seed in range(trials):
        with warnings.catch_warnings(action="ignore", category=jels.Notice):
            table = jels.fit(**draw(random), base=BASE | changes, seed=seed).table
        for name, _, low, high in table.to_numpy():
            hits[name] += low <= truth[name] <= high
    return {name: hits[name] / trials for name in truth}
