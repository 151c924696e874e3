"""One policy, carried into scenarios other than the one for which it was made.

A firm that does not know q0 or the demand curve can still decide what to invest and what to
charge. So the money and the price are held, and q, S and D follow from each scenario.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from jels_pyomo.errors import InputError, nearest
from jels_pyomo.inputs.columns import Columns, from_arrays
from jels_pyomo.inputs.fields import COUNT, NON_NEGATIVE, POSITIVE, SHARE
from jels_pyomo.inputs.frames import rows_with
from jels_pyomo.model import costs
from jels_pyomo.model.costs import Term
from jels_pyomo.model.demand_curve import LINE, DemandCurve
from jels_pyomo.model.policy import CONTINUOUS, Policies
from jels_pyomo.optimise.decisions import checked_figure
from jels_pyomo.parts import ADDED, ADDED_REPORTS
from jels_pyomo.parts.part import Decisions
from jels_pyomo.results import Result, result_fields
from jels_pyomo.solvers.problem import GIVEN_TOLERANCE

_RANGES = {
    "shipments": COUNT,
    "shipment_size": POSITIVE,
    "investment": NON_NEGATIVE,
    "defect_bound": SHARE,
    "setup_cost": NON_NEGATIVE,
    "price": NON_NEGATIVE,
    "demand": NON_NEGATIVE,
}
# The costs at a price that sells nothing are their limit as the demand falls to this.
_NO_DEMAND = 1e-9
_SLACK = 1 + GIVEN_TOLERANCE
Array = np.ndarray


class Carried(NamedTuple):
    """The decisions in each row. `idle` is money that lowers nothing there, and still costs."""

    policies: Policies
    idle: Array
    faults: dict[str, Array]


@dataclass(frozen=True)
class HeldPolicy:
    """`home` is the scenario that it was made for, by symbol, with NaN for what is unknown."""

    given: Mapping[str, float]
    decisions: Decisions
    home: Mapping[str, Term]

    @classmethod
    def of(
        cls, policy: object, home: Mapping[str, Term], outputs: Sequence[str] = ()
    ) -> "HeldPolicy":
        fields = policy.to_dict() if isinstance(policy, Result) else policy
        if not (hasattr(fields, "items") and getattr(fields, "ndim", 1) == 1):
            raise InputError("policy must be a Result, or a dict with shipments and shipment_size")
        outputs = list(policy.outputs) if isinstance(policy, Result) else outputs
        fields = {name: value for name, value in fields.items() if name not in outputs}
        nested = fields.pop("decisions", None) or {}
        if not isinstance(nested, Mapping):
            raise InputError(f'decisions must be a dict, as in {{"trucks": 2}}; got {nested!r}')
        fields |= nested
        known = result_fields([*ADDED_REPORTS, "wholesale_price"])
        for name in fields.keys() - known:
            raise InputError(f"the policy has no {name!r}; did you mean {nearest(name, known)}?")
        filled = {k: v for k, v in fields.items() if np.ndim(v) or not pd.isna(v)}
        given = {k: valid.check(k, filled[k]) for k, valid in _RANGES.items() if k in filled}
        if given.get("demand") != 0 and not ("shipments" in fields and "shipment_size" in given):
            raise InputError(
                "the policy needs shipments, which is None for a line that never stops, "
                "and shipment_size"
            )
        decisions = {
            name: checked_figure(report, filled[name])
            for name, report in ADDED_REPORTS.items()
            if name in filled
        }
        return cls(given, decisions, home)

    @property
    def trades(self) -> bool:
        return self.given.get("demand") != 0

    @property
    def n(self) -> float:
        return self.given.get("shipments", CONTINUOUS)

    def carried(self, values: dict[str, Array]) -> Carried:
        """`faults` has each reason why the policy cannot be followed, and the rows where."""
        p = from_arrays(values)
        priced, faults = np.isnan(p.D), {}
        for_quality, for_setup = self._money(p)
        # Where a part changes the flows, the policy stands as it is, and the model judges it.
        fills_line = np.full(p.size, self.n == CONTINUOUS)
        for part in (part for part in ADDED if part.alters_flows):
            fills_line &= ~rows_with(part, values)
        if fills_line.any():
            # The line makes P units a year, so a fixed demand sets the share that must be usable.
            needed = costs.defect_bound_for(p, p.D / p.P)
            needed = np.where(abs(needed - p.q0) < GIVEN_TOLERANCE, p.q0, needed)
            faults["A line that never stops would make more than is sold."] = fills_line & (
                needed > p.q0
            )
            to_keep_up = _money_for(p.q0, needed, p.delta)
            faults["A line that never stops could not meet the demand."] = (
                fills_line & ~priced & np.isinf(to_keep_up)
            )
            for_quality = np.where(fills_line & ~priced, to_keep_up, for_quality)
        faults["No investment reaches the policy's defect_bound."] = np.isinf(for_quality)
        faults["No investment reaches the policy's setup_cost."] = np.isinf(for_setup)
        faults["The policy breaks investment_budget."] = (
            for_quality + for_setup > p.investment_budget * _SLACK
        )
        q, idle = _lowered(p.q0, p.delta, for_quality)
        S, also_idle = _lowered(p.S, p.setup_efficiency, for_setup)
        D, is_bounded = np.array(p.D), np.ones(p.size, bool)
        for curve, rows in _rows_by_curve(values, priced):
            D[rows], is_bounded[rows] = self._demand(p.take(rows), curve), curve.is_bounded
        D = np.where(fills_line & priced, p.P * costs.usable_share(p, q), D)
        faults["No price sells as much as the policy makes."] = priced & is_bounded & (D > p.l)
        n, Q = np.full(p.size, self.n), np.full(p.size, self.given["shipment_size"])
        return Carried(Policies(n, Q, q, D, S), idle + also_idle, faults)

    def _money(self, p: Columns) -> tuple[Array, Array]:
        """What is invested in quality and in set-ups. Without `investment`, the levels are aims."""
        if (total := self.given.get("investment")) is None:
            return (
                _money_for(p.q0, self.given.get("defect_bound", p.q0), p.delta),
                _money_for(p.S, self.given.get("setup_cost", p.S), p.setup_efficiency),
            )
        S, efficiency = (
            getattr(p, name) if self.home[name] != self.home[name] else self.home[name]
            for name in ("S", "setup_efficiency")
        )
        for_setup = _money_for(S, self.given.get("setup_cost", S), efficiency)
        for_setup = np.where(np.isinf(for_setup), 0, np.minimum(for_setup, total)) * np.ones(p.size)
        return total - for_setup, for_setup

    def _demand(self, p: Columns, curve: DemandCurve) -> Array:
        """What the policy sells in rows that have this demand curve."""
        if (price := self.given.get("price")) is None:
            return np.full(p.size, self.given.get("demand", np.nan))
        return np.maximum(curve.demand(p, price), _NO_DEMAND)


def _rows_by_curve(values: dict[str, Array], priced: Array) -> Iterator[tuple[DemandCurve, Array]]:
    """The rows that have a demand curve. Those of a part come later, and so replace the line."""
    yield LINE, np.flatnonzero(priced)
    for part in ADDED:
        if not part.curve:
            continue
        for row in np.flatnonzero(priced & rows_with(part, values)):
            own = {field.symbol: values[field.symbol][row] for field in part.fields}
            yield part.curve(part.values(own)), np.array([row])


def _money_for(base: Array, level: Array | float, efficiency: Array) -> Array:
    """Nothing if the base is that low already, and inf if no money will do."""
    money = np.where(
        level * _SLACK >= costs.FLOOR * base,
        costs.investment(base, np.asarray(level), efficiency),
        np.inf,
    )
    return np.where(level >= base, 0.0, money)


def _lowered(base: Array, efficiency: Array, money: Array) -> tuple[Array, Array]:
    """The level that the money buys, and the part of the money that buys nothing."""
    level = base * np.maximum(np.exp(-efficiency * money), costs.FLOOR)
    return level, np.maximum(money - _money_for(base, level, efficiency), 0)
