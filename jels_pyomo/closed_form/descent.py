"""Newton's method in a box, for many small problems at once.

SciPy's minimisers take one problem a call, which costs a hundred times more per row.
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np

Array = np.ndarray
Loss = Callable[[Array], Array]

# Between the points of a finite difference. Closer points bias the slope less, but blur the bend.
SPACING = 1e-4
_MOST_STEPS = 80
_SETTLED = 1e-11


def descend(
    loss_for: Callable[[Array], Loss],
    start: Array,
    low: Array,
    high: Array,
    spacing: float = SPACING,
) -> tuple[Array, Array]:
    """The local minimum below each start, and the loss there.

    Points are columns of a (coordinates, problems) array. `loss_for(rows)` gives the loss
    function of those problems.
    """
    z = np.clip(start, low, high)
    rows = np.arange(z.shape[1])
    loss = loss_for(rows)
    value = loss(z)
    # A short first step keeps each start in its own basin.
    radius = np.full(rows.size, 0.5)
    for _ in range(_MOST_STEPS if (high > low).any() else 0):
        here, now = z[:, rows], value[rows]
        bottom, top, reach = low[:, rows], high[:, rows], radius[rows]
        slope, curvature = _differences(loss, here, now, bottom, top, spacing)
        pressed = ((here <= bottom) & (slope >= 0)) | ((here >= top) & (slope <= 0))
        slope = np.where(pressed, 0, slope)
        step = _newton_step(slope, np.where(pressed | pressed[:, None], 0, curvature), reach)
        there = np.clip(here + step, bottom, top)
        then = loss(there)
        better = then <= now + 1e-14 * np.abs(now)  # Rounding must not veto the last step.
        z[:, rows], value[rows] = np.where(better, there, here), np.where(better, then, now)
        length = np.abs(step).max(axis=0)
        radius[rows] = np.where(better, np.minimum(2 * reach, 1), length / 4)
        promised, negligible = -(slope * step).sum(axis=0) / 2, _SETTLED * np.abs(now)
        # If a full step gained what the quadratic promised, the next would gain about the
        # square of the surprise over this gain. That saves a last round only to see nothing.
        surprise = np.abs(now - then - promised)
        arrived = (length < reach / 2) & (10 * surprise**2 < negligible * promised)
        rows = rows[(promised > negligible) & ~arrived]
        if not rows.size:
            break
        loss = loss_for(rows)
    return z, value


def _differences(
    loss: Loss, z: Array, value: Array, low: Array, high: Array, spacing: float
) -> tuple[Array, Array]:
    """Gradient and Hessian from points inside the box: one-sided at its faces."""
    size = len(z)
    h = np.minimum(spacing, (high - low) / 4)
    near = np.where(z + h > high, -h, h)
    far = np.where((z - h < low) | (z + h > high), 2 * near, -near)
    pairs = list(combinations(range(size), 2))
    points = np.repeat(z[:, None], 2 * size + len(pairs), axis=1)
    for j in range(size):
        points[j, j] += near[j]
        points[j, size + j] += far[j]
    for slot, (j, k) in enumerate(pairs, start=2 * size):
        points[j, slot] += near[j]
        points[k, slot] += near[k]
    rise = loss(points) - value
    near_slope, far_slope = rise[:size] / near, rise[size : 2 * size] / far
    bend = 2 * (near_slope - far_slope) / (near - far)
    curvature = np.empty((size, *z.shape))
    curvature[range(size), range(size)] = bend
    for slot, (j, k) in enumerate(pairs, start=2 * size):
        curvature[j, k] = curvature[k, j] = (rise[slot] - rise[j] - rise[k]) / (near[j] * near[k])
    return np.where(h > 0, near_slope - bend * near / 2, 0), curvature


def _newton_step(slope: Array, curvature: Array, radius: Array) -> Array:
    """Gaussian elimination, each pivot raised until the step is downhill and short."""
    size, target = len(slope), -slope
    for j in range(size):
        coupling = np.abs(curvature[j, j + 1 :]).sum(axis=0)
        pivot = np.maximum(np.abs(curvature[j, j]), np.abs(target[j]) / radius)
        curvature[j, j] = np.maximum(pivot, 1e-3 * coupling + 1e-300)
        for k in range(j + 1, size):
            factor = curvature[k, j] / curvature[j, j]
            curvature[k] -= factor * curvature[j]
            target[k] -= factor * target[j]
    step = np.zeros_like(slope)
    for j in reversed(range(size)):
        step[j] = (target[j] - (curvature[j] * step).sum(axis=0)) / curvature[j, j]
    return step / np.maximum(np.abs(step).max(axis=0) / radius, 1)
