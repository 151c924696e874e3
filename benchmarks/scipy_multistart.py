"""The baseline for a table with one part: what a careful user would write for one row with SciPy.

The cost is in plain floats, with the backlog and the safety factor for a shortage cost solved out.
From each start SLSQP descends with fractional counts, and then branches on them. Each freight
rate, and the line that never stops, is a problem of its own. A holding rate and a carbon price
are folded into the costs beforehand. It knows no limits but a minimum order and a carbon cap.
"""

import math
import random
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from statistics import NormalDist

from scipy.optimize import minimize

NORMAL = NormalDist()
COUNTS = ("trucks", "packs", "n", "j")
# Each emission factor, and the costs to which a carbon price adds it.
FACTORS = {
    "emissions_per_shipment": ["F"],
    "emissions_per_setup": ["S"],
    "emissions_per_unit_made": ["unit_production_cost"],
    "emissions_per_unit_wasted": ["c_w", "c_r"],
    "buyer_holding_emissions": ["h_b"],
    "vendor_holding_emissions": ["h_v"],
}
Ranges = dict[str, tuple[float, float]]  # Of logarithms, bar k, the cuts and the taper.


def normal_loss(k: float) -> float:
    return NORMAL.pdf(k) - k * NORMAL.cdf(-k)


def safety(s: dict, v: dict, T: float) -> tuple[float, float]:
    """k and G(k). In the worst case the variable is asinh(k), for k can be in the hundreds."""
    worst, k = s.get("demand_distribution") == "worst_case", v.get("k", s.get("safety_factor"))
    if k is None:
        each = s["shortage_cost"] + s.get("lost_share", 0) * (
            s.get("lost_sale_cost", 0) + s["h_b"] * T
        )
        risk = min(s["h_b"] * T / each, 0.5)
        k = (0.5 - risk) / math.sqrt(risk * (1 - risk)) if worst else -NORMAL.inv_cdf(risk)
    elif worst and "k" in v:
        k = math.sinh(k)
    return k, 0.5 / (math.hypot(1, k) + k) if worst else normal_loss(k)


def lots(policy: str, n: float, rho: float, taper: float) -> tuple[float, float]:
    """The first lot and sum(Q_j^2) / B, over the mean lot. The last is rho^-steps first lots."""
    steps, fall = n**taper - 1, -math.log(rho) if rho else 0
    if steps * fall < 1e-12:
        return 1, 1
    if policy == "geometric":
        growing, last, each = n, 1.0, fall * steps / (n - 1)
    else:
        growing, last, each = steps // 1 + 1, math.exp(-fall * (steps % 1)), fall
    total = last * math.expm1(-growing * each) / math.expm1(-each) + n - growing
    squares = last**2 * math.expm1(-2 * growing * each) / math.expm1(-2 * each) + n - growing
    return math.exp(-fall * steps) * n / total, squares * n / total**2


def uncertainty(s: dict, v: dict, Q: float) -> tuple[float, float]:
    """The spread of demand in the lead time, and what the cuts cost for each shipment."""
    L, cost = s["lead_time"] + s.get("lead_time_per_unit", 0) * Q, 0.0
    for index, (years, each) in enumerate(s.get("lead_time_cuts", ())):
        L, cost = L - years * v[f"cut {index}"], cost + years * each * v[f"cut {index}"]
    spread = s["demand_sd"] * math.sqrt(max(L, 0))
    return math.hypot(spread, s["D"] * s["lead_time_sd"]) if "lead_time_sd" in s else spread, cost


def quality(s: dict, q: float) -> tuple[float, float, float, float]:
    """u, the share of a lot that waits as rejects, sigma, and the cost of a unit."""
    each_unit, repaired = s["c_i"], s.get("repair_share", 0)
    if "rework_share" in s:
        each_unit += s["rework_cost"] * s["rework_share"] * q / 2
        q *= 1 - s["rework_share"]
    g, e1, e2, y2 = q / 2, s["alpha"] / 2, s["beta"] / 2, q * q / 3
    each_unit += s["c_w"] * g + s["c_r"] * (1 - g) * e1 + (s["c_ab"] + s["c_av"]) * g * e2
    rejects, a = (1 - g) * e1 + g * (1 - e2), (1 - repaired) * s["alpha"]
    u = (1 - g) * (1 - e1) + repaired * rejects
    squares = (1 - q + y2) * (1 - a + a * a / 3) + (g - y2) * (2 - a) * (e2 + repaired * (1 - e2))
    if repaired:
        each_unit += s["repair_cost"] * repaired * rejects
        squares += (
            y2 * repaired * (repaired * (1 - 2 * e2 + 4 * e2**2 / 3) + 2 * e2 - 8 * e2**2 / 3)
        )
    return u, (1 - repaired) * rejects, squares / (2 * u), each_unit


