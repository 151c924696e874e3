"""The dual simplex method, for thousands of tiny linear programs at once.

SciPy's linprog takes one program a call, which costs a thousand times more for each.
"""

import numpy as np

from jels_pyomo.search.domains import Array

_ZERO = 1e-11


def solve_all(cost: Array, rows: Array, limits: Array) -> tuple[Array, Array, Array]:
    """Minimise cost.x for x between 0 and 1 with rows.x <= limits. The first axis is the program.

    Returns x, the rows' multipliers, and which programs seem infeasible; for those the
    multipliers are the proof. The caller checks them, so none of this need be exact.
    """
    count, m, n = rows.shape
    units = np.abs(rows).max(axis=2)
    units[units == 0] = 1
    # A variable is `flipped` to 1 - x, so that all outside the basis are 0 and have a cost >= 0.
    flipped = cost < 0
    table = np.zeros((count, m + 1, n + m + 1))
    table[:, :m, :n] = np.where(flipped[:, None], -rows, rows) / units[:, :, None]
    table[:, :m, -1] = (limits - (rows * flipped[:, None]).sum(axis=2)) / units
    table[:, range(m), range(n, n + m)] = 1
    table[:, m, :n] = np.abs(cost)
    basis = np.tile(np.arange(n, n + m), (count, 1))
    infeasible, live = np.zeros(count, bool), np.arange(count)
    for _ in range(2 * (m + n)):
        values = table[live, :m, -1]
        outside = np.maximum(-values, np.where(basis[live] < n, values - 1, 0))
        going = outside.max(axis=1) > _ZERO
        live, leaving = live[going], outside[going].argmax(axis=1)
        if not live.size:
            break
        each, variable, row = np.arange(live.size), basis[live, leaving], table[live, leaving]
        over = row[:, -1] > 0
        row[over] *= -1
        row[over, -1] += 1
        row[each, variable] = 1
        flipped[live[over], variable[over]] ^= True
        ratios = np.where(row[:, :-1] < -_ZERO, table[live, m, :-1] / -row[:, :-1], np.inf)
        entering = ratios.argmin(axis=1)
        stuck = ~(ratios[each, entering] < np.inf)
        if stuck.any():
            infeasible[live[stuck]], table[live[stuck], m] = True, row[stuck]
            live, leaving, entering, row = (a[~stuck] for a in (live, leaving, entering, row))
            each = np.arange(live.size)
        row /= row[each, entering][:, None]
        table[live] -= table[live, :, entering][:, :, None] * row[:, None]
        table[live, leaving], basis[live, leaving] = row, entering
    x = np.zeros((count, n + m))
    np.put_along_axis(x, basis, table[:, :m, -1], axis=1)
    x = np.where(flipped, 1 - x[:, :n], x[:, :n]).clip(0, 1)
    return x, np.fmax(table[:, m, n:-1], 0) / units, infeasible
