"""What a policy costs under any mixture of the parts. Shares no code with the package.

Scenarios are dicts under the paper's symbols, with `DEFAULTS` filled in.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from tests import reference

EMISSION_FACTORS = [
    f"emissions_per_{each}" for each in ("shipment", "setup", "unit_made", "unit_wasted")
]
EMISSION_FACTORS += ["buyer_holding_emissions", "vendor_holding_emissions"]
DEFAULTS = reference.DEFAULTS | {
    "lead_time_per_unit": 0.0,
    "lead_time_cuts": (),
    "unit_production_cost": 0.0,
    "shipment_policy": "equal",
    "delayed_shipments": 0,
    "demand_curve": "linear",
    "demand_distribution": "normal",
    "rework_rate": np.inf,
    "carbon_cap": np.inf,
}
for names in (
    ["min_shipment_size", "carbon_price", "carbon_allowance", *EMISSION_FACTORS],
    ["credit_period", "interest_earned", "interest_charged", "vendor_interest"],
    ["buyer_decay_rate", "vendor_decay_rate", "buyer_spoilage_cost", "vendor_spoilage_cost"],
    ["rework_share", "rework_cost", "repair_share", "repair_cost"],
    ["lead_time_sd", "lost_share", "lost_sale_cost"],
):
    DEFAULTS |= dict.fromkeys(names, 0.0)
ENDLESS = 1e25  # The n of a line that never stops.
ROUNDING = 1e-9  # A lot this close to a full load or a freight break is on it.


class Policy(NamedTuple):
    """Numbers, or arrays that broadcast. A decision that is None is chosen best."""

    n: float
    Q: float
    q: float
    f: float  # D / u. The buyer's decay makes the true flow larger.
    saved: float = 0.0  # Years cut from the lead time, the cheapest first.
    taper: float = 0.0  # From 0 for equal lots to 1 for the fastest growth.
    k: float | None = None
    S: float | None = None
    w: float | None = None
    j: float | None = None
    sizes: np.ndarray | None = None  # Every lot, in place of `taper`.
    full: bool = False  # Tells the search to keep the line at capacity as Q moves.


class Outcome(NamedTuple):
    loss: float  # Cost less revenue.
    slacks: dict  # Relative to each limit; negative where it is passed.
    figures: dict  # Under the names of a Result's fields.


def normal_loss(k):
    return np.exp(-k * k / 2) / np.sqrt(2 * np.pi) - k * ndtr(-k)


_FACTORS = np.linspace(9, 0, 901)
_LOG_LOSSES = np.log(normal_loss(_FACTORS))


def factor_for(loss):
    """The least k >= 0 whose normal loss is at most this."""
    k = np.interp(np.log(loss), _LOG_LOSSES, _FACTORS)
    return np.clip(k + (normal_loss(k) - loss) / ndtr(-k), 0, 9)


def worst_case_loss(k):
    return 0.5 / (np.sqrt(1 + k * k) + k)


def is_uncertain(s):
    return "demand_sd" in s or s["lead_time_sd"] > 0


def decays(s):
    return s["buyer_decay_rate"] > 0 or s["vendor_decay_rate"] > 0


def allowance(s):
    """What the carbon allowance sells for, with or without trade."""
    return s["carbon_price"] * s["carbon_allowance"]


def holding_cost(s, party):
    """For each unit and year, with the price of what it emits."""
    value = s.get(f"{party}_unit_value")
    cost = s[f"h_{party[0]}"] if value is None else s["holding_rate"] * value
    return cost + s["carbon_price"] * s[f"{party}_holding_emissions"]


def _rejected(s, g):
    return (1 - g) * s["alpha"] / 2 + g * (1 - s["beta"] / 2)


def usable(s, q):
    g = (1 - s["rework_share"]) * q / 2
    passed = (1 - g) * (1 - s["alpha"] / 2)
    return passed + s["repair_share"] * _rejected(s, g) if s["repair_share"] else passed


def pace(s, q):
    """The years that the line takes for each unit, with its rework."""
    return 1 / s["P"] + s["rework_share"] * q / (2 * s["rework_rate"])


def buyer_stock(s, q, f):
    """Psi, with exact moments."""
    u = usable(s, q)
    q, repaired, beta = (1 - s["rework_share"]) * q, s["repair_share"], s["beta"]
    a, e2, y2 = (1 - repaired) * s["alpha"], beta / 2, q * q / 3
    square = (1 - q + y2) * (1 - a + a * a / 3)
    square = square + (q / 2 - y2) * (2 * (1 - a / 2) * (e2 + repaired * (1 - e2)))
    square = square + y2 * (
        repaired**2 * (1 - beta + beta**2 / 3) + 2 * repaired * (e2 - beta**2 / 3)
    )
    rejected = _rejected(s, q / 2) * (1 - repaired)
    return f / s["x"] * rejected + square / (2 * u)


def _unit_costs(s, q):
    """For each unit shipped, and for each unit made."""
    g = (1 - s["rework_share"]) * q / 2
    shipped = (
        s["c_i"] + s["c_r"] * s["alpha"] / 2 * (1 - g) + (s["c_ab"] + s["c_av"]) * s["beta"] / 2 * g
    )
    made = s["unit_production_cost"] + s["c_w"] * g
    if s["repair_share"]:
        shipped = shipped + s["repair_cost"] * s["repair_share"] * _rejected(s, g)
    if s["rework_share"]:
        made = made + s["rework_cost"] * s["rework_share"] * q / 2
    return shipped, made


def _exp_rest(x):
    """exp(x) - 1 - x, to nearly every digit."""
    series = np.polyval([1 / math.factorial(j) for j in range(8, 1, -1)], np.clip(x, -1, 1))
    return np.where(np.abs(x) < 0.01, x * x * series, np.expm1(x) - x)


def _log_rest(x):
    """x - ln(1 + x), to nearly every digit."""
    return _exp_rest(np.log1p(x))


def interval(s, p):
    rate = s["buyer_decay_rate"]
    return np.log1p(rate * p.Q / p.f) / rate if rate else p.Q / p.f


def load(s, p):
    """The share of the line's rate that it takes to have each lot ready in time.

    It is rho, unless the vendor's stock decays.
    """
    rate, T = s["vendor_decay_rate"], interval(s, p)
    return p.Q * pace(s, p.q) / (-np.expm1(-rate * T) / rate if rate else T)


def capacity_moves(s):
    """Whether the capacity ties two decisions together, and so is no bound on one."""
    reworks = pace(s, s["q0"]) > pace(s, 0)
    return (decays(s) and pace(s, s["q0"]) > 0) or (reworks and "l" in s)


def full_flow(s, Q, q):
    """The D / u at which lots of this size just fill the line."""
    buyer, vendor, T = s["buyer_decay_rate"], s["vendor_decay_rate"], Q * pace(s, q)
    if vendor:
        T = -np.log1p(-np.minimum(vendor * T, 1 - 1e-12)) / vendor
    return Q / (np.expm1(np.minimum(buyer * T, 100)) / buyer if buyer else T)


def _decaying_vendor_stock(s, p, T, busy):
    """(f_v - f) / rate. A load over 1 counts as 1, or passing the capacity would pay."""
    rate, n = s["vendor_decay_rate"], p.n
    busy = np.where(busy > 1 - 1e-14, 1, busy)
    a = rate * T
    b = -busy * np.expm1(-a)  # rate * Q / P
    first = b / np.maximum(1 - b, 1e-16)
    # Each form is of rate * (t_p / n - Q / P). In logarithms, exp(n a) cannot overflow.
    log_lots = (n - 1) * a + np.log(np.expm1(-n * a) / np.expm1(-a))
    long_run = np.logaddexp(0, np.log(first) + log_lots) / n - b
    # In a short run that difference loses its digits, so its leading terms are cancelled first.
    small = np.minimum(a, 0.1 / n)
    extra = (_exp_rest(n * small) - n * _exp_rest(small)) / np.expm1(small)
    short_run = (first * (extra + n * b) - _log_rest(first * (n + extra))) / n
    endless = _exp_rest(-a) - (1 - busy) * np.expm1(-a)
    spare = np.where(n >= ENDLESS, endless, np.where(n * a < 0.1, short_run, long_run))
    return p.Q * spare / (a * b)


def price_at(s, D):
    if s["demand_curve"] == "isoelastic":
        return (s["l"] / D) ** (1 / s["m"])
    return (np.log(s["l"] / D) if s["demand_curve"] == "exponential" else s["l"] - D) / s["m"]


def cut_curve(s):
    """The years saved and their cost for a shipment, as each cut is taken in turn."""
    cuts = sorted(s["lead_time_cuts"], key=lambda cut: cut[1])
    return np.cumsum([(0, 0), *((years, years * cost) for years, cost in cuts)], axis=0).T


def freight_bracket(s, Q):
    return np.searchsorted([size for size, _ in s["freight_rates"]], Q * (1 + ROUNDING)) - 1


def tapers(s):
    return s["shipment_policy"] in ("geometric", "free") and pace(s, s["q0"]) > 0


def _lots(s, p, rho):
    """The first lot, sum(Q_j^2) / B and the largest lot, each as a multiple of the mean."""
    if p.sizes is not None:
        return p.sizes[0] / p.Q, p.sizes @ p.sizes / p.sizes.sum() / p.Q, p.sizes.max() / p.Q
    if not tapers(s):
        return 1.0, 1.0, 1.0

    def series(count, fall):
        return np.expm1(-count * fall) / np.expm1(-fall)

    # The largest lot is 1, and is rho^-steps times the first.
    steps, fall = (p.n**p.taper - 1) * (p.n < ENDLESS), np.maximum(-np.log(rho), 1e-100)
    if s["shipment_policy"] == "geometric":
        each = np.maximum(fall * steps / np.maximum(p.n - 1, 1), 1e-100)
        total, squares = series(p.n, each), series(p.n, 2 * each)
    else:
        growing, last = np.floor(steps) + 1, np.exp(-fall * (steps % 1))
        total = last * series(growing, fall) + p.n - growing
        squares = last**2 * series(growing, 2 * fall) + p.n - growing
    return np.exp(-fall * steps) * p.n / total, squares / total**2 * p.n, p.n / total


def stocks(s, p, rho, psi):
    """The buyer's and the vendor's mean stock, and their peaks, for each unit of Q."""
    n, idle = p.n, np.maximum(1 - rho, 0) * (p.n < ENDLESS)
    first, square, largest = _lots(s, p, rho)
    vendor = rho * first + n * idle / 2 - square / 2
    if s["shipment_policy"] != "consignment":
        return psi * square, vendor, largest, rho * first + n * idle
    # On a line that never stops, each lot is made just as it is needed: none is early or late.
    late, u = np.minimum(s["delayed_shipments"], n - 1) * (n < ENDLESS), usable(s, p.q)
    early = (n - late - 1) * (n < ENDLESS)
    kept = rho / 2 + idle * late * (late + 1) / (2 * n)
    return psi + vendor - kept, kept, 1 + early * (1 - u * rho), np.maximum(1, late)


def _best_factor(s, p, D, T, spread):
    h_b, worst = holding_cost(s, "buyer"), s["demand_distribution"] == "worst_case"
    k = 0.0
    if "fill_rate" not in s or s["lost_share"]:
        each_short = s.get("shortage_cost", 0) + s["lost_share"] * (s["lost_sale_cost"] + h_b * T)
        risk = np.minimum(h_b * T / np.maximum(each_short, 1e-100), 0.5)  # The slope of -G.
        k = (0.5 - risk) / np.sqrt(risk * (1 - risk)) if worst else -ndtri(risk)
        k = np.clip((s["buyer_space"] - p.Q) / spread, 0, k)
    if "fill_rate" in s:
        most = (1 - s["fill_rate"]) * D * T / spread
        k = np.maximum(k, 1 / (4 * most) - most if worst else factor_for(most))
    return k


def _uncertainty(s, p, D, T, figures):
    """The stock that uncertain demand adds, and the yearly cost of shortages and cuts."""
    years, costs = cut_curve(s)
    L = np.maximum(s["lead_time"] - p.saved + s["lead_time_per_unit"] * p.Q, 0)
    spread = np.sqrt(s.get("demand_sd", 0) ** 2 * L + (D * s["lead_time_sd"]) ** 2 + 1e-200)
    k = s.get("safety_factor", p.k)
    if k is None:
        k = _best_factor(s, p, D, T, spread)
    short = spread * (normal_loss if s["demand_distribution"] == "normal" else worst_case_loss)(k)
    figures |= {"safety_factor": k, "safety_stock": k * spread, "lead_time": L}
    figures |= {"reorder_point": D * L + k * spread, "fill_rate": 1 - short / (D * T)}
    each_short = s.get("shortage_cost", 0) + s["lost_share"] * s["lost_sale_cost"]
    each_order = each_short * short + np.interp(p.saved, years, costs)
    return k * spread + s["lost_share"] * short, each_order / T


def _credit(s, D, T, figures):
    c, M = s.get("c", s.get("wholesale_price")), s["credit_period"]
    earned = figures.get("price", s.get("selling_price", c)) * s["interest_earned"]
    mu = np.minimum(T, M)
    buyer = -earned * M + (earned - c * s["interest_charged"]) * mu * (1 - mu / (2 * T))
    return D * (buyer + c * s["vendor_interest"] * M)


def best_backlog(s, f):
    h_b = holding_cost(s, "buyer")
    return np.maximum(1 - f / s["x"], 0) * h_b / (h_b + s["backorder_cost"])


def _material(s, p, rho, figures):
    batch = p.n * p.Q
    ordering = s["material_order_cost"] * p.f / batch
    holding = s["material_holding_cost"] * batch * rho / 2
    j = np.floor(0.5 + np.sqrt(0.25 + holding / ordering)) if p.j is None else p.j
    figures["material_orders"] = j
    return ordering * j + holding / j


def outcome(s, p):
    """What a policy costs, and how it stands to each limit."""
    n, Q, u, T = p.n, p.Q, usable(s, p.q), interval(s, p)
    buyer_rate, vendor_rate = s["buyer_decay_rate"], s["vendor_decay_rate"]
    D, f = p.f * u, Q / T if buyer_rate else p.f
    rho = load(s, p) if vendor_rate else f * pace(s, p.q)
    invested = np.log(s["q0"] / p.q) / s["delta"] if s["delta"] * s["q0"] > 0 else 0 * p.q
    S = s["S"]
    if (eta := s["setup_efficiency"]) and S:
        least = S * np.exp(-eta * np.maximum(s["investment_budget"] - invested, 0))
        S = np.clip(s["i"] * n * T / eta, least, S) if p.S is None else p.S
        invested = invested + np.log(s["S"] / S) / eta
    buyer, vendor, buyer_peak, vendor_peak = stocks(s, p, rho, buyer_stock(s, p.q, f))
    buyer, vendor, made = Q * buyer, Q * vendor, f
    loss = s["i"] * invested + (s["F"] + S / n) / T
    figures, slacks = {"interval": T, "investment": invested, "setup_cost": S}, {}
    if buyer_rate:
        figures["spoiled"] = D * _log_rest(buyer_rate * Q / p.f) / (buyer_rate * T)  # u f - D
        buyer = buyer + figures["spoiled"] / buyer_rate - Q * u / 2
        loss = loss + s["buyer_spoilage_cost"] * figures["spoiled"]
        if s["x"] < np.inf:
            slacks["inspection"] = np.log(s["x"] / f)
    if vendor_rate:
        vendor = _decaying_vendor_stock(s, p, T, rho)
        made = f + vendor_rate * vendor
        figures["spoiled"] = figures.get("spoiled", 0) + vendor_rate * vendor
        loss = loss + s["vendor_spoilage_cost"] * vendor_rate * vendor
    if capacity_moves(s):
        slacks["capacity"] = -np.log(rho)
    if "l" in s:
        figures["price"] = price_at(s, D)
        loss = loss - D * figures["price"]
    if s["credit_period"]:
        loss = loss + _credit(s, D, T, figures)
    if is_uncertain(s):
        stock, cost = _uncertainty(s, p, D, T, figures)
        buyer, loss = buyer + stock, loss + cost
    if "fill_rate" in s:
        slacks["fill_rate"] = (figures["fill_rate"] - s["fill_rate"]) / (1 - s["fill_rate"])
    if "backorder_cost" in s:
        w = best_backlog(s, f) if p.w is None else p.w
        owed = Q * u * w * w / (2 * np.maximum(1 - f / s["x"], 1e-100))
        figures["backlog"] = w * u * Q
        buyer, loss = buyer + owed - figures["backlog"], loss + s["backorder_cost"] * owed
    if "truck_cost" in s:
        figures["trucks"] = np.ceil(Q / s["truck_capacity"] * (1 - ROUNDING))
        loss = loss + s["truck_cost"] * figures["trucks"] / T
    if "freight_rates" in s:
        loss = loss + f * np.array(s["freight_rates"])[freight_bracket(s, Q), 1]
    if "material_order_cost" in s:
        loss = loss + _material(s, p, rho, figures)
    if s["buyer_space"] < np.inf:
        held = Q * buyer_peak + figures.get("safety_stock", 0)
        slacks["buyer_space"] = np.log(s["buyer_space"] / held)
    if s["vendor_space"] < np.inf:
        slacks["vendor_space"] = np.log(s["vendor_space"] / (Q * vendor_peak))
    if any(s[name] for name in EMISSION_FACTORS):
        emitted = (s["emissions_per_shipment"] + s["emissions_per_setup"] / n) / T
        emitted = emitted + s["emissions_per_unit_made"] * made
        emitted = emitted + s["emissions_per_unit_wasted"] * (made - D)
        # The holding costs have the price of what the stocks emit.
        loss = loss + s["carbon_price"] * emitted - allowance(s)
        emitted = emitted + s["buyer_holding_emissions"] * buyer
        figures["emissions"] = emitted + s["vendor_holding_emissions"] * vendor
        if s["carbon_cap"] < np.inf:
            slacks["carbon_cap"] = 1 - figures["emissions"] / s["carbon_cap"]
    if "pack_size" in s:
        figures["packs"] = np.round(Q / s["pack_size"])
    each_shipped, each_made = _unit_costs(s, p.q)
    loss = loss + f * each_shipped + made * each_made
    loss = loss + holding_cost(s, "buyer") * buyer + holding_cost(s, "vendor") * vendor
    return Outcome(loss, slacks, figures)