def pace(s: dict, q: float) -> float:
    """The line's years for each unit."""
    if "rework_rate" in s:
        return 1 / s["P"] + s["rework_share"] * q / (2 * s["rework_rate"])
    return 1 / s["P"]


def decays(s: dict) -> bool:
    return "buyer_decay_rate" in s or "vendor_decay_rate" in s


def cycle(s: dict, Q: float, u: float) -> tuple[float, float]:
    """Under decay: T, and the share of the line's rate that has each lot ready in time."""
    buyer, vendor, T = s.get("buyer_decay_rate"), s.get("vendor_decay_rate"), u * Q / s["D"]
    T = math.log1p(buyer * T) / buyer if buyer else T
    return T, Q / s["P"] / (-math.expm1(-vendor * T) / vendor if vendor else T)


def loss_with_decay(s: dict, v: dict, rate: float) -> float:
    q, Q = math.exp(v["q"]), math.exp(v["Q"])
    u, rejects, sigma, each_unit = quality(s, q)
    T, load = cycle(s, Q, u)
    f, n = Q / T, math.exp(v["n"]) if "n" in v else math.inf
    total = f * (each_unit + rate) + s["i"] * math.log(s["q0"] / q) / s["delta"]
    total += (s["F"] + s["S"] / n) / T + s["h_b"] * Q * (f / s["x"] * rejects + sigma)
    if theta := s.get("buyer_decay_rate"):
        total += (s["h_b"] / theta + s["buyer_spoilage_cost"]) * (u * f - s["D"])
        total -= s["h_b"] * Q * u / 2
    if not (theta := s.get("vendor_decay_rate")):
        rho = min(load, 1)
        return total + s["h_v"] * Q * (rho + (n - 1) * (1 - rho) if "n" in v else 1) / 2
    # A line that is too slow counts as just fast enough, or passing its capacity would pay.
    a, made = theta * T, s["P"] * max(load, 1)
    if "n" in v and load < 1:
        first = theta * Q / (made - theta * Q) * math.expm1(-n * a) / math.expm1(-a)
        rise = (n - 1) * a  # Kept out of the exponential where that would overflow.
        run = math.log1p(first * math.exp(rise)) if rise < 500 else rise + math.log(first)
        made *= run / (n * a)
    return total + (s["h_v"] / theta + s["vendor_spoilage_cost"] + s["c_w"] * q / 2) * (made - f)


def loss(s: dict, v: dict, rate: float) -> float:
    """Cost less revenue. Without an n, the line never stops."""
    q, h_b = math.exp(v["q"]), s["h_b"]
    Q = math.exp(v["Q"]) if "Q" in v else s["pack_size"] * math.exp(v["packs"])
    u, rejects, sigma, each_unit = quality(s, q)
    f = math.exp(v["f"]) if "f" in v else s["D"] / u
    rho, T = min(f * pace(s, q), 1), Q / f
    n, idle = (math.exp(v["n"]), 1 - rho) if "n" in v else (1e30, 0)
    psi = f / s["x"] * rejects + sigma
    first, square = lots(s["shipment_policy"], n, rho, v["taper"]) if "taper" in v else (1, 1)
    buyer, vendor = psi * square, rho * first + (n * idle - square) / 2
    each_lot = s["F"] + s["S"] / n
    total = f * (each_unit + rate + s.get("unit_production_cost", 0))
    total += s["i"] * math.log(s["q0"] / q) / s["delta"]
    if "delayed_shipments" in s:
        late = min(s["delayed_shipments"], n - 1)
        kept = rho / 2 + idle * late * (late + 1) / (2 * n)
        buyer, vendor = buyer + vendor - kept, kept
    elif "backorder_cost" in s:
        buyer -= u * (1 - f / s["x"]) * h_b / (2 * (h_b + s["backorder_cost"]))
    elif "trucks" in v:
        each_lot += s["truck_cost"] * math.exp(v["trucks"])
    elif "j" in v:
        batch = n * Q / math.exp(v["j"])
        total += s["material_order_cost"] * f / batch + s["material_holding_cost"] * batch * rho / 2
    elif "material_order_cost" in s:
        total += math.sqrt(2 * s["material_order_cost"] * f * s["material_holding_cost"])
    elif "demand_sd" in s:
        spread, cuts = uncertainty(s, v, Q)
        k, lost = v.get("k", s.get("safety_factor")), s.get("lost_share", 0)
        if k is None or lost or "demand_distribution" in s:
            k, short = safety(s, v, T)
            each_short = s.get("shortage_cost", 0) + lost * (s.get("lost_sale_cost", 0) + h_b * T)
            each_lot += each_short * spread * short
        total, each_lot = total + h_b * k * spread, each_lot + cuts
    elif "credit_period" in s:
        c, M = s["wholesale_price"], s["credit_period"]
        earned, mu = s.get("selling_price", c) * s["interest_earned"], min(T, M)
        total += s["D"] * M * (c * s["vendor_interest"] - earned)
        total += s["D"] * (earned - c * s["interest_charged"]) * mu * (1 - mu / (2 * T))
    elif s.get("demand_curve") == "isoelastic":
        total -= f * u * (s["l"] / (f * u)) ** (1 / s["m"])
    elif s.get("demand_curve") == "exponential":
        total -= f * u * math.log(s["l"] / (f * u)) / s["m"]
    return total + each_lot / T + Q * (h_b * buyer + s["h_v"] * vendor)


