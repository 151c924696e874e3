"""The numerical work of the search, in the subset of Python that Numba compiles.

A function marked `@kernel` runs as it stands, or compiled, and gives the same answer both ways.
So it allocates nothing, raises nothing, and calls the maths library only through `functions`.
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
