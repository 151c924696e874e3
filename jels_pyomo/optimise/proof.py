"""Give an optimum its bound, if its method did not."""

import numpy as np

from jels_pyomo.closed_form.proof import least_loss
from jels_pyomo.optimise.methods.branch_and_bound import bound_by_search
from jels_pyomo.optimise.methods.search import needs_global_search
from jels_pyomo.optimise.settings import CERTIFIED_GAP
from jels_pyomo.optimise.starting_points import StartingPoints
from jels_pyomo.optimise.subproblem import Optimum, Subproblem


def add_bound(sub: Subproblem, starting: StartingPoints, optimum: Optimum, gap: float) -> None:
    if needs_global_search(sub, starting, gap):
        if sub.solver.settings.method not in ("search", "direct") and optimum.bound is None:
            bound_by_search(sub, optimum, gap)
    else:
        known = np.array([optimum.loss])
        optimum.bound = float(least_loss(starting.reduced, known, min(gap, CERTIFIED_GAP))[0])
