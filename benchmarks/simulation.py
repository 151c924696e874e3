"""The model against the simulation: where it is exact, and how far off it is where it is not.

An error is (simulated - model) / model, so a positive one is a cost that the model leaves out.
"""

import itertools
import math
import sys

import pandas as pd

import jels_pyomo as jels
from benchmarks.common import verdict
from tests.field_mixtures import random_mixture

PLAIN = jels.example("equal-shipments")
CONFIDENCE = 0.999


def lines_of(r: jels.Result, lots: int, seed: int) -> tuple[jels.Simulation, pd.DataFrame]:
    """A run, and its lines and their total beside the model's."""
    cycles = max(200, lots // r.shipments)
    run = jels.simulate(r.parameters, r, cycles=cycles, seed=seed, confidence=CONFIDENCE)
    lines = run.breakdown.merge(r.breakdown).set_index("term").drop(columns="party")
    lines["amount"] *= 1 if r.parameters.D else -1
    lines.loc["total"] = run.mean, run.low, run.high, lines["amount"].sum()
    rounding = 1e-9 * run.mean
    lines["inside"] = lines["amount"].between(lines["low"] - rounding, lines["high"] + rounding)
    lines["error"] = lines["mean"] / lines["amount"] - 1
    lines["noise"] = (lines["high"] - lines["mean"]) / lines["amount"]
    return run, lines


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.to_string(float_format='{:.2f}'.format)}", flush=True)


def kind_of(r: jels.Result) -> str:
    """`cv` is the coefficient of variation of the demand between two lots."""
    if sd := r.parameters.demand_sd:
        cv = sd / r.demand / math.sqrt(r.interval)
        return f"uncertain demand and cv {'up to' if cv <= 0.3 else 'over'} 0.3"
    return "backorders" if r.parameters.backorder_cost else "exact"


def mixtures(count: int = 200) -> None:
    """The optima of random mixtures of parts, with defects, investment, limits and a price."""
    found: dict[str, list[pd.DataFrame]] = {}
    skipped = 0
    for seed in range(count):
        mixture = random_mixture(seed)
        try:
            r = jels.solve(mixture.scenario, certify=False, **mixture.arguments)
        except jels.InfeasibleError:
            r = None
        if r is None or not r.shipments or r.shipments > 1000:
            skipped += 1
            continue
        found.setdefault(kind_of(r), []).append(lines_of(r, 50_000, seed)[1].assign(seed=seed))
    print(f"{skipped} of {count} mixtures have no batches to follow, or over 1,000 lots in each")
    for kind, runs in sorted(found.items()):
        lines = pd.concat(runs)
        errors, missed = 100 * lines["error"]["total"], lines[~lines["inside"]]
        worst = {
            term: f"{len(e)}, up to {e.abs().max():.1%}"
            for term, e in missed["error"].groupby("term")
        }
        figure = (
            f"{len(missed)} of {len(lines)} lines are outside their {CONFIDENCE:.1%} intervals "
            f"{worst}; the total is off by {errors.min():.2f}% "
            f"to {errors.max():.2f}%, with a median of {errors.median():.2f}%"
        )
        if kind == "exact":
            # Lines move together, so chance puts several of one run outside at once.
            verdict(f"{len(runs)} exact mixtures", figure, missed["seed"].nunique() <= 3)
        else:
            print(f"       {len(runs)} mixtures with {kind}: {figure}")


def reorder_point() -> None:
    """Four lots that each last T."""
    rows, T = {}, 0.15
    grid = itertools.product((0.98, 0.9), (0.1, 0.3, 0.6), (0.5, 4), (0, 0.2))
    for seed, (target, cv, lead, q0) in enumerate(grid):
        spread = {"demand_sd": cv * PLAIN.D * math.sqrt(T), "lead_time": lead * T}
        p = PLAIN.replace(q0=q0, fill_rate=target, **spread)
        r = jels.evaluate(p, shipments=4, shipment_size=PLAIN.D * T / (1 - q0 / 2))
        run, lines = lines_of(r, 200_000, seed)
        holding = lines.loc[["buyer_holding", "safety_holding"]].sum()
        rows[target, cv, lead, q0] = {
            "total": lines["error"]["total"],
            "noise": lines["noise"]["total"],
            "buyer's holding": holding["mean"] / holding["amount"] - 1,
            "model's fill": r.fill_rate,
            "fill": run.fill_rate,
            "fill noise": run.fill_rate - run.fill_rate_low,
            "late": run.late_share,
        }
    table = 100 * pd.DataFrame(rows).T.rename_axis(["target", "cv", "L/T", "q0"])
    show("The reorder point, in per cent", table)