def emissions(s: dict, v: dict) -> float:
    Q, (u, rejects, sigma, _) = math.exp(v["Q"]), quality(s, math.exp(v["q"]))
    f = s["D"] / u
    rho = min(f / s["P"], 1)
    n, idle = (math.exp(v["n"]), 1 - rho) if "n" in v else (1e30, 0)
    e_F, e_S, e_p, e_w, e_b, e_v = s["factors"]
    held = e_b * (f / s["x"] * rejects + sigma) + e_v * (rho + (n - 1) * idle) / 2
    return (e_F + e_S / n) * f / Q + e_p * f + e_w * (f - s["D"]) + Q * held


def slack(s: dict, v: dict) -> float:
    """Of the trucks' capacity, the carbon cap, the fill rate, or else of the line under decay."""
    if "trucks" in v:
        return v["trucks"] + math.log(s["truck_capacity"]) - v["Q"]
    if "carbon_cap" in s:
        return math.log(s["carbon_cap"] / emissions(s, v))
    Q, u = math.exp(v["Q"]), (1 - math.exp(v["q"]) / 2) * (1 - s["alpha"] / 2)
    if "k" in v:
        return 1 - uncertainty(s, v, Q)[0] * safety(s, v, 0)[1] / ((1 - s["fill_rate"]) * Q * u)
    T, load = cycle(s, Q, u)
    return -math.log(max(load, Q / T / s["x"]))


def folded(s: dict) -> dict:
    """With a holding rate and a carbon price in the costs that they change."""
    s = dict(s)
    for cost, value in (("h_b", "buyer_unit_value"), ("h_v", "vendor_unit_value")):
        if value in s:
            s[cost] = s["holding_rate"] * s[value]
    if "carbon_price" in s or "carbon_cap" in s:
        s["factors"] = [s.get(name, 0) for name in FACTORS]
        for factor, costs in FACTORS.items():
            for cost in costs:
                s[cost] = s.get(cost, 0) + s.get("carbon_price", 0) * s.get(factor, 0)
    return s


def highest_q(s: dict, years: Callable[[float], float]) -> float:
    """Where demand takes all of a station's time. Its years for a unit are linear in q."""
    at_0, at_1 = (quality(s, q)[0] - s["D"] * years(q) for q in (0, 1))
    return at_0 / (at_0 - at_1) if at_0 > at_1 else math.inf


