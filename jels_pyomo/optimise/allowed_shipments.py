"""The numbers of shipments that a model allows."""

import contextlib
import io
import math
from dataclasses import dataclass
from typing import Any

from pyomo.common.errors import InfeasibleConstraintException
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.fbbt.fbbt import fbbt

from jels_pyomo.errors import InfeasibleError
from jels_pyomo.model.changes import Changes


@dataclass(frozen=True)
class AllowedShipments:
    """Interval arithmetic may also find a `largest_size` for Q, or that nothing is feasible."""

    low: int
    high: float
    hopeless: bool = False
    largest_size: float = math.inf

    @classmethod
    def of(cls, m: Any, changes: Changes) -> "AllowedShipments":
        return cls.of_lines(m, [m], changes)[0]

    @classmethod
    def of_lines(cls, m: Any, lines: list[Any], changes: Changes) -> list["AllowedShipments"]:
        """A span for each block that has an n, narrowed by the user's constraints."""
        narrowed, hopeless = m, False
        if changes and not all(line.n.fixed for line in lines):
            # Propagation may fail on an unusual expression; the spans are then just wider.
            with LoggingIntercept(io.StringIO(), "pyomo"), contextlib.suppress(Exception):
                try:
                    fbbt(copy := m.clone())
                    narrowed = copy
                except InfeasibleConstraintException:
                    hopeless = True
        spans = []
        for line in lines:
            n = narrowed.find_component(line.n.name)
            low, high = max(n.lb or 1, 1), math.inf if n.ub is None else n.ub
            if line.n.fixed:
                low = high = line.n.value
            elif not changes.reshaped:
                high = min(high, line.max_shipments.value)
            if math.ceil(low) > high:
                raise InfeasibleError(f"No whole {n.name} lies between {low:g} and {high:g}.")
            most = math.floor(high) if high < 2**53 else math.inf
            size = getattr(narrowed.find_component(line.Q.name), "ub", None)
            spans.append(cls(math.ceil(low), most, hopeless, size or math.inf))
        return spans

    def allows_endless(self, line: Any, changes: Changes) -> bool:
        unbounded = self.high == math.inf and line.S.value > 0
        return unbounded and line.capacity.active and not changes.hides_limit