def backorders() -> None:
    """`busy` is f/x, the share of the year in which the inspector works."""
    rows = {}
    grid = itertools.product((0.05, 0.2, 0.4), (0, 0.1, 0.5, 0.9), (0.25, 4))
    for seed, (q0, busy, ratio) in enumerate(grid):
        x = PLAIN.D / (1 - q0 / 2) / busy if busy else math.inf
        p = PLAIN.replace(q0=q0, x=x, backorder_cost=ratio * PLAIN.h_b)
        _, lines = lines_of(jels.solve(p, certify=False), 1_000_000, seed)
        rows[q0, busy, ratio] = {
            "backordering": lines["error"]["backordering"],
            "total": lines["error"]["total"],
            "noise": lines["noise"]["total"],
        }
    table = 100 * pd.DataFrame(rows).T.rename_axis(["q0", "busy", "b/h_b"])
    show("Backorders, in per cent", table)


def approximations() -> None:
    """The other parts whose formulas take a random interval or shortage at its mean."""
    imperfect = PLAIN.replace(q0=0.2, alpha=0.04, beta=0.06, x=20_000)
    credit = {"c": 20, "selling_price": 30, "interest_charged": 0.15, "interest_earned": 0.05}
    shortages = {"demand_sd": 100, "lead_time": 0.05, "shortage_cost": 10}
    cases = {
        "credit of 0.12 years": credit | {"credit_period": 0.12},
        "credit of 0.5 years": credit | {"credit_period": 0.5},
        "rework and repair": {"rework_share": 0.6, "rework_rate": 1600, "repair_share": 0.5},
        "normal shortages": shortages,
        "all of them lost": shortages | {"lost_share": 1, "lost_sale_cost": 15},
        "lead_time_sd 20% of the mean": shortages | {"lead_time_sd": 0.01},
        "lead_time_sd 40% of the mean": shortages | {"lead_time_sd": 0.02},
        "worst case": shortages | {"demand_distribution": "worst_case"},
    }
    for rate in (0.5, 5, 50):
        spoils = {"buyer_spoilage_cost": 2, "vendor_spoilage_cost": 1, "max_shipments": 50}
        cases[f"decay at {rate} a year"] = spoils | {
            "buyer_decay_rate": rate,
            "vendor_decay_rate": rate,
        }
    rows = {}
    for seed, (name, values) in enumerate(cases.items()):
        for q0 in (0.2, 0.5):
            r = jels.solve(imperfect.replace(q0=q0, **values), certify=False)
            total = lines_of(r, 300_000, seed)[1].loc["total"]
            rows[name, q0] = {"total": total["error"], "noise": total["noise"]}
    show("Other parts, for each q0, in per cent", 100 * pd.DataFrame(rows).T)


def late_lots() -> None:
    rows: dict[str, dict[float, float]] = {}
    for policy in ("equal", "geometric", "free", "consignment"):
        for q0 in (0.02, 0.2, 0.4):
            r = jels.solve(PLAIN.replace(q0=q0, shipment_policy=policy), certify=False)
            rows.setdefault(policy, {})[q0] = lines_of(r, 200_000, seed=0)[0].late_share
    show("Late lots at the optimum for each q0, in per cent", 100 * pd.DataFrame(rows).T)


if __name__ == "__main__":
    pieces = {
        piece.__name__: piece
        for piece in (mixtures, reorder_point, backorders, approximations, late_lots)
    }
    for name in sys.argv[1:] or pieces:
        pieces[name]()
