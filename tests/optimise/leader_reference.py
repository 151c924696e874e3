"""The leading vendor by brute force on both levels. Shares no code with the package.

It tries prices, and lets the buyer try demands, so it knows nothing of slopes or cases.
"""

import numpy as np

from tests.reference import DEFAULTS, random_scenario, terms

ENDLESS = 1e25
_OFF = {"demand_curve": "linear", "unit_production_cost": 0.0, "backorder_cost": np.inf}
_OFF |= {"material_order_cost": 0.0, "freight_rates": ((0, 0.0),)}
_MOST_TRUCKS = 12


def complete(scenario):
    return DEFAULTS | _OFF | scenario


def peak(f, shape, points, zooms, per_zoom=9):
    """The highest f on [0, 1], and where, for each entry of `shape`. Points go on a last axis."""
    at = np.broadcast_to(np.linspace(0, 1, points), (*shape, points))
    width = 1 / (points - 1)
    for _ in range(zooms + 1):
        values = f(at)
        best = np.take_along_axis(at, values.argmax(-1)[..., None], -1)
        at = (best + np.linspace(-width, width, per_zoom)).clip(0, 1)
        width *= 2 / (per_zoom - 1)
    return values.max(-1), best[..., 0]


def retail_price(s, D):
    if s["demand_curve"] == "isoelastic":
        return (s["l"] / D) ** (1 / s["m"])
    return (np.log(s["l"] / D) if s["demand_curve"] == "exponential" else s["l"] - D) / s["m"]


def tariffs(s):
    """Each way to ship: the least and the most Q, the cost of a shipment, and that of a unit."""
    loads = [(np.inf, 0)]
    if "truck_capacity" in s:
        loads = [(t * s["truck_capacity"], t * s["truck_cost"]) for t in range(1, _MOST_TRUCKS)]
    for most, fee in loads:
        for least, rate in s["freight_rates"]:
            if least <= min(most, s["buyer_space"]):
                yield least, min(most, s["buyer_space"]), s["F"] + fee, rate


def buyer_profit(s, c, q, D, tariff, Q=None):
    """And the Q used: the best one unless it is given."""
    least, most, fee, rate = tariff
    f, _, psi, per_unit, *_ = terms(s, q, D)
    saved = D / f * (1 - f / s["x"]) * s["h_b"] / (2 * (s["h_b"] + s["backorder_cost"]))
    holding = s["h_b"] * (psi - saved)
    Q = np.sqrt(fee * f / holding).clip(least, most) if Q is None else Q
    return D * (retail_price(s, D) - c) - f * (per_unit + rate + fee / Q) - holding * Q, Q


def buyer_answer(s, c, q):
    """Its profit, D and Q, for arrays of offers. The profit may be a loss."""
    c, q = (x[..., None] for x in np.broadcast_arrays(c, q))
    top = min(s["P"], s["x"]) * (1 - q / 2) * (1 - s["alpha"] / 2)
    top = np.minimum(top, 1e9 if s["demand_curve"] == "isoelastic" else s["l"])
    answers = []
    for tariff in tariffs(s):

        def at(z, tariff=tariff):
            D = top * np.exp(-24 * z)
            return buyer_profit(s, c, q, D, tariff)[0]

        # A loss shrinks to nothing with D, and must not draw the search from a narrow gain.
        D = top * np.exp(-24 * _last_peak(at, c.shape[:-1])[..., None])
        profit, Q = buyer_profit(s, c, q, D, tariff)
        answers.append(np.array([profit, D, Q])[..., 0])
    answers = np.array(answers)
    return np.take_along_axis(answers, answers[:, :1].argmax(0)[None], 0)[0]


def _last_peak(f, shape):
    """The peak of the largest demand."""
    grid = np.linspace(0, 1, 41) ** 2
    falls = np.diff(f(np.broadcast_to(grid, (*shape, 41))), append=-np.inf) < 0
    first = falls.argmax(-1)
    low, high = grid[(first - 1).clip(0)], grid[(first + 1).clip(0, 40)]
    share = peak(lambda z: f(low[..., None] + z * (high - low)[..., None]), shape, 5, 24, 5)[1]
    return low + share * (high - low)


