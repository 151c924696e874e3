"""How each party's stock moves over time. Shared by the simulation and the pictures."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jels_pyomo.errors import InputError
from jels_pyomo.model.state import Policy
from jels_pyomo.optimise.evaluation import checked_policy
from jels_pyomo.parameters import Parameters
from jels_pyomo.parts import refuse_added_parts
from jels_pyomo.results import Result

Array = np.ndarray
# The corners of a piecewise linear curve: times and levels along the last axis.
Path = tuple[Array, Array]


def batch_policy(p: Parameters, policy: Any, subject: str) -> Policy:
    """From a Result, or a dict of result fields. It must have batches to follow."""
    refuse_added_parts(p, subject)
    given = policy.to_dict() if isinstance(policy, Result) else policy
    if not hasattr(given, "get"):
        raise InputError("policy must be a Result, or a dict with shipments and shipment_size")
    names = ("shipments", "shipment_size", "defect_bound", "demand", "setup_cost")
    if given.get("shipments") is None:
        raise InputError(
            "the policy has no number of shipments, so it has no batches to follow; "
            "if the line never stops, solve with max_shipments"
        )
    return checked_policy(p, *map(given.get, names))


@dataclass(frozen=True)
class Lots:
    """Lots of one size, as the inspector finds them. Arrays have a row for each batch."""

    size: float
    defective: Array
    false_rejects: Array
    escapes: Array
    demand: float

    @classmethod
    def inspected(cls, policy: Policy, defect_rate: Array, type1: Array, type2: Array) -> "Lots":
        defective = policy.Q * defect_rate
        return cls(policy.Q, defective, (policy.Q - defective) * type1, defective * type2, policy.D)

    @property
    def rejected(self) -> Array:
        return self.false_rejects + self.defective - self.escapes

    @property
    def lasts(self) -> Array:
        """Years until each lot runs out. A bad unit that is sold comes back and is replaced."""
        return (self.size - self.rejected - self.escapes) / self.demand

    def buyer_paths(self, inspection_rate: float) -> list[Path]:
        """From each lot's arrival: units that pass, rejects under inspection, and returns."""
        zero = np.zeros_like(self.lasts)
        inspected = zero + self.size / inspection_rate
        corners = [
            ((zero, self.lasts), (self.size - self.rejected, zero)),
            ((zero, inspected), (self.rejected, self.rejected)),
            ((zero, self.lasts), (zero, self.escapes)),
        ]
        return [(np.stack(times, -1), np.stack(levels, -1)) for times, levels in corners]

    def departures(self, production_rate: float) -> Array:
        """From the start of each batch. The first lot leaves as soon as it is made."""
        return self.size / production_rate + np.cumsum(self.lasts, -1) - self.lasts

    def vendor_path(self, production_rate: float) -> Path:
        """Units made less units shipped, from each batch's start. Below zero, a lot is late."""
        departures = self.departures(production_rate)
        count = departures.shape[-1]
        finished = np.full((*departures.shape[:-1], 1), count * self.size / production_rate)
        # Each departure is two corners: before the lot leaves, and after.
        times = np.concatenate([0 * finished, finished, departures.repeat(2, -1)], -1)
        leaving = np.array([0, 0, *[0, self.size] * count])
        order = np.argsort(times, -1, kind="stable")
        times = np.take_along_axis(times, order, -1)
        made = (
            count * self.size * (np.minimum(times / finished, 1) if finished.any() else order > 0)
        )
        return times, made - np.cumsum(leaving[order], -1)


def area_under(path: Path) -> Array:
    """Unit-years of stock."""
    times, levels = path
    return (np.diff(times) * (levels[..., 1:] + levels[..., :-1]) / 2).sum(-1)
