"""Fill `m.dual` as a Pyomo solver would with n fixed."""

import contextlib

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.constraint import ConstraintData

from jels_pyomo.errors import InputError
from jels_pyomo.model.state import dual_suffix
from jels_pyomo.solvers.prices import binds, multipliers_from_ipopt
from jels_pyomo.solvers.problem import Problem, active_constraints, is_bounded
from jels_pyomo.solvers.variables import held


def fill_duals(m: BlockData, prices: dict[int, float], continuous: bool) -> None:
    """At the optimum that the model holds. `prices` are the shadow prices known already.

    Where a price is not unique, the dual is IPOPT's multiplier, as it is in Pyomo.
    """
    if (duals := dual_suffix(m)) is None:
        return
    rows = [c for c in active_constraints(m) if isinstance(c, ConstraintData)]
    known = {id(c): 0.0 for c in rows if not (is_bounded(c) and binds(c))} | prices
    # Continuous production holds rho at 1 and leaves `capacity` a constant, whose 0 would mislead.
    if not continuous and any(id(c) not in known for c in rows):
        with contextlib.suppress(InputError), held([m.n]):
            problem = Problem.of(m)
            known = dict.fromkeys(map(id, problem.others), 0.0) | known
            if any(id(c) not in known for c in problem.rows):
                known = multipliers_from_ipopt(problem) | known
    duals.update((c, float(known[id(c)])) for c in rows if id(c) in known)


def unfilled_notes(m: BlockData) -> list[str]:
    """Name what the user's Suffixes ask for and did not get."""
    duals, notes = dual_suffix(m), []
    if duals is not None:
        rows = [c for c in active_constraints(m) if isinstance(c, ConstraintData)]
        if not duals:
            notes.append("m.dual is empty: only a coordinated optimum with trade has duals.")
        elif missing := [c.name for c in rows if c not in duals]:
            notes.append(f"m.dual has no value for {', '.join(missing)}.")
    suffixes = m.component_objects(pyo.Suffix, active=True)
    if others := [s.name for s in suffixes if s.import_enabled() and s is not duals]:
        notes.append(f"Of the Suffixes, only m.dual is filled, and not {', '.join(others)}.")
    return notes
