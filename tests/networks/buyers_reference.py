"""An independent brute force for many buyers. Only `misses` calls the package."""

from functools import reduce

import numpy as np
import pandas as pd
from scipy.optimize import differential_evolution
from scipy.special import ndtr, ndtri

import jels_pyomo as jels
from tests.reference import DEFAULTS, terms

ENDLESS = 1e20
K = np.linspace(6, 0, 20001)


def normal_loss(k):
    return np.exp(-k * k / 2) / np.sqrt(2 * np.pi) - k * ndtr(-k)


LOG_LOSS = np.log(normal_loss(K))


def revenue(s, D):
    if s.get("demand_curve") == "isoelastic":
        return D * (s["l"] / D) ** (1 / s["m"])
    if s.get("demand_curve") == "exponential":
        return D * np.log(s["l"] / D) / s["m"]
    return D * (s["l"] - D) / s["m"] if "l" in s else 0


def uncertainty(s, D, T, room):
    """The cheapest cuts come first. Each is tried in thirds, unless the `years_cut` are given."""
    cuts = sorted(s.get("lead_time_cuts", ()), key=lambda cut: cut[1])
    years, paid = np.cumsum([(0, 0), *((y, y * price) for y, price in cuts)], axis=0).T
    thirds = np.interp(np.arange(3 * len(cuts) + 1) / 3, range(len(years)), years)
    best = np.inf
    for cut in s.get("years_cut", thirds):
        sd = s["demand_sd"] * np.sqrt(s["lead_time"] - cut)
        k, short = s.get("safety_factor"), s.get("shortage_cost", 0)
        if short:
            k = np.minimum(-ndtri(np.minimum(s["h_b"] * T / short, 0.5)), room / sd).clip(0)
        elif k is None:
            k = np.interp(np.log((1 - s["fill_rate"]) * D * T / sd), LOG_LOSS, K)
        cost = s["h_b"] * k * sd + (short * sd * normal_loss(k) + np.interp(cut, years, paid)) / T
        best = np.minimum(best, np.where(k * sd <= room + 1e-7 * s["buyer_space"], cost, np.inf))
    return best


def buyers_loss(s, q, D, T):
    """With what the vendor pays for each of this buyer's units."""
    f, _, psi, own, vendors, _ = terms(s, q, D)
    Q = f * T
    loss = s["F"] / T + f * (own + vendors) + s["h_b"] * Q * psi - revenue(s, D)
    if "truck_cost" in s:
        loss = loss + s["truck_cost"] * np.ceil(Q / s["truck_capacity"] - 1e-12) / T
    if "freight_rates" in s:
        sizes, rates = np.transpose(s["freight_rates"])
        loss = loss + f * rates[np.searchsorted(sizes, Q * (1 + 1e-12), "right") - 1]
    if "backorder_cost" in s:
        loss = (
            loss - D * T * (1 - f / s["x"]) * s["h_b"] ** 2 / (s["h_b"] + s["backorder_cost"]) / 2
        )
    if "demand_sd" in s:
        loss = loss + uncertainty(s, D, T, s["buyer_space"] - Q)
    return np.where((Q <= s["buyer_space"] * (1 + 1e-9)) & (f <= s["x"] * (1 + 1e-9)), loss, np.inf)


def loss_at(rows, vendor, C, q, demands, shipments):
    """The cost less any revenue. The arguments broadcast, and `shipments` has one for each row."""
    v = DEFAULTS | vendor
    buyers = [v | row for row in rows]
    flows = [terms(s, q, D)[0] for s, D in zip(buyers, demands, strict=True)]
    f, invested = sum(flows), terms(buyers[0], q, demands[0])[5]
    rho, S, spare = f / v["P"], v["S"], v["investment_budget"] - invested
    rho = np.where((abs(rho - 1) < 1e-6) & (C == ENDLESS), 1, rho)
    if eta := v["setup_efficiency"]:
        S = np.clip(v["i"] * C / eta, S * np.exp(-eta * np.maximum(spare, 0)), S)
        invested = invested + np.log(v["S"] / S) / eta
    loss = S / C + v["i"] * invested + v.get("unit_production_cost", 0) * f
    if "material_order_cost" in v:
        a, b = v["material_order_cost"] / C, v["material_holding_cost"] * f * C * rho / 2
        j = np.floor(np.sqrt(b / a)).clip(1)
        loss = loss + np.minimum(a * j + b / j, a * (j + 1) + b / (j + 1))
    each, peaks = [], []
    for s, flow, D, n in zip(buyers, flows, demands, shipments, strict=True):
        Q = flow * C / n
        each.append(buyers_loss(s, q, D, C / n) + v["h_v"] * Q * (rho + (n - 1) * (1 - rho)) / 2)
        peaks.append(Q * (1 + (n - 1) * (1 - rho)))
    fits = (reduce(np.add, peaks) <= v["vendor_space"] * (1 + 1e-7)) & (rho <= 1 + 1e-9)
    return np.where(fits & (spare >= -1e-6), loss + reduce(np.add, each), np.inf)


