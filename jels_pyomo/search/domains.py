"""A variable's allowed values: for the kernels, and for code that needs one of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pyomo.core.base.var import VarData

from jels_pyomo.search.kernels import Interval
from jels_pyomo.search.kernels.domains import inward, nearest
from jels_pyomo.search.kernels.functions import clip
from jels_pyomo.search.kernels.graph import Sides
from jels_pyomo.tape.domains import Gaps, bounds_of
from jels_pyomo.tape.values import ON_A_JUMP


def sides_with(
    gaps: Sequence[Gaps], switches: Sequence[int] = (), others: Sequence[int] = ()
) -> Sides:
    """For the variables, which are the first nodes, and for the nodes of switches and others."""
    every = [*gaps, *[Gaps(step=1.0)] * len(switches), *[Gaps()] * len(others)]
    return Sides(
        node=np.array([*range(len(gaps)), *switches, *others], np.intp),
        step=np.array([side.step for side in every], float),
        origin=np.array([side.origin for side in every], float),
        first_span=np.cumsum([0, *(len(side.spans) for side in every)], dtype=np.intp),
        spans=np.array([span for side in every for span in side.spans], float).reshape(-1, 2),
        variables=len(gaps),
    )


class Domain(NamedTuple):
    low: float
    high: float
    gaps: Gaps = Gaps()

    @classmethod
    def of(cls, variable: VarData) -> "Domain":
        return cls(*bounds_of(variable), Gaps.of(variable))

    def ends(self) -> Interval:
        """The least and the greatest allowed value; they cross if there is none."""
        if not self.gaps.exist:
            return self.low, self.high
        low, high = self.low - ON_A_JUMP * abs(self.low), self.high + ON_A_JUMP * abs(self.high)
        least, most = inward(sides_with([self.gaps]), 0, low, high)
        if not self.gaps.leave_only_points and least <= most:
            least, most = clip(self.low, least, most), clip(self.high, least, most)
        return float(least), float(most)

    def nearest(self, x: float) -> float:
        low, high = self.ends()
        return float(nearest(sides_with([self.gaps]), 0, clip(x, low, high), low, high))

    def span_around(self, x: float) -> Interval:
        """The widest range without a gap that holds the allowed value x."""
        if self.gaps.step:
            return x, x
        spans = [span for span in self.gaps.spans if span[0] <= x <= span[1]]
        start, end = spans[0] if spans else (self.low, self.high)
        return (x, x) if start == end else (max(start, self.low), min(end, self.high))