def problems(s: dict) -> Iterator[tuple[Ranges, float]]:
    """The ranges of each smooth problem, and its freight rate."""
    top, full, inspected = min(s["P"], s["x"]), math.inf, math.inf
    if "D" in s:
        full, inspected = highest_q(s, partial(pace, s)), highest_q(s, lambda _: 1 / s["x"])
    q = math.log(min(s["q0"], full, inspected))
    shared = {f"cut {index}": (0, 1) for index in range(len(s.get("lead_time_cuts", ())))}
    shared |= {"k": (0, 12 if "demand_distribution" in s else 6)} if "fill_rate" in s else {}
    shared |= {"trucks": (0, 7)} if "truck_cost" in s else {}
    stops, runs_on = {"q": (q - 15, q), "n": (0, 9)}, {"q": (q, q)}
    stops |= {"taper": (0, 1)} if s.get("shipment_policy") in ("geometric", "free") else {}
    stops |= {"j": (0, 12)} if "material_order_cost" in s else {}
    if "l" in s:
        stops["f"] = math.log(top) - 25, math.log(top)
        runs_on = {"q": stops["q"], "f": (math.log(top), math.log(top))}
    can_run_on = top == s["P"] if "l" in s else full <= min(s["q0"], inspected)
    if decays(s):
        # The buyer's decay can fill any line, and the vendor's takes what a line has to spare.
        runs_on = {"q": stops["q"]}
        can_run_on = top == s["P"] or "vendor_decay_rate" in s
    least = s.get("min_shipment_size", 1e-6)
    for (size, rate), (end, _) in pairwise([*s.get("freight_rates", [(0, 0)]), (1e9, 0)]):
        lot = {"Q": (math.log(max(size, least)), math.log(end))}
        if "pack_size" in s:
            lot = {"packs": (math.log(math.ceil(least / s["pack_size"])), 21)}
        for own in [runs_on, stops] if can_run_on else [stops]:
            yield shared | own | lot, rate


def starting_point(s: dict, ranges: Ranges, shares: Iterator[float]) -> list[float]:
    """Around the economic lot size, where a share of one half is a sensible guess."""
    flow = math.log(s["D"]) if "D" in s else ranges["f"][1] - 3 * next(shares)
    lot = (math.log(2 * s["F"] / s["h_b"]) + flow) / 2
    likely = dict.fromkeys((*COUNTS, "k"), (0, 3)) | {"Q": (lot - 1, lot + 2), "f": (flow, flow)}
    if "packs" in ranges:
        likely["packs"] = tuple(end - math.log(s["pack_size"]) for end in likely["Q"])
    likely["q"] = ranges["q"][1] - 3, ranges["q"][1]
    ends = (likely.get(name, (0, 1)) for name in ranges)
    return [low + (high - low) * next(shares) for low, high in ends]


def least_loss(s: dict, starts: int) -> float:
    s, best, roots = folded(s), 0.0 if "l" in s else math.inf, set()
    cost = loss_with_decay if decays(s) else loss
    limited = decays(s) or any(name in s for name in ("truck_cost", "fill_rate", "carbon_cap"))

    def branch(ranges: Ranges, rate: float, z: list[float], root: bool = False) -> None:
        nonlocal best

        def named(z: list[float]) -> dict:
            return dict(zip(ranges, map(float, z), strict=True))

        z = [min(max(x, low), high) for x, (low, high) in zip(z, ranges.values(), strict=True)]
        size = abs(cost(s, named(z), rate))
        fills = "n" not in ranges and decays(s) and "vendor_decay_rate" not in s
        limit = {"type": "eq" if fills else "ineq", "fun": lambda z: slack(s, named(z))}
        found = minimize(
            lambda z: cost(s, named(z), rate) / size,
            z,
            method="SLSQP",
            bounds=list(ranges.values()),
            constraints=[limit] if limited else [],
            options={"ftol": 1e-11},
        )
        value, v = found.fun * size, named(found.x)
        if value >= best - 1e-8 * abs(value) or (limited and slack(s, v) < -1e-7):
            return
        if fills and slack(s, v) > 1e-7:
            return
        if root and f"{value:.6e}" in roots:
            return
        roots.add(f"{value:.6e}")
        counts = {name: math.exp(v[name]) for name in COUNTS if name in v}
        name = next((name for name, x in counts.items() if abs(x - round(x)) > 1e-7 * x), None)
        if name is None:
            best = value
            return
        (low, high), below = ranges[name], math.floor(counts[name])
        sides = [(low, math.log(below)), (min(math.log(below + 1), high), high)]
        for side in sides[:: 1 if counts[name] - below < 0.5 else -1]:
            branch(ranges | {name: side}, rate, found.x)

    rng = random.Random(0)
    for start in range(starts):
        shares = iter(rng.random if start else lambda: 0.5, None)
        for ranges, rate in problems(s):
            branch(ranges, rate, starting_point(s, ranges, shares), root=True)
    return best - s.get("carbon_price", 0) * s.get("carbon_allowance", 0)
