"""The numerical work of the search, in the subset of Python that Numba compiles.

A function marked `@kernel` runs as it stands, or compiled, and gives the same answer both ways.
So it allocates nothing, raises nothing, and calls the maths library only through `functions`.

A fault in these could make a bound wrong:

- `rounding`, `functions`, `curves`, `constants`: outward rounding, each function over an interval,
  and a scenario's constants. Overflow, underflow and infinite ends widen an interval, and never
  lose a point.
- `domains`, `narrowing`, `cuts`, `passing`, `relaxation`: the bound on a box. A product of positive
  terms is a sum in logarithms, and any other gets McCormick's envelopes. A function gets a tangent
  or a chord. A step function is an integer variable, each of whose values confines its argument.
- `tasks`, `tree`, `boxes`, `state`, `graph`: the one way in, the loop over boxes, and their data.

A fault in these could only slow the search:

- `estimates`, `simplex`, `branching`: which cuts to take, their weights, and where to split.
- `points`, `descent`, `quadratic`, `incumbent`: good policies.
"""

from collections.abc import Callable
from typing import TypeAlias, TypeVar

import numpy as np

Array: TypeAlias = np.ndarray
# The least and the greatest value. An interval is empty if they cross.
Interval: TypeAlias = tuple[float, float]
Function = TypeVar("Function", bound=Callable)

KERNELS: list[Callable] = []


def kernel(function: Function) -> Function:
    KERNELS.append(function)
    return function
