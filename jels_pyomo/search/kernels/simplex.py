"""The dual simplex method, for one tiny linear program.

The caller proves its bound from the multipliers, so none of this need be exact.
"""

from typing import NamedTuple

from jels_pyomo.search.kernels import Array, kernel
from jels_pyomo.search.kernels.functions import INF

_ZERO = 1e-11


class Simplex(NamedTuple):
    """Row 0 of `table` is the cost, and each later one is slopes . x + height <= 0.

    The height is in the column after the slopes. x lies between 0 and 1. A variable is `flipped`
    to 1 - x, so that all outside the basis are 0 and have a cost >= 0.
    """

    table: Array
    basis: Array
    flipped: Array
    units: Array
    multipliers: Array


@kernel
def _flip(s: Simplex, rows: int, size: int, j: int) -> None:
    s.flipped[j] = not s.flipped[j]
    for row in range(rows):
        s.table[row, size] += s.table[row, j]
        s.table[row, j] = -s.table[row, j]


@kernel
def _start(s: Simplex, rows: int, size: int) -> None:
    """Row k's slack is column size + k."""
    for j in range(size):
        s.flipped[j] = False
        if s.table[0, j] < 0:
            _flip(s, rows, size, j)
    for row in range(rows):
        unit = 0.0
        for j in range(size):
            unit = max(unit, abs(s.table[row, j]))
        s.units[row], s.basis[row] = unit if unit > 0 and row else 1.0, size + row
        for j in range(size + 1):
            s.table[row, j] /= s.units[row]
        for slack in range(1, rows):
            s.table[row, size + slack] = 1.0 if slack == row else 0.0


@kernel
def _pivot(s: Simplex, rows: int, width: int, leaving: int, entering: int) -> None:
    pivot = s.table[leaving, entering]
    for j in range(width):
        s.table[leaving, j] /= pivot
    for row in range(rows):
        factor = s.table[row, entering]
        if row != leaving and factor != 0:
            for j in range(width):
                s.table[row, j] -= factor * s.table[leaving, j]
    s.basis[leaving] = entering


@kernel
def solve_linear(s: Simplex, rows: int, size: int) -> None:
    """Leave a multiplier for each row. The cost's is 1, or 0 if the others seem to conflict."""
    _start(s, rows, size)
    width, source = size + rows, 0
    for _ in range(2 * width):
        leaving, worst = 0, _ZERO
        for row in range(1, rows):
            value = -s.table[row, size]
            outside = max(-value, value - 1) if s.basis[row] < size else -value
            if outside > worst:
                leaving, worst = row, outside
        if not leaving:
            break
        if s.table[leaving, size] < 0:
            _flip(s, rows, size, s.basis[leaving])
            for j in range(width):
                s.table[leaving, j] = -s.table[leaving, j]
        entering, least = -1, INF
        for j in range(width):
            slope = s.table[leaving, j]
            if j != size and slope < -_ZERO and s.table[0, j] < -slope * least:
                entering, least = j, s.table[0, j] / -slope
        if entering < 0:
            source = leaving
            break
        _pivot(s, rows, width, leaving, entering)
    s.multipliers[0] = 0.0 if source else 1.0
    for row in range(1, rows):
        multiplier = s.table[source, size + row] / s.units[row]
        s.multipliers[row] = multiplier if 0 < multiplier < INF else 0.0
