"""The closed forms' bound at one point, against the same loss in 80 digits."""

import mpmath
import numpy as np
import pytest

import jels_pyomo as jels
from jels_pyomo.closed_form import proof
from jels_pyomo.closed_form.reduced_problem import ReducedProblem
from jels_pyomo.inputs.columns import from_parameters
from tests.reference import DEFAULTS, random_scenario, terms

KINDS = ("plain", "near capacity", "break-even", "cheap buyer's stock", "dear investment")


def exact_loss(s, q, f):
    """The least over Q and whole n, and the sum of the terms' sizes."""
    s = {name: mpmath.mpf(float(value)) for name, value in (DEFAULTS | s).items()}
    q = mpmath.mpf(float(q))
    D = s["D"] if f is None else mpmath.mpf(float(f)) * (1 - q / 2) * (1 - s["alpha"] / 2)
    f, rho, psi, buyer, vendor, _ = terms(s | {"delta": 0}, q, D)
    per_shipment, per_batch = s["F"] * f, s["S"] * f
    G, H = s["h_b"] * psi + s["h_v"] * (rho - 0.5), s["h_v"] * (1 - rho) / 2
    relaxed = mpmath.sqrt(per_batch * max(G, 0) / (per_shipment * H))
    counts = [max(mpmath.floor(relaxed) + step, 1) for step in (0, 1)]
    lots = min(2 * mpmath.sqrt((per_shipment + per_batch / n) * (G + H * n)) for n in counts)
    cost = lots + f * (buyer + vendor) + s["i"] * mpmath.log(s["q0"] / q) / s["delta"]
    revenue = D * (s["l"] - D) / s["m"] if "l" in s else 0
    return cost - revenue, cost + revenue


def hard_point(seed, kind):
    """A scenario, q, and the flow if there is a price. Each kind makes one difference cancel."""
    rng = np.random.default_rng(seed)
    priced = kind == "break-even" or seed % 2
    s = random_scenario(rng, priced) | {"delta": 10 ** rng.uniform(-6, -2)}
    q = s["q0"] * rng.uniform(0.01, 1)
    usable = (1 - q / 2) * (1 - s["alpha"] / 2)
    f = (s["l"] * rng.uniform(0.1, 0.9) if priced else s["D"]) / usable
    s["P"], s["x"] = f * rng.uniform(1.1, 5), 2 * f
    free = dict.fromkeys(("c_i", "c_w", "c_r", "c_ab", "c_av"), 0.0)
    if kind == "near capacity":
        s |= free | {"P": f * (1 + 10 ** rng.uniform(-11, -8)), "F": 1e-9, "i": 1e-9}
    elif kind == "break-even":
        price = (s["l"] - f * usable) / s["m"]
        s |= free | {"c_i": price * usable, "F": 1e-12, "S": 1e-12, "i": 1e-20}
    elif kind == "cheap buyer's stock":
        s |= free | {"h_b": 1e-9 * s["h_v"], "P": 1e9 * f, "i": 1e-20}
    elif kind == "dear investment":
        s["delta"], q = 1e-16, s["q0"] * (1 - 10 ** rng.uniform(-14, -11))
    return s, q, f if priced else None


def shortfalls(kind):
    """How far each bound lies below the exact loss, as a share of the terms."""
    for seed in range(60):
        s, q, f = hard_point(seed, kind)
        land = ReducedProblem.of(from_parameters([jels.Parameters(**s)]), "exact")
        box = np.array([[q], [q], [f or 0], [f or 0]])
        with np.errstate(all="ignore"), mpmath.workdps(80):
            loss, size = exact_loss(s, q, f)
            yield float((loss - float(proof._floor_in(land, *box)[0])) / size)


@pytest.mark.parametrize("kind", KINDS)
def test_the_bound_lies_below_the_exact_loss(kind):
    assert all(share >= 0 for share in shortfalls(kind))


def test_the_margin_costs_under_a_billionth_on_ordinary_scenarios():
    assert max(shortfalls("plain")) < 1e-9


@pytest.mark.parametrize("kind", KINDS[1:])
def test_the_cases_need_the_allowance_for_cancellation(kind, monkeypatch):
    monkeypatch.setattr(proof, "_CANCELLED", 0.0)
    assert min(shortfalls(kind)) < 0
