"""The decisions of the paper's model."""

import math
from typing import NamedTuple

import numpy as np

# The n of continuous production: the line never stops, so no batch ever ends.
CONTINUOUS = math.inf
# A utilisation this close to 1 is 1. Rounding must not decide whether the line ever stops.
CAPACITY_TOLERANCE = 1e-10


class Policy(NamedTuple):
    """The decisions for one line. n is a whole number, or CONTINUOUS."""

    n: float
    Q: float
    q: float
    D: float
    S: float

    @property
    def continuous(self) -> bool:
        return self.n == CONTINUOUS


class Policies(NamedTuple):
    """The same decisions, for each row of a table."""

    n: np.ndarray
    Q: np.ndarray
    q: np.ndarray
    D: np.ndarray
    S: np.ndarray
