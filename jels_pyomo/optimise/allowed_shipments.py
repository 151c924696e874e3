"""The numbers of shipments that a model allows."""

import contextlib
import io
import math
from dataclasses import dataclass

import pyomo.environ as pyo
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.fbbt.fbbt import fbbt
from pyomo.core.base.block import BlockData

from jels_pyomo.errors import InfeasibleError
from jels_pyomo.solvers.problem import is_bounded


@dataclass(frozen=True)
class AllowedShipments:
    """The range of n, from `low` to `high`, which may be inf.

    Interval arithmetic may also find a `largest_size` for Q, or that the model is `hopeless`.
    """

    low: int
    high: float
    hopeless: bool = False
    largest_size: float = math.inf

    @classmethod
    def of(cls, m: BlockData, narrow: bool) -> "AllowedShipments":
        return cls.of_lines(m, [m], narrow)[0]

    @classmethod
    def of_lines(
        cls, m: BlockData, lines: list[BlockData], narrow: bool
    ) -> list["AllowedShipments"]:
        """The range of each block's n. `narrow` also draws on the user's constraints."""
        narrowed, hopeless = m, False
        if narrow and not all(line.n.fixed for line in lines):
            # Propagation may fail on an unusual expression; the ranges are then just wider.
            with LoggingIntercept(io.StringIO(), "pyomo"), contextlib.suppress(Exception):
                try:
                    fbbt(copy := _without_unset_limits(m.clone()))
                    narrowed = copy
                except InfeasibleConstraintException:
                    hopeless = True
        ranges = []
        for line in lines:
            n, cap = narrowed.find_component(line.n.name), line.max_shipments_limit
            low, high = max(n.lb or 1, 1), math.inf if n.ub is None else n.ub
            if line.n.fixed:
                low = high = line.n.value
            elif cap.active and cap.body is line.n and is_bounded(cap):
                high = min(high, cap.ub)
            if math.ceil(low) > high:
                if line.n.is_continuous() and low <= high:
                    high = math.ceil(low)
                else:
                    raise InfeasibleError(f"No whole {n.name} lies between {low:g} and {high:g}.")
            most = math.floor(high) if high < 2**53 else math.inf
            size = getattr(narrowed.find_component(line.Q.name), "ub", None)
            ranges.append(cls(math.ceil(low), most, hopeless, size or math.inf))
        return ranges

    @property
    def top(self) -> int:
        """The largest n for a method that needs one."""
        return int(self.high) if self.high < math.inf else max(1_000_000, 10 * self.low)

    def may_be_continuous(self, line: BlockData) -> bool:
        return self.high == math.inf and line.S.value > 0 and line.capacity.active


def _without_unset_limits(m: BlockData) -> BlockData:
    for constraint in m.component_data_objects(pyo.Constraint, active=True):
        if not is_bounded(constraint):
            constraint.deactivate()
    return m
