"""The best objective within each range of Q and n, for pictures of the cost."""

import math
import warnings

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from jels_pyomo.errors import InputError, Notice
from jels_pyomo.results import Result
from jels_pyomo.studies.base import Base
from jels_pyomo.studies.tables import solve_cases

# Each row gets a range and not one value, so that it has an answer where only some sizes are
# allowed, and so that the optimum itself is among the rows.
_BLOCK = "jels_cell"
_EDGES = ("Q_low", "Q_high", "n_low", "n_high")
# The pictures reach this many times the optimum, each way.
_REACH = 3


def size_edges(optimum: Result, ranges: int) -> np.ndarray:
    """The edges of ranges of Q, which have the optimum in the middle of the middle one."""
    if not optimum.shipment_size:
        raise InputError("nothing is made or sold here, so there is no cost to draw")
    return np.geomspace(1 / _REACH, _REACH, ranges + 1) * optimum.shipment_size


def count_edges(optimum: Result, ranges: int) -> np.ndarray:
    """The first n of each range, and the first after them all."""
    n = optimum.shipments or 100
    if _REACH * n <= ranges:
        return np.arange(1.0, max(_REACH * n, 8) + 2)
    first = n / _REACH if optimum.shipments else 1
    return np.unique(np.ceil(np.geomspace(first, _REACH * n + 1, ranges + 1)))


def best_within(study: Base, sizes: np.ndarray, counts: np.ndarray) -> pd.DataFrame:
    """The coordinated optimum between each two of these edges. Q changes fastest."""
    size, count = (
        each.ravel() for each in np.meshgrid(range(len(sizes) - 1), range(len(counts) - 1))
    )
    edges = (sizes[size], sizes[size + 1], counts[count], counts[count + 1] - 1)
    cells = pd.DataFrame({f"{_BLOCK}.{k}": v for k, v in zip(_EDGES, edges, strict=True)})
    change = _within_sizes if counts[-1] == math.inf else _within_both
    if change is _within_sizes:
        cells = cells.iloc[:, :2]
    # A note that `extend` runs again for each row would be about rows that the user never made.
    with warnings.catch_warnings(action="ignore", category=Notice):
        table = solve_cases(cells, study.searched().extended(change), {})
    if table.attrs["interrupted"]:
        raise KeyboardInterrupt
    return table


def _within_sizes(m: BlockData) -> None:
    m.add_component(_BLOCK, b := pyo.Block())
    for name in _EDGES:
        b.add_component(name, pyo.Param(initialize=1, mutable=True, within=pyo.Reals))
    b.sizes = pyo.Constraint(expr=(b.Q_low, m.Q, b.Q_high))


def _within_both(m: BlockData) -> None:
    _within_sizes(m)
    b = m.component(_BLOCK)
    b.counts = pyo.Constraint(expr=(b.n_low, m.n, b.n_high))
