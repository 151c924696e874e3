"""Bounds on the best n (Eqs. 45-47, with S D where the paper prints S)."""

import math

import numpy as np

from jels_pyomo.closed_form.reduced_problem import ReducedProblem
from jels_pyomo.model import costs
from jels_pyomo.model.policy import CAPACITY_TOLERANCE


def reaches_capacity(reduced: ReducedProblem) -> bool:
    """Whether the line can be busy all year."""
    return bool(reduced.p.f_high[0] >= reduced.p.P[0] * (1 - CAPACITY_TOLERANCE))


def shipment_range(reduced: ReducedProblem) -> tuple[int, float]:
    """The least and the most that one scenario's best n can be. The most may be inf."""
    p = reduced.p
    low, high = float(p.n_low[0]), float(p.n_high[0])
    if p.S[0] == 0:
        return int(low), low
    with np.errstate(all="ignore"):
        least, most = _roots(reduced)
    most = math.inf if most == math.inf or reaches_capacity(reduced) else math.ceil(most)
    most = min(max(most, low), high)
    return int(min(max(np.floor(least), low), most, 2**53)), most


def _roots(reduced: ReducedProblem) -> tuple[float, float]:
    """The extremes of sqrt(S G / (F H)) over the range of q and f, widened for space limits."""
    p = reduced.p

    def profile_with(q: np.ndarray, f: np.ndarray, other_q: np.ndarray) -> tuple:
        # Eq. 46: the numerator of the passed stock falls in q, so its extreme is at the other end.
        u, other_u = costs.usable_share(p, q), costs.usable_share(p, other_q)
        extreme = costs.passed_stock(p, other_q, reduced.moments) * other_u / u
        profile = reduced.profile(q, f * u, p.S)
        G = profile.G + p.h_b * (extreme - costs.passed_stock(p, q, reduced.moments))
        return profile, np.sqrt(np.maximum(p.S * G / (p.F * profile.H), 0))

    busiest, most = profile_with(p.q_high, p.f_high, p.q_low)
    batch = np.sqrt(busiest.b / busiest.H)
    if reduced.size_agreed:
        return 1.0, float(batch[0] / p.Q[0])
    most = np.fmax(most, batch / p.buyer_space)
    if reduced.store_limited:
        # A dear enough store makes both parties' other holding costs negligible.
        most = np.fmax(most, np.sqrt(p.S * busiest.rho / (p.F * (1 - busiest.rho))))
    if reduced.sets_price or reduced.store_limited or reduced.lowers_setup:
        return 1.0, float(most[0])
    _, least = profile_with(p.q_low, costs.flow(p, p.q_low, p.D), p.q_high)
    return (1.0 if busiest.H[0] == 0 and p.h_v[0] > 0 else float(least[0])), float(most[0])
