"""What the two parties are told to do, read from a result or a dict and checked."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jels_pyomo.errors import InputError, Notice, raise_all
from jels_pyomo.inputs.fields import COUNT, PairList, Range
from jels_pyomo.model.policy import Policy
from jels_pyomo.optimise.decisions import checked_decisions
from jels_pyomo.optimise.evaluation import checked_policy
from jels_pyomo.parameters import Parameters
from jels_pyomo.parts import ADDED, added_parts
from jels_pyomo.parts.part import Figure
from jels_pyomo.results import Result

_KNOWN_PARTS = (
    *("uncertain_demand", "backorders", "truck_freight", "unit_freight", "raw_material"),
    *("shipment_schedule", "curved_demand", "production_cost"),
    *("minimum_order", "whole_packs", "holding_as_rate", "carbon", "trade_credit"),
    *("rework", "repair", "decay", "current_policy"),
)
# Figures that should agree may differ by this share, as a solver's do.
_SLACK = 1e-6
_FINITE = Range("a finite number", math.isfinite)


@dataclass(frozen=True)
class Reordering:
    """`cuts` has the years bought of each cut, with its price."""

    point: float
    lead_time: float
    cuts: PairList
    lead_time_sd: float
    lost_share: float


@dataclass(frozen=True)
class Operation:
    """A policy with its parts' decisions, each None while its part is off.

    `size` is that of every lot, or an array with that of each. Under consignment, `delayed` is
    the number of lots that do not leave as soon as they are made.
    """

    policy: Policy
    size: float | np.ndarray
    delayed: int | None
    backlog: float | None
    reordering: Reordering | None
    trucks: int | None
    material_orders: int | None


@dataclass(frozen=True)
class _Decisions:
    """The parts' result fields that a policy holds."""

    given: Mapping[str, Figure]
    subject: str

    def needed(self, name: str) -> Figure:
        if name not in self.given:
            raise InputError(
                f"{self.subject} needs the policy's {name}; give it, or pass a Result of these "
                "parameters from solve or evaluate"
            )
        return self.given[name]

    def number(self, name: str, valid: Range = _FINITE, default: float | None = None) -> float:
        value = self.needed(name) if default is None else self.given.get(name, default)
        return valid.check(name, value)


def read_operation(p: Parameters, source: object, subject: str) -> Operation:
    """The operation in a Result, or in a dict of result fields. It must have batches to follow."""
    raise_all([part.refusal(subject) for part in added_parts(p) if part.name not in _KNOWN_PARTS])
    given = source.to_dict() if isinstance(source, Result) else source
    if not hasattr(given, "get"):
        raise InputError("policy must be a Result, or a dict with shipments and shipment_size")
    if given.get("shipments") is None:
        raise InputError(
            "the policy has no number of shipments, so it has no batches to follow; "
            "if the line never stops, solve with max_shipments"
        )
    names = ("shipments", "shipment_size", "defect_bound", "demand", "setup_cost")
    policy = checked_policy(p, *map(given.get, names))
    figures = {r.name: given.get(r.name) for part in ADDED for r in part.reports if not r.outcome}
    decisions = _Decisions(_of_parts_that_are_on(p, figures), subject)
    # A shipment policy needs agreement, so parties who act alone ship equal lots on demand.
    agreed = _is_blank(regime := given.get("regime")) or regime == "coordinated"
    schedule = p.shipment_policy if agreed else None
    return Operation(
        policy=policy,
        size=_size(policy, decisions, unequal=schedule in ("geometric", "free")),
        delayed=(
            min(p.delayed_shipments or 0, int(policy.n) - 1) if schedule == "consignment" else None
        ),
        backlog=_backlog(policy, decisions) if p.backorder_cost else None,
        reordering=None if p.demand_sd is None else _reordering(p, policy, decisions),
        trucks=_trucks(p, policy, decisions) if p.truck_capacity else None,
        material_orders=(
            int(decisions.number("material_orders", COUNT)) if p.material_order_cost else None
        ),
    )


