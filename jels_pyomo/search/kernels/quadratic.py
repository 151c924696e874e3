"""A small convex quadratic program, by the dual method of Goldfarb and Idnani (1983).

It minimises g.x + x.H.x / 2 subject to normal.x >= need. Nothing here affects a proof.
"""

from typing import NamedTuple

from jels_pyomo.search.kernels import Array, kernel
from jels_pyomo.search.kernels.functions import INF, sqrt

# Rows of `vectors`.
GRADIENT, LEAST_PIVOT, SOLUTION, _NORMAL, _DIRECTION, _DUAL_STEP = range(6)
VECTORS = 6
# Columns of `rows`: the need, by how much it may be missed, and the multiplier that is found.
NEED, SLACK, MULTIPLIER = range(3)
# A row that repeats others may seem to contradict them by this much.
_ROUNDING = 1e-7


class Quadratic(NamedTuple):
    """`factor` is H's Cholesky factor. In its coordinates, the `active` normals are the
    orthonormal `basis` times the upper `triangle`.
    """

    hessian: Array
    factor: Array
    normals: Array
    rows: Array
    vectors: Array
    active: Array
    basis: Array
    triangle: Array


@kernel
def factorise(q: Quadratic, size: int) -> bool:
    """A pivot that is too small is raised. False if one was negative."""
    convex = True
    for j in range(size):
        pivot, largest = q.hessian[j, j], 0.0
        for k in range(j):
            pivot -= q.factor[j, k] * q.factor[j, k]
        for i in range(j + 1, size):
            entry = q.hessian[i, j]
            for k in range(j):
                entry -= q.factor[i, k] * q.factor[j, k]
            q.factor[i, j], largest = entry, max(largest, abs(entry))
        least = q.vectors[LEAST_PIVOT, j]
        if not pivot > least:
            convex = convex and pivot > -least
            pivot = max(max(least, largest), -pivot if pivot < 0 else 0.0)
        q.factor[j, j] = sqrt(pivot)
        for i in range(j + 1, size):
            q.factor[i, j] /= q.factor[j, j]
    return convex


@kernel
def set_apart(q: Quadratic, size: int, count: int, row: int, curvature: float) -> bool:
    """Give the Hessian this curvature along a row's normal, and no ties to other directions.

    False if the normal lies among the `count` earlier ones, which `basis` holds.
    """
    u, image = q.basis[count], q.vectors[_NORMAL]
    for i in range(size):
        u[i] = q.normals[row, i]
    for k in range(count):
        along = _dot(q.basis[k], u, size)
        for i in range(size):
            u[i] -= along * q.basis[k, i]
    length = sqrt(_dot(u, u, size))
    if not length > 1e-6:
        return False
    for i in range(size):
        u[i] /= length
    for i in range(size):
        image[i] = _dot(q.hessian[i], u, size)
    own = _dot(image, u, size)
    for i in range(size):
        for j in range(size):
            q.hessian[i, j] += (own + curvature) * u[i] * u[j] - u[i] * image[j] - image[i] * u[j]
    return True


@kernel
def _dot(a: Array, b: Array, size: int) -> float:
    total = 0.0
    for i in range(size):
        total += a[i] * b[i]
    return total


@kernel
def _solve_lower(q: Quadratic, size: int, vector: int) -> None:
    for i in range(size):
        for k in range(i):
            q.vectors[vector, i] -= q.factor[i, k] * q.vectors[vector, k]
        q.vectors[vector, i] /= q.factor[i, i]


@kernel
def _solve_upper(q: Quadratic, size: int, vector: int) -> None:
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            q.vectors[vector, i] -= q.factor[k, i] * q.vectors[vector, k]
        q.vectors[vector, i] /= q.factor[i, i]


@kernel
def _extend_basis(q: Quadratic, size: int, count: int, row: int) -> float:
    """Put a row after `count` active ones. Returns the squared length of what it adds to them."""
    for i in range(size):
        q.vectors[_NORMAL, i] = q.normals[row, i]
    _solve_lower(q, size, _NORMAL)
    whole = _dot(q.vectors[_NORMAL], q.vectors[_NORMAL], size)
    for k in range(count):
        along = _dot(q.basis[k], q.vectors[_NORMAL], size)
        for i in range(size):
            q.vectors[_NORMAL, i] -= along * q.basis[k, i]
        q.triangle[k, count] = along
    length = _dot(q.vectors[_NORMAL], q.vectors[_NORMAL], size)
    if count == size or not length > 1e-22 * whole:
        return 0.0
    q.active[count], q.triangle[count, count] = row, sqrt(length)
    for i in range(size):
        q.basis[count, i] = q.vectors[_NORMAL, i] / q.triangle[count, count]
    return length


@kernel
def _shortfall(q: Quadratic, size: int, row: int) -> float:
    short = q.rows[row, NEED]
    for i in range(size):
        short -= q.normals[row, i] * q.vectors[SOLUTION, i]
    return short


@kernel
def solve_quadratic(q: Quadratic, size: int, rows: int) -> bool:
    """Solve the quadratic program, with its factor in place. False if the rows contradict."""
    for i in range(size):
        q.vectors[SOLUTION, i] = -q.vectors[GRADIENT, i]
    _solve_lower(q, size, SOLUTION)
    _solve_upper(q, size, SOLUTION)
    for row in range(rows):
        q.rows[row, MULTIPLIER] = 0.0
    count, entering = 0, -1
    for _ in range(10 + 4 * (size + rows)):
        if entering < 0:
            worst = 0.0
            for row in range(rows):
                short = _shortfall(q, size, row) - q.rows[row, SLACK]
                if short > worst and q.rows[row, MULTIPLIER] == 0:
                    worst, entering = short, row
            if entering < 0:
                return True
        length = _extend_basis(q, size, count, entering)
        step = _shortfall(q, size, entering) / length if length > 0 else INF
        leaving = -1
        for k in range(count - 1, -1, -1):
            rate = q.triangle[k, count]
            for later in range(k + 1, count):
                rate -= q.triangle[k, later] * q.vectors[_DUAL_STEP, later]
            rate /= q.triangle[k, k]
            q.vectors[_DUAL_STEP, k] = rate
            if rate > 0 and q.rows[q.active[k], MULTIPLIER] < step * rate:
                step, leaving = q.rows[q.active[k], MULTIPLIER] / rate, k
        if not step < INF:
            short = _shortfall(q, size, entering)
            if not (short < _ROUNDING and q.rows[entering, MULTIPLIER] == 0):
                return False
            q.rows[entering, SLACK], entering = 2 * abs(short), -1
            continue
        if length > 0:
            for i in range(size):
                q.vectors[_DIRECTION, i] = q.vectors[_NORMAL, i]
            _solve_upper(q, size, _DIRECTION)
            for i in range(size):
                q.vectors[SOLUTION, i] += step * q.vectors[_DIRECTION, i]
        for k in range(count):
            q.rows[q.active[k], MULTIPLIER] -= step * q.vectors[_DUAL_STEP, k]
        q.rows[entering, MULTIPLIER] += step
        if leaving < 0:
            count, entering = count + 1, -1
            continue
        q.rows[q.active[leaving], MULTIPLIER] = 0.0
        count -= 1
        for k in range(leaving, count):
            if _extend_basis(q, size, k, q.active[k + 1]) == 0:
                return False
    return False
