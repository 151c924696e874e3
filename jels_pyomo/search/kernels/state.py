"""What a search knows so far, and the room that it works in."""

from typing import NamedTuple

from jels_pyomo.search.kernels import Array, kernel
from jels_pyomo.search.kernels.cuts import Cut
from jels_pyomo.search.kernels.descent import Descent
from jels_pyomo.search.kernels.estimates import Estimates
from jels_pyomo.search.kernels.functions import is_finite
from jels_pyomo.search.kernels.graph import FAR
from jels_pyomo.search.kernels.narrowing import Ranges
from jels_pyomo.search.kernels.points import Point
from jels_pyomo.search.kernels.quadratic import Quadratic
from jels_pyomo.search.kernels.relaxation import Rows
from jels_pyomo.search.kernels.simplex import Simplex

# Entries of `figures`. INCUMBENT is the least loss so far, FOUND is 1 if `best` has that loss, and
# SIZE is that of its terms, without a constant. SETTLED is the least bound of the boxes that are
# no longer open. A box that gains less than the gap SHARP is dropped, and the search pauses at the
# gap GOAL. The next descent waits for WAIT boxes, after FAILURES in a row, and runs if DESCENDS.
INCUMBENT, FOUND, SIZE, SETTLED, SHARP, GOAL, DONE, FAILURES, WAIT, DESCENDS = range(10)
FIGURES = 10
# Rows of `box`: the box in hand, all that the constraints allow, and one to round a point in.
BOX_LOW, BOX_HIGH, WHOLE_LOW, WHOLE_HIGH, TRIAL_LOW, TRIAL_HIGH = range(6)
# An objective counts as near zero below this share of the size of its terms.
NEAR_ZERO = 0.01
# A loss below this surely has no least value.
BOTTOMLESS = -FAR / 1e10


class State(NamedTuple):
    """`best` is the incumbent's point.

    `beyond` marks the sides along which boxes past FAR were left out, and `poles` has the
    places with no finite bound.
    """

    figures: Array
    box: Array
    best: Array
    beyond: Array
    poles: Array


class Work(NamedTuple):
    """Room for the work on one box."""

    ranges: Ranges
    point: Point
    descent: Descent
    quadratic: Quadratic
    estimates: Estimates
    cut: Cut
    rows: Rows
    simplex: Simplex


@kernel
def target(incumbent: float, size: float, gap: float) -> float:
    """The bound that closes this gap."""
    if not is_finite(incumbent):
        return incumbent
    return incumbent - gap * max(abs(incumbent), NEAR_ZERO * size)


@kernel
def near_target(incumbent: float, size: float, gap: float) -> float:
    """The same, but a large constant in the objective does not blur its other terms."""
    closest = target(incumbent, size, gap)
    return max(closest, incumbent - gap * size) if size > 0 else closest


@kernel
def cutoff_of(state: State) -> float:
    """The cutoff: only points with a lower loss than this are still of use."""
    return near_target(state.figures[INCUMBENT], state.figures[SIZE], state.figures[SHARP])