def loss_of_plan(rows, vendor, plan):
    if plan.status == "continuous":
        C = ENDLESS
        shipments = (
            C / plan.table.get("interval", pd.Series([plan.interval] * len(rows)))
        ).tolist()
    elif plan.shipments:
        C, shipments = plan.interval * plan.shipments, [plan.shipments] * len(rows)
    else:
        C, shipments = plan.interval, plan.table["shipments"].tolist()
    demands = plan.table["demand"].tolist()
    sizes = plan.table["shipment_size"].to_numpy()
    flows = [
        terms(DEFAULTS | vendor | r, plan.defect_bound, D)[0]
        for r, D in zip(rows, demands, strict=True)
    ]
    assert np.allclose(np.multiply(flows, C) / shipments, sizes, rtol=2e-7)
    # The reported size is exactly on a full load or a break, and f T only within a rounding error.
    demands = np.multiply(demands, sizes * shipments / C) / flows
    rows = [
        r | {"years_cut": [r["lead_time"] - plan.table["result_lead_time"][j]]}
        if "lead_time" in r
        else r
        for j, r in enumerate(rows)
    ]
    return float(loss_at(rows, vendor, C, plan.defect_bound, demands, shipments))


def least(loss, ranges, samples=600):
    """The best of a sample, in logarithms, then evolves."""
    ranges = np.log(ranges)
    sample = np.random.default_rng(0).uniform(*ranges.T, (samples, len(ranges)))
    best = sample[loss(sample.T).argsort()[:40]]
    settings = {"vectorized": True, "updating": "deferred", "polish": False, "seed": 0}
    return differential_evolution(loss, ranges, init=best, tol=1e-9, maxiter=400, **settings).fun


def brute_force(rows, vendor, own, most):
    """Every combination of up to `most` shipments, and the line that priced buyers keep busy."""
    counts = np.arange(1.0, min(most, vendor.get("max_shipments", most)) + 1)
    shipments = np.ix_(*[counts] * len(rows)) if own else [counts] * len(rows)
    q0, priced = vendor.get("q0", 0), [j for j, row in enumerate(rows) if "l" in row]
    ranges = [(q0 * 1e-5, q0)] * (invests := bool(q0 and vendor.get("delta")))
    ranges += [(top / 1e3, top) for top in (min(rows[j]["l"], vendor["P"]) for j in priced)]

    def decisions(z):
        rest = list(z)
        q = rest.pop(0) if invests else q0
        return q, [row["D"] if "D" in row else rest.pop(0) for row in rows], rest

    def finite(z):
        q, demands, (C,) = decisions(np.exp(z).reshape(len(z), -1, *[1] * shipments[0].ndim))
        return loss_at(rows, vendor, C, q, demands, shipments).reshape(len(C), -1).min(axis=1)

    def endless(z):
        q, demands, intervals = decisions(np.exp(z))
        flows = [terms(DEFAULTS | vendor | r, q, D)[0] for r, D in zip(rows, demands, strict=True)]
        scale = 1 + (vendor["P"] - sum(flows)) / sum(flows[j] for j in priced)
        demands = [D * scale if j in priced else D for j, D in enumerate(demands)]
        each = [ENDLESS / T for T in intervals] * (1 if own else len(rows))
        return np.nan_to_num(loss_at(rows, vendor, ENDLESS, q, demands, each), nan=np.inf)

    best = least(finite, [*ranges, (1e-2, 10)])
    if priced and "max_shipments" not in vendor:
        return min(best, least(endless, ranges + [(1e-3, 3)] * (len(rows) if own else 1)))
    return best