def vendor_profit(s, c, q, D, Q):
    """With its best n, set-up cost and material orders; -inf if no n fits."""
    c, q, D, Q = (x[..., None] for x in np.broadcast_arrays(c, q, D, Q))
    f, rho, _, _, per_unit, invested = terms(s, q, D)
    idle = np.where(rho > 1 - 1e-12, 0, 1 - rho)

    def profit(n):
        batch, S, money = n * Q, s["S"], invested
        if s["setup_efficiency"]:
            left = np.maximum(s["investment_budget"] - invested, 0)
            S = s["i"] * batch / (s["setup_efficiency"] * f)
            S = S.clip(s["S"] * np.exp(-left * s["setup_efficiency"]), s["S"])
            money = invested + np.log(s["S"] / S) / s["setup_efficiency"]
        cost = S * f / batch + s["h_v"] * Q * (rho + (n - 1) * idle) / 2 + s["i"] * money
        if A := s["material_order_cost"]:
            h = s["material_holding_cost"] * rho / 2
            j = np.floor(batch * np.sqrt(h / (A * f))).clip(1)
            cost += np.minimum(*(A * k * f / batch + h * batch / k for k in (j, j + 1)))
        fits = Q * (1 + (n - 1) * idle) <= s["vendor_space"] * (1 + 1e-7)
        return np.where(fits, c * D - f * (per_unit + s["unit_production_cost"]) - cost, -np.inf)

    counts = np.minimum(np.round(np.geomspace(1, 1e7, 60)), s["max_shipments"])
    n = counts[profit(counts).argmax(-1)][..., None]
    for reach in (0.35, 0.02, 0):
        steps = np.arange(-20, 21) * np.maximum(np.floor(n * reach / 20), 1)
        tried = (n + steps).clip(1, s["max_shipments"])
        n = np.take_along_axis(tried, profit(tried).argmax(-1)[..., None], -1)
    endless = np.where(idle == 0, min(ENDLESS, s["max_shipments"]), n)
    return np.maximum(profit(n), profit(endless))[..., 0]


def best_price(scenario, zooms=7):
    """The vendor's highest profit, which is 0 if it does best not to trade."""
    s = complete(scenario)
    depth = min(s["delta"] * min(s["investment_budget"], 1e99), 14) * (s["q0"] > 0)
    scale = min(s["P"], s["x"], s["l"])
    dearest = retail_price(s, scale * (1e-6 if s["demand_curve"] == "isoelastic" else 1e-4))

    def over_prices(z):
        q = s["q0"] * np.exp(-depth * z[..., None] ** 2)

        def earned(share):
            c = dearest * (1e-7**share if s["demand_curve"] == "isoelastic" else share)
            profit, D, Q = buyer_answer(s, c, q)
            return np.where(profit >= 0, vendor_profit(s, c, q, D, Q), -np.inf)

        return peak(earned, z.shape, 81, zooms + 2)[0]

    if not depth:
        return max(float(over_prices(np.zeros(1))[0]), 0.0)
    return max(float(peak(over_prices, (), 13, zooms - 2)[0]), 0.0)


def random_market(rng):
    """A priced scenario with each limit, curve and part now and then."""
    s = random_scenario(rng, priced=True)
    del s["c"]
    top = max(s["l"] / s["m"], 20 * (s["c_i"] + s["c_w"] * s["q0"] + s["c_r"] * s["alpha"]))
    s["m"], s["P"] = s["l"] / top, s["l"] * rng.choice([0.15, 0.26, 0.4, 1]) * rng.uniform(0.9, 1.1)
    Q = np.sqrt(s["F"] * s["l"] / 2 / s["h_b"])

    def times(low, high):
        return np.exp(rng.uniform(np.log(low), np.log(high)))

    options = [
        {"buyer_space": Q * times(0.3, 1.2)},
        {"vendor_space": Q * times(0.7, 6)},
        {"investment_budget": times(0.3, 3) / (s["delta"] or 1e-3)},
        {"max_shipments": int(times(1, 30))},
        {"x": s["l"] * times(0.12, 0.4)},
        {"setup_efficiency": times(1e-5, 1e-2)},
        {"unit_production_cost": top * times(0.02, 0.8)},
        {"backorder_cost": s["h_b"] * times(0.3, 10)},
        {"material_order_cost": s["S"] * times(0.03, 1), "material_holding_cost": s["h_v"] / 2},
        {"truck_capacity": Q * times(0.4, 3), "truck_cost": s["F"] * times(0.3, 5)},
        {"freight_rates": ((0, top / 50), (Q * times(1.2, 6), top / 50 * times(0.5, 0.98)))},
    ]
    for option in options:
        s |= option if rng.random() < 0.22 else {}
    curve = rng.choice(["linear", "linear", "exponential", "isoelastic"])
    if curve == "exponential":
        s |= {"demand_curve": "exponential", "m": 2 / top}
    if curve == "isoelastic":
        m = rng.uniform(1.3, 4)
        s |= {"demand_curve": "isoelastic", "m": m, "l": s["l"] / 2 * (top / 5) ** m}
        s.setdefault("unit_production_cost", top / 10)
    return s