def _is_blank(value: object) -> bool:
    return pd.isna(value) is True


def _of_parts_that_are_on(p: Parameters, figures: Mapping[str, object]) -> dict[str, Figure]:
    stated = {name: value for name, value in figures.items() if not _is_blank(value)}
    known = {report.name for part in added_parts(p) for report in part.reports}
    if unused := [name for name in stated if name not in known]:
        note = f"These parameters have no part that uses the policy's {', '.join(unused)}."
        warnings.warn(note, Notice, stacklevel=4)
    return checked_decisions(
        added_parts(p), {name: stated.get(name) for name in known}, continuous=False
    )


def _size(policy: Policy, decisions: _Decisions, unequal: bool) -> float | np.ndarray:
    if not (unequal or "shipment_sizes" in decisions.given):
        return policy.Q
    sizes = np.array(decisions.needed("shipment_sizes"))
    if len(sizes) != policy.n or not math.isclose(sizes.mean(), policy.Q, rel_tol=_SLACK):
        raise InputError(
            f"shipment_sizes must be {policy.n:,.0f} sizes with a mean of {policy.Q:.9g}, to agree "
            "with shipments and shipment_size"
        )
    if not (unequal or np.allclose(sizes, policy.Q, rtol=10 * _SLACK, atol=0)):
        raise InputError(
            "shipment_sizes must be equal, unless the regime is coordinated and shipment_policy "
            "is geometric or free"
        )
    return sizes if unequal else policy.Q


def _backlog(policy: Policy, decisions: _Decisions) -> float:
    owed = Range("a number >= 0", lambda units: units >= -_SLACK * policy.Q)
    return max(decisions.number("backlog", owed), 0)


def _trucks(p: Parameters, policy: Policy, decisions: _Decisions) -> int:
    """The fewest that carry a lot, unless the policy sends more."""
    loads = policy.Q / p.truck_capacity
    enough = Range(
        f"a whole number that carries a shipment, so at least {loads:.9g}",
        lambda trucks: COUNT.holds(trucks) and trucks >= loads * (1 - _SLACK),
    )
    return int(decisions.number("trucks", enough, default=math.ceil(loads * (1 - 1e-12))))


def _reordering(p: Parameters, policy: Policy, decisions: _Decisions) -> Reordering:
    possible = sorted(p.lead_time_cuts or (), key=lambda cut: cut[1])
    longest = p.lead_time + (p.lead_time_per_unit or 0) * policy.Q
    shortest = max(longest - sum(years for years, _ in possible), 0)
    within_reach = Range(
        f"from {shortest:.9g} to {longest:.9g}",
        lambda years: max(shortest - _SLACK * longest, 0) <= years <= longest * (1 + _SLACK),
    )
    lead_time = decisions.number("lead_time", within_reach, default=None if possible else longest)
    cuts, to_save = [], max(longest - lead_time, 0)
    for years, price in possible:
        cuts.append((min(years, to_save), price))
        to_save -= cuts[-1][0]
    point = decisions.number("reorder_point")
    # The other ways to state the reorder point are not followed, so they must not contradict it.
    spread = math.hypot(p.demand_sd * math.sqrt(lead_time), policy.D * (p.lead_time_sd or 0))
    units = {"safety_stock": 1, "safety_factor": spread}
    for name in sorted(units.keys() & decisions.given.keys()):
        implied = policy.D * lead_time + units[name] * decisions.number(name)
        if abs(implied - point) > 10 * _SLACK * (abs(point) + policy.D * longest):
            raise InputError(
                f"{name} and lead_time make the reorder_point {implied:.9g}, but it is given as "
                f"{point:.9g}; leave {name} out, or change the rest"
            )
    return Reordering(point, lead_time, tuple(cuts), p.lead_time_sd or 0, p.lost_share or 0)
