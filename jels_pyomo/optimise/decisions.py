"""The parts' decisions in a stated policy: those that are given, and the best of the rest."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
from pyomo.core.base.block import BlockData

from jels_pyomo.errors import InputError
from jels_pyomo.inputs.fields import POSITIVE, Range
from jels_pyomo.model.added import blocks_of
from jels_pyomo.model.changes import Changes
from jels_pyomo.optimise.chosen_solver import ChosenSolver
from jels_pyomo.optimise.methods.branch_and_bound import best_at
from jels_pyomo.optimise.settings import Settings
from jels_pyomo.optimise.subproblem import Goal, Subproblem
from jels_pyomo.parameters import Parameters
from jels_pyomo.parts import added_parts
from jels_pyomo.parts.part import Figure, Report, hold_at
from jels_pyomo.solvers.problem import active_constraints, variables_in

_FINITE = Range("a finite number", math.isfinite)


def checked_decisions(p: Parameters, decisions: object, continuous: bool) -> dict[str, Figure]:
    """By result name. One that is None counts as left out."""
    if not isinstance(decisions, Mapping | None):
        raise InputError(f'decisions must be a dict, as in {{"trucks": 2}}; got {decisions!r}')
    reports = {report.name: report for part in added_parts(p) for report in part.reports}
    given = {name: value for name, value in (decisions or {}).items() if value is not None}
    for name in given:
        if name not in reports:
            valid = f"one of {', '.join(reports)}" if reports else "none, since no part has any"
            raise InputError(f"{name!r} is no decision of this scenario's parts; give {valid}")
        if continuous and reports[name].per_batch:
            raise InputError(f"a line that never stops has no {name}; leave it out")
    return {name: checked_figure(reports[name], value) for name, value in given.items()}


def checked_figure(report: Report, value: object) -> Figure:
    if not report.many:
        return _FINITE.check(report.name, value)
    if isinstance(value, str) or not isinstance(value, Iterable):
        raise InputError(f"{report.name} must be a list of numbers; got {value!r}")
    return tuple(POSITIVE.check(f"each of {report.name}", each) for each in value)


def hold_decisions(m: BlockData, given: Mapping[str, Figure]) -> None:
    for part, b in blocks_of(m).items():
        own = [report for report in part.reports if report.name in given]
        if own and part.hold:
            part.hold(m, b, given)
        for report in [] if part.hold else own:
            hold_at(b, report.name, report.source(b), given[report.name])


def choose_the_rest(m: BlockData, n: float) -> list[str]:
    """Leave the best values in the variables that are still free. Returns any notes."""
    goal, constraints = Goal.of(m), [c for c in active_constraints(m) if variables_in(c)]
    if not (constraints or variables_in(goal.expression)):
        return []
    with ChosenSolver(Settings()) as solver:
        changes = Changes(parts=frozenset(blocks_of(m)))
        best_at(Subproblem(m, goal, constraints, solver, changes), n)
    return ["Any decision of a part that was left out is the best one for it."]


def require_agreement(given: Mapping[str, Figure], found: Mapping[str, Figure]) -> None:
    """Some figures follow from others, and must not contradict them."""
    for name, value in given.items():
        if found[name] is not None and not np.allclose(value, found[name], rtol=1e-5, atol=1e-9):
            raise InputError(
                f"{name} is given as {value}, but the rest of the policy makes it {found[name]}; "
                "leave it out, or change the rest"
            )
