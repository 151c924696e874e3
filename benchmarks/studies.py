"""A user's own model: a proven grid over two own parameters, and the answer to a slider."""

import argparse
import statistics
from functools import partial

import numpy as np
import pyomo.environ as pyo

import jels_pyomo as jels
from benchmarks import scipy_multistart
from benchmarks.common import timed, verdict, warm_up
from jels_pyomo.inputs.catalogue import BY_NAME
from tests.helpers import MODELS

BASE = jels.load(MODELS / "brake-discs.toml")
SCENARIO = {BY_NAME[name].symbol: value for name, value in BASE.to_dict().items()}
GRID = {"tax": np.linspace(0, 2, 50), "truck_size": np.linspace(200, 2000, 50)}
STARTS = (1, 2, 4, 8, 16, 32)


def carbon(m: pyo.ConcreteModel) -> None:
    """A tax on what whole trucks and set-ups emit."""
    m.tax = pyo.Param(initialize=0.5, mutable=True, within=pyo.NonNegativeReals)
    m.truck_size = pyo.Param(initialize=450, mutable=True, within=pyo.PositiveReals)
    m.co2 = pyo.Expression(expr=(120 * pyo.ceil(m.Q / m.truck_size) + 900 / m.n) / m.T)
    jels.add_cost(m, "buyer", "carbon_tax", m.tax * m.co2)


def by_script(tax: float, truck_size: float, starts: int) -> float:
    """The parts' script, to which this model is one with trucks and a dearer set-up."""
    row = SCENARIO | {"truck_cost": 120 * tax, "truck_capacity": truck_size}
    return scipy_multistart.least_loss(row | {"S": row["S"] + 900 * tax}, starts)


def grid() -> None:
    solve = partial(jels.sweep, BASE, GRID, extend=carbon, method="direct", gap=1e-4)
    seconds, table = timed(solve)
    unproven = int((~table["message"].str.startswith("Proven")).sum())
    ours = table["objective"].to_numpy()
    for starts in STARTS:
        script = partial(by_script, starts=starts)
        theirs, found = timed(partial(list, map(script, table["tax"], table["truck_size"])))
        worse = int((np.array(found) > ours * (1 + 1e-6)).sum())
        better = int((np.array(found) < ours * (1 - 1e-6)).sum())
        if not worse:
            break
    verdict(
        f"{len(table):,} points, proven, at 3 times a SciPy multi-start",
        f"{seconds:.1f} s, {theirs / seconds:.1f} times; {unproven} are unproven; from {starts} "
        f"starts the script takes {theirs:.1f} s, and is worse on {worse} and better on {better}",
        theirs >= 3 * seconds and not (unproven or better),
    )


def sliders() -> None:
    scenarios = {
        "an own parameter": (BASE, "tax"),
        "a price and uncertain demand": (
            jels.example("paper-priced").replace(demand_sd=200, lead_time=0.05, fill_rate=0.98),
            "shipment_cost",
        ),
    }
    for title, (p, name) in scenarios.items():
        slider = jels.explore(p, extend=carbon).sliders[name]
        moves = [slider.value * factor for factor in np.linspace(0.55, 2, 15)]
        times = [timed(partial(setattr, slider, "value", value))[0] for value in moves]
        one = statistics.median(timed(partial(jels.solve, p, extend=carbon))[0] for _ in range(9))
        median = statistics.median(times)
        verdict(
            f"a slider's answer in 0.3 s, with {title}",
            f"median {median:.2f} s, slowest {max(times):.2f} s; {median / one:.1f} solves",
            median < 0.3,
        )


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    warm_up()
    grid()
    sliders()