def random_chain(seed, parts):
    """Two or three unlike buyers and their vendor, often with prices and limits that bind."""
    rng = np.random.default_rng(seed)

    def spread(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    def sometimes(chance, **values):
        return values if rng.random() < chance else {}

    def parts_for(D, lot, F, h_b):
        service = [{"shortage_cost": h_b * spread(0.5, 10)}, {"fill_rate": 1 - spread(1e-3, 0.03)}]
        uncertain = {"demand_sd": D * spread(0.03, 0.3), "lead_time": 0.06}
        uncertain |= rng.choice([*service, {"safety_factor": 1.5}])
        uncertain |= sometimes(0.5, lead_time_cuts=((0.02, F * spread(2, 50)), (0.03, F * 40)))
        rate, size = F / lot * spread(0.5, 5), lot * spread(0.7, 2)
        return (
            rng.choice([{}, uncertain, {"backorder_cost": h_b * spread(0.5, 10)}])
            | sometimes(0.45, truck_capacity=lot * spread(0.3, 2), truck_cost=F * spread(0.2, 4))
            | sometimes(0.35, freight_rates=((0, rate), (size, 0.8 * rate), (2 * size, 0.6 * rate)))
        )

    rows, total, priced = [], 0, rng.random() < 0.4
    for _ in range(rng.integers(2, 4)):
        D, F, h_b = spread(200, 5000), spread(10, 300), spread(2, 20)
        lot, price, total = np.sqrt(2 * F * D / h_b), spread(15, 100), total + D
        row = {"F": F, "h_b": h_b, "x": D * spread(3, 50), "c_i": spread(0.05, 1)}
        row |= {"alpha": rng.uniform(0, 0.1), "beta": rng.uniform(0, 0.2), "c_ab": spread(1, 50)}
        markets = [
            {"l": 2 * D, "m": D / price},
            {"l": 3 * D, "m": 1 / price, "demand_curve": "exponential"},
            {"l": D * (price / 4) ** 2, "m": 2, "demand_curve": "isoelastic"},
        ]
        row |= (
            rng.choice(markets[: 3 if parts else 1]) if priced and rng.random() < 0.8 else {"D": D}
        )
        row |= sometimes(0.2, buyer_space=lot * spread(0.5, 1.5) + D / 8 * parts)
        rows.append(row | (parts_for(D, lot, F, h_b) if parts else {}))
    vendor = {"P": total * spread(1.3, 6), "S": spread(100, 3000), "h_v": spread(1, 10), "i": 0.1}
    vendor |= {"c_w": spread(0.5, 20), "c_r": spread(1, 30), "q0": rng.uniform(0, 0.25)}
    batch = np.sqrt(2 * vendor["S"] * total / vendor["h_v"])
    vendor |= sometimes(0.6, delta=spread(1e-4, 3e-3))
    vendor |= sometimes(0.2, setup_efficiency=spread(1e-4, 1e-3))
    vendor |= sometimes(0.2, investment_budget=spread(100, 3000))
    vendor |= sometimes(0.25, vendor_space=batch * spread(0.3, 1))
    vendor |= sometimes(0.25, max_shipments=int(rng.integers(2, 8)))
    material = {"material_order_cost": spread(20, 500), "material_holding_cost": spread(0.5, 8)}
    vendor |= sometimes(0.4 * parts, **material)
    return rows, vendor | sometimes(0.4 * parts, unit_production_cost=spread(0.5, 5))


def misses(seed, frequencies, **changes):
    """How far a plan falls short of brute force, and how far its objective is from its own cost.

    Both are relative. Brute force tries only so many shipments, so the plan may beat it. Two seeds
    in three have parts.
    """
    rows, vendor = random_chain(seed, parts=seed % 3 > 0)
    vendor |= changes
    plan = jels.solve_buyers(pd.DataFrame(rows), vendor, frequencies=frequencies)
    loss = plan.objective * (-1 if any("l" in row for row in rows) else 1)
    own = frequencies == "own"
    with np.errstate(all="ignore"):
        best = brute_force(rows, vendor, own, most=14 if own and len(rows) > 2 else 40)
        return max(loss - best, 0) / abs(best), abs(loss_of_plan(rows, vendor, plan) / loss - 1)
