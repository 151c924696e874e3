"""Read a policy and its figures off a model."""

import math
from functools import partial
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from jels_pyomo.errors import InputError
from jels_pyomo.model import costs
from jels_pyomo.model.added import blocks_of
from jels_pyomo.model.components import TERMS, defect_variable
from jels_pyomo.model.continuous import in_the_limit
from jels_pyomo.model.hooks import constants_of
from jels_pyomo.model.own import outputs_of
from jels_pyomo.model.policy import CONTINUOUS
from jels_pyomo.model.record import never_stops
from jels_pyomo.model.roles import COST_OF, with_role
from jels_pyomo.model.state import is_priced
from jels_pyomo.optimise.parties import added_variables
from jels_pyomo.optimise.subproblem import Subproblem
from jels_pyomo.parts import STANDING
from jels_pyomo.parts.part import Figure, Report
from jels_pyomo.results import Rows
from jels_pyomo.solvers.base import Status
from jels_pyomo.solvers.problem import active_objective
from jels_pyomo.tape.reader import Expression
from jels_pyomo.tape.values import Known, evaluate


def policy_fields(m: BlockData, continuous: bool, known: Known | None = None) -> dict[str, Any]:
    """The decisions of one line, as result fields."""
    value = partial(evaluate, known={} if known is None else known)
    fields: dict[str, Any] = {name: value(each) for name, each in _decisions(m).items()}
    return fields | {
        "_reported": reported_by_parts(m, continuous),
        "shipments": None if continuous else _count(m.n.value),
        "interval": fields["interval"] if value(m.f) else None,
        "price": fields.get("price"),
    }


def _decisions(m: BlockData) -> dict[str, Expression]:
    """The expression of each result field that describes the policy."""
    fields = {"shipments": m.n, "shipment_size": m.Q, "defect_bound": defect_variable(m)}
    fields |= {"interval": m.T, "demand": m.D, "investment": m.investment}
    if is_priced(m):
        fields["price"] = m.price
    return fields | {r.name: r.source(m) for part in STANDING for r in part.reports}


def expression_of(m: BlockData, name: str) -> Expression:
    """The expression of a result field, or else of the component of this name."""
    fields = _decisions(m)
    if not is_priced(m):
        fields |= {"buyer": m.buyer_cost, "vendor": m.vendor_cost}
    elif name in ("buyer", "vendor"):
        raise InputError(f"with a price, {name} is a profit; cap {name}_cost instead")
    for part, b in blocks_of(m).items():
        fields |= {r.name: r.source(b) for r in part.reports if not r.many}
    if fields.get(name) is not None:
        return fields[name]
    return outputs_of(m, [name], others=fields)[name]


def reported_by_parts(m: BlockData, continuous: bool) -> tuple[tuple[str, Figure | None], ...]:
    """The result fields of the added parts on a model, or on one buyer's block."""
    reports = [(report, b) for part, b in blocks_of(m).items() for report in part.reports]
    return tuple((r.name, _figure(r, b)) for r, b in reports if not (continuous and r.per_batch))


def outputs(m: BlockData, names: list[str]) -> tuple[tuple[str, float | None], ...]:
    """The value of each named component, or None where it has none."""
    found = {name: evaluate(component) for name, component in outputs_of(m, names).items()}
    if never_stops(m):
        found = {name: in_the_limit(value) for name, value in found.items()}
    return tuple((name, None if math.isnan(value) else value) for name, value in found.items())


def _figure(report: Report, b: BlockData) -> Figure | None:
    if isinstance(source := report.source(b), tuple | None):
        return source
    return _count(evaluate(source)) if report.whole else float(evaluate(source))


def _count(value: float) -> float:
    """An int, unless the user relaxed the variable."""
    return int(value) if value == int(value) else value


def totals(m: BlockData, goal: Expression, known: Known) -> dict[str, float]:
    """The objective, and each party's part of it if those are known and add up to it."""
    objective = evaluate(goal, known)
    buyer, vendor = evaluate(m.buyer_cost, known), evaluate(m.vendor_cost, known)
    if not is_priced(m):
        amounts = [buyer, vendor]
    elif m.c.value is None:
        return {"objective": objective}
    else:
        revenue, paid = evaluate(m.revenue, known), evaluate(costs.purchases(m, m.D))
        amounts, buyer, vendor = [revenue, -buyer, -vendor], revenue - paid - buyer, paid - vendor
    if _remainder("neither", objective, amounts):
        return {"objective": objective}
    return {"objective": objective, "buyer": buyer, "vendor": vendor}


def money_fields(m: BlockData, known: Known | None = None) -> dict[str, Any]:
    """The totals, the breakdown and the added variables."""
    priced, known = is_priced(m), {} if known is None else known
    fields = totals(m, active_objective(m).expr, known)
    sign, objective = -1 if priced else 1, fields["objective"]
    rows = [("buyer", "revenue", evaluate(m.revenue, known))] if priced else []
    for party, terms in TERMS.items():
        if priced and m.c.value is not None:
            paid = evaluate(costs.purchases(m, m.D))
            rows.append((party, "wholesale", -paid if party == "buyer" else paid))
        posed = list(map(m.component, terms))
        own = with_role(m, pyo.Expression, COST_OF[party])
        # Those of the parts, and then those from `add_cost`.
        posed += sorted(own, key=lambda term: term.parent_block() is m)
        amounts = [sign * evaluate(term, known) + 0.0 for term in posed]
        # The vast n of a line that never stops leaves a trace of the set-up cost.
        amounts = [x if abs(x) > 1e-18 * abs(objective) else 0.0 for x in amounts]
        rows += [(party, term.local_name, x) for term, x in zip(posed, amounts, strict=True)]
        rows += _remainder(party, sign * evaluate(m.component(f"{party}_cost"), known), amounts)
    unassigned = _remainder("neither", objective, [amount for *_, amount in rows])
    added = tuple((variable.name, variable.value) for variable in added_variables(m))
    return fields | {"_breakdown": (*rows, *unassigned), "_variables": added}


def constant_terms(m: BlockData) -> Rows:
    """The breakdown of a profit when nothing is sold."""
    return tuple(("vendor", term.local_name, -evaluate(term)) for term in constants_of(m))


def _remainder(party: str, total: float, amounts: list[float]) -> list[tuple[str, str, float]]:
    """A row for whatever a user added to a total."""
    rest = total - math.fsum(amounts)
    return [(party, "other", rest)] if abs(rest) > 1e-12 * sum(map(abs, amounts)) else []


def trace_of(sub: Subproblem) -> Rows:
    m, sign = sub.m, -1 if sub.goal.maximise else 1
    rows = []
    for n, solution in sorted(sub.solutions.items()):
        figures: list[float | None] = [None] * 4
        status = str(solution.outcome.status)
        if solution.outcome.status is Status.CONVERGED:
            status = "continuous" if n == CONTINUOUS else "optimal"
            decisions = (m.Q, defect_variable(m), m.D)
            figures = [sign * solution.loss, *(sub.value_in(solution, v) for v in decisions)]
        rows.append((None if n == CONTINUOUS else n, status, *figures))
    return tuple(rows)
