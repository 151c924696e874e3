"""The computations that give the printed numbers, as changes made to models from outside.

They were inferred by fitting the tables; the authors have not confirmed them.
"""

import math
from functools import cache
from typing import Any

import pyomo.environ as pyo

from jels_pyomo.files.scenario import example
from jels_pyomo.inputs.choices import REGIMES
from jels_pyomo.optimise.api import solve
from jels_pyomo.optimise.building import build
from jels_pyomo.optimise.evaluation import evaluate
from jels_pyomo.optimise.methods.local import most_shipments
from jels_pyomo.paper.printed import COORDINATED, GAIN, INDEPENDENT, INVESTED
from jels_pyomo.parameters import Parameters
from jels_pyomo.results import Result

Cells = dict[str, Any]

# Far above any n in Tables 6 and 7. It spares the paper's method a search for the largest n.
_AMPLE_SHIPMENTS = 100


@cache
def recomputed(priced: bool, setting: float) -> dict[str, Cells]:
    """Each regime's cells with the paper's departures. `setting` is q0, or m if priced."""
    return _with_gain(priced, _model_2(setting) if priced else _model_1(setting))


@cache
def corrected(priced: bool, setting: float) -> dict[str, Cells]:
    """Each regime's cells at the optimum of the model as the paper states it."""
    p = (
        example("paper-priced").replace(m=setting)
        if priced
        else example("paper-fixed").replace(q0=setting)
    )
    return _with_gain(priced, {regime: _cells(solve(p, regime=regime)) for regime in REGIMES})


def _cells(r: Result) -> Cells:
    return {
        "Q": r.shipment_size,
        "n": r.shipments,
        "q": r.defect_bound,
        "D": r.demand,
        "total": r.objective,
    }


def _with_gain(priced: bool, regimes: dict[str, Cells]) -> dict[str, Cells]:
    """PI1 and PI2 (Sections 5.2, 5.4) compare with independent parties who invest."""
    alone = regimes[INVESTED]["total"]
    change = regimes[COORDINATED]["total"] / alone - 1 if alone else math.nan
    return regimes | {GAIN: {"PI2": change} if priced else {"PI1": -change}}


def _without_d(p: Parameters) -> Parameters:
    """A formula that prints S for S D gives what the right one gives for S / D."""
    return p.replace(S=p.S / p.D)


def _model_1(q0: float) -> dict[str, Cells]:
    # In Table 4, q0 moves only Eq. 47's cap on n: the investment still starts from Table 2's q0.
    p = example("paper-fixed")
    cap = most_shipments(_without_d(p).replace(q0=q0))
    joint = solve(p.replace(max_shipments=cap), formulation="interval")
    return {
        COORDINATED: _cells(joint),
        INDEPENDENT: _independent_1(p, p.q0),
        INVESTED: _independent_1(p, joint.defect_bound),
    }


def _independent_1(p: Parameters, q: Any) -> Cells:
    # Starting from q, with nothing to invest in, leaves the cost of capital out.
    p = p.replace(q0=q, delta=0)
    m = build(_without_d(p))
    m.shipping.set_value(m.shipping.expr * (1 - m.alpha / 2))  # The buyer's Q lacks this factor.
    m.n.domain = pyo.PositiveReals
    root: Any = solve(m, regime="independent")
    neighbours = [
        evaluate(p, shipments=whole(root.shipments), shipment_size=root.shipment_size)
        for whole in (math.floor, math.ceil)
    ]
    return _cells(min(neighbours, key=lambda result: result.vendor or 0))


def _model_2(slope: float) -> dict[str, Cells]:
    p = example("paper-priced").replace(m=slope, max_shipments=_AMPLE_SHIPMENTS)
    joint = solve(p, formulation="interval", method="paper", extend=_add_extra_cost)
    return {
        # The printed n is the one at which the loop stopped, one past the best.
        COORDINATED: _cells(joint) | {"n": int(joint.trace["shipments"].max())},
        INDEPENDENT: _independent_2(p, p.q0),
        INVESTED: _independent_2(p, joint.defect_bound),
    }


def _add_extra_cost(m: Any) -> None:
    m.vendor_cost.set_value(m.vendor_cost.expr + m.c_w * (1 - m.q0 / 2) * m.f)


def _independent_2(p: Parameters, q: Any) -> Cells:
    m = build(p, moments="mean")
    m.q.fix(q)
    _add_extra_cost(m)
    # An income that steers the buyer, but that the total does not count.
    income = m.c_w * m.D * (1 - m.q / 2) / (1 - m.alpha / 2)
    m.buyer_cost.set_value(m.buyer_cost.expr - income)
    m.vendor_cost.set_value(m.vendor_cost.expr + income)
    return _cells(solve(m, regime="independent"))
