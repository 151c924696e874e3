"""The parts' decisions in a stated policy: those that are given, and the best of the rest."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager

import numpy as np
from pyomo.core.base.block import BlockData

from jels_pyomo.errors import InputError
from jels_pyomo.inputs.fields import POSITIVE, Range, Value
from jels_pyomo.model.added import blocks_of
from jels_pyomo.optimise.chosen_solver import ChosenSolver
from jels_pyomo.optimise.methods.branch_and_bound import best_at
from jels_pyomo.optimise.parties import added_variables
from jels_pyomo.optimise.preparation import PreparedModel
from jels_pyomo.optimise.subproblem import Subproblem
from jels_pyomo.parts import ADDED_REPORTS
from jels_pyomo.parts.part import Decisions, Figure, Part, Report, hold_at
from jels_pyomo.solvers.problem import Condition, variables_in
from jels_pyomo.solvers.variables import held, restored

_FINITE = Range("a finite number", math.isfinite)


def checked_decisions(parts: list[Part], decisions: object, continuous: bool) -> dict[str, Figure]:
    """The checked decisions of the parts, by result name. None counts as left out."""
    if not isinstance(decisions, Mapping | None):
        raise InputError(f'decisions must be a dict, as in {{"trucks": 2}}; got {decisions!r}')
    reports = {report.name: report for part in parts for report in part.reports}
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


def without_outcomes(decisions: Decisions) -> dict[str, Figure]:
    return {name: v for name, v in decisions.items() if not ADDED_REPORTS[name].outcome}


def carried_decisions(
    values: Mapping[str, Value], parts: list[Part], Q: float, decisions: Decisions
) -> tuple[dict[str, Figure], list[str]]:
    """Split another scenario's decisions into those to hold here, and those no part takes."""
    held: dict[str, Figure] = {}
    unused = without_outcomes(decisions)
    for part in parts:
        own = {r.name: unused.pop(r.name) for r in part.reports if r.name in unused}
        held |= part.carry(part.values(values), Q, own) if part.carry else own
    return held, list(unused)


@contextmanager
def decisions_held(m: BlockData, given: Decisions) -> Iterator[None]:
    with ExitStack() as stack:
        for part, b in blocks_of(m).items():
            stack.enter_context(held(map(b.component, part.set_by_policy)))
            if not (own := [r for r in part.reports if r.name in given and not r.outcome]):
                continue
            stack.enter_context(restored(b))
            if part.hold:
                part.hold(m, b, given)
            else:
                for report in own:
                    hold_at(b, report.name, report.source(b), given[report.name])
        yield


def choose_the_rest(
    model: PreparedModel, n: float, constraints: list[Condition], solver: ChosenSolver
) -> list[str]:
    """Leave the best values in the variables that are still free. Returns any notes."""
    goal = model.goal
    if not (constraints or variables_in(goal.expression)):
        return []
    best_at(Subproblem(model.m, goal, constraints, solver, model.changes), n)
    notes = (
        ["Any decision of a part that was left out is the best one for it."]
        if model.changes.parts
        else []
    )
    if added_variables(model.m):
        notes.append("The variables that you added have their best values for it.")
    return notes


def require_agreement(given: Decisions, found: Mapping[str, Figure | None]) -> None:
    """Some figures follow from others, and must not contradict them."""
    for name, value in given.items():
        if (made := found[name]) is not None and not np.allclose(value, made, rtol=1e-5, atol=1e-9):
            raise InputError(
                f"{name} is given as {value}, but the rest of the policy makes it {made}; "
                "leave it out, or change the rest"
            )
