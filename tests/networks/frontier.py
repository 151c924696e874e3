"""A brute force for a few products that share one store. It has no code of the package's.

Each product's policies are listed on a grid, with no defects. A dynamic programme then divides
the store, so the answer is a feasible plan that is a little worse than the best.
"""

import itertools
import math

import numpy as np
from scipy.stats import norm

SHIPMENTS = range(1, 7)


def policies(s, Q, n, D, k):
    """The loss, the buyer's peak and the vendor's, for each schedule and set of cuts."""
    rho = D / s["P"]
    loss = D * (s["F"] + s["S"] / n) / Q - (D * (s["l"] - D) / s["m"] if "l" in s else 0)
    if "truck_cost" in s:
        loss = loss + s["truck_cost"] * np.ceil(Q / s["truck_capacity"] - 1e-12) * D / Q
    if "freight_rates" in s:
        sizes, rates = np.array(s["freight_rates"]).T
        loss = loss + D * rates[np.searchsorted(sizes, Q, side="right") - 1]
    if "material_order_cost" in s:
        A, h_r = s["material_order_cost"], s["material_holding_cost"]
        each = [A * j * D / (n * Q) + h_r * n * Q * rho / (2 * j) for j in range(1, 16)]
        loss = loss + np.min(each, axis=0)
    b = s.get("backorder_cost")
    h_b, h_v = s["h_b"] * b / (s["h_b"] + b) if b else s["h_b"], s["h_v"]
    waiting, peak = Q * (n - 1) * (1 - rho) / 2, Q * (1 + (n - 1) * (1 - rho))
    equal = loss + h_b * Q / 2 + h_v * (Q * rho / 2 + waiting)
    if s.get("shipment_policy") == "consignment":
        yield equal + (h_b - h_v) * waiting, peak, Q
    elif s.get("shipment_policy") == "geometric":
        for power in np.linspace(0, 1, 41):
            lots = [rho ** (-power * j) for j in range(n)]
            first = n * Q / sum(lots)
            square = first**2 * sum(x * x for x in lots) / (n * Q)
            stock = rho * first + n * Q * (1 - rho) / 2 - square / 2
            peak = rho * first + (1 - rho) * n * Q
            yield loss + h_b * square / 2 + h_v * stock, first * lots[-1], peak
    elif "demand_sd" in s:
        short = norm.pdf(k) - k * norm.sf(k)
        cuts = s.get("lead_time_cuts", ())
        for taken in itertools.product((0, 1), repeat=len(cuts)):
            chosen = list(itertools.compress(cuts, taken))
            sd = s["demand_sd"] * math.sqrt(s["lead_time"] - sum(years for years, _ in chosen))
            per_lot = s["shortage_cost"] * sd * short + sum(map(math.prod, chosen))
            yield equal + h_b * k * sd + per_lot * D / Q, Q + k * sd, peak
    else:
        yield equal, Q, peak


def least_by_space(s, store, limit, steps):
    """The least loss of one product within each whole number of steps of the store."""
    edges = [s.get("truck_capacity", 1) * j for j in range(1, 9)]
    edges += [size for size, _ in s.get("freight_rates", ())[1:]]
    Q = np.concatenate([np.geomspace(5, 1200, 700), edges])[:, None, None]
    D = np.linspace(0.02, 0.6, 60)[:, None] * s["l"] if "l" in s else s["D"]
    k = np.linspace(0, 3, 41) if "demand_sd" in s else 0
    least = np.full(steps + 2, 0.0 if "l" in s else math.inf)
    for n in SHIPMENTS:
        for loss, *peaks in policies(s, Q, n, D, k):
            loss, peak = np.broadcast_arrays(loss, peaks[store == "vendor_space"])
            needed = np.ceil(s.get("space_per_unit", 1) * peak / limit * steps).clip(max=steps + 1)
            np.minimum.at(least, needed.astype(int).ravel(), loss.ravel())
    return np.minimum.accumulate(least[:-1])


def least_loss(rows, store, limit, steps=2000):
    total, *others = (least_by_space(s, store, limit, steps) for s in rows)
    for least in others:
        total = np.array([(total[: j + 1] + least[j::-1]).min() for j in range(steps + 1)])
    return total[-1]
