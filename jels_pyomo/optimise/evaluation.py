"""The cost of a policy that the user states, in one scenario or in each row of a table."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from jels_pyomo.errors import InfeasibleError, InputError, SolverError, raise_all
from jels_pyomo.inputs.catalogue import STANDING_FIELDS
from jels_pyomo.inputs.columns import from_arrays
from jels_pyomo.inputs.fields import COUNT, POSITIVE, Range
from jels_pyomo.inputs.frames import taken
from jels_pyomo.inputs.spelling.prose import readable
from jels_pyomo.model.components import defect_variable
from jels_pyomo.model.continuous import shipments_held
from jels_pyomo.model.costs import FLOOR
from jels_pyomo.model.hooks import notes_of_parts
from jels_pyomo.model.own import Change
from jels_pyomo.model.policy import CONTINUOUS, Policies, Policy
from jels_pyomo.model.record import form_of
from jels_pyomo.model.setup_cost import variable as setup_cost_variable
from jels_pyomo.model.state import decision_variables, place
from jels_pyomo.optimise.chosen_solver import ChosenSolver
from jels_pyomo.optimise.decisions import (
    carried_decisions,
    checked_decisions,
    choose_the_rest,
    decisions_held,
    require_agreement,
    without_outcomes,
)
from jels_pyomo.optimise.methods.direct import evaluate_columns
from jels_pyomo.optimise.preparation import (
    ONE_AT_A_TIME,
    PreparedModel,
    fresh_model,
    ready,
    with_base,
)
from jels_pyomo.optimise.reporting import figures, messages
from jels_pyomo.optimise.reporting.prices import price_rows
from jels_pyomo.optimise.rows import Piece, closed_form_rows, each_row
from jels_pyomo.optimise.settings import Settings
from jels_pyomo.optimise.shared_model import SharedModels, Values
from jels_pyomo.optimise.today import today_of
from jels_pyomo.parameters import Parameters, as_parameters
from jels_pyomo.parts import added_parts, curve_for
from jels_pyomo.parts.part import Decisions, Part
from jels_pyomo.results import Result
from jels_pyomo.search.domains import Domain
from jels_pyomo.solvers.problem import (
    GIVEN_TOLERANCE,
    Row,
    RowLike,
    active_constraints,
    is_bounded,
    is_sos,
    is_violated,
    slack,
    variables_in,
)
from jels_pyomo.solvers.variables import held
from jels_pyomo.tape.values import evaluate as value_of


def evaluate(
    parameters: Any,
    /,
    *,
    shipments: int | None,
    shipment_size: float,
    defect_bound: float | None = None,
    demand: float | None = None,
    setup_cost: float | None = None,
    decisions: Mapping[str, object] | None = None,
    formulation: str | None = None,
    moments: str | None = None,
    extend: Change | Sequence[Change] | None = None,
    values: Mapping[str, float] | None = None,
    outputs: Sequence[str] | None = None,
) -> Result:
    """The Result of a policy that you give, with status `evaluated`.

    `defect_bound` and `setup_cost` default to no investment; model 2 needs `demand`.
    `shipments=None` is continuous production. Raises InfeasibleError if a limit is broken.
    `decisions` holds a part's result fields, as in `{"reorder_point": 80}`; those left out are
    optimised, as are any variables that you added. `parameters` may be a built model, which is left
    as it was. The last five arguments are those of `solve`.

    >>> from jels_pyomo import example
    >>> p = example("paper-fixed")
    >>> round(evaluate(p, shipments=5, shipment_size=2151.02, defect_bound=0.00551).objective)
    64118
    """
    settings = Settings(
        formulation=formulation, moments=moments, extend=extend, values=values, outputs=outputs
    )
    scenario, settings = with_base(parameters, settings)
    with ONE_AT_A_TIME, ChosenSolver(settings) as solver:
        model = fresh_model(as_parameters(scenario), settings)
        m, p = model.m, model.p
        policy = checked_policy(p, shipments, shipment_size, defect_bound, demand, setup_cost)
        given = checked_decisions(added_parts(p), decisions, policy.continuous)
        with ready(model):
            today = today_of(model, solver)
        with _following(model, policy, given, solver) as notes:
            notes += notes_of_parts(m, edited=False)
            fields = figures.policy_fields(m, policy.continuous) | figures.money_fields(m)
            fields["_shadow_prices"] = price_rows(active_constraints(m), {})
            fields["_outputs"] = figures.outputs(m, settings.output_names)
    fields["message"] = " ".join(["The policy as given.", *notes])
    return Result(
        status="evaluated",
        regime=None,
        parameters=p,
        formulation=form_of(m).formulation,
        moments=form_of(m).moments,
        _edited=model.changes.edited,
        **(today.beside(fields) if today else fields),
    )


def evaluate_rows(
    values: dict[str, np.ndarray], policies: Policies, decisions: Decisions, settings: Settings
) -> Iterator[Piece]:
    """`status`, `message`, `objective` and any outputs for valid rows, by the direct method.

    The parts' `decisions` were made for another scenario, and are held as far as each row allows.
    """
    by_closed_forms = closed_form_rows(values, settings)
    if len(rows := np.flatnonzero(by_closed_forms)):
        p = from_arrays(taken(values, rows, STANDING_FIELDS))
        own = Policies(*(column[rows] for column in policies))
        note = messages.unused(list(without_outcomes(decisions)))
        yield rows, evaluate_columns(p, own, settings.form[1], note)
    rows, models = np.flatnonzero(~by_closed_forms), SharedModels(settings)
    with ChosenSolver(settings) as solver:
        for row, (scenario, parts) in zip(rows, each_row(taken(values, rows)), strict=True):
            policy = Policy(*(float(column[row]) for column in policies))
            yield [row], _evaluated_row(models, scenario, parts, policy, decisions, solver)


def _evaluated_row(
    models: SharedModels,
    values: Values,
    parts: list[Part],
    policy: Policy,
    decisions: Decisions,
    solver: ChosenSolver,
) -> dict[str, object]:
    carried, unused = carried_decisions(values, parts, policy.Q, decisions)
    try:
        given = checked_decisions(parts, carried, policy.continuous)
        with (
            models.for_row(values, parts) as (model, _),
            _following(model, policy, given, solver),
        ):
            fields = dict(figures.outputs(model.m, solver.settings.output_names))
            fields["objective"] = value_of(model.objective)
    except (InfeasibleError, InputError) as error:  # The latter is a decision out of range.
        return {"status": "infeasible", "message": str(error)}
    except SolverError as error:
        return {"status": "failed", "message": str(error)}
    return {"status": "evaluated", "message": messages.unused(unused), **fields}


@contextmanager
def _following(
    model: PreparedModel, policy: Policy, given: Decisions, solver: ChosenSolver
) -> Iterator[list[str]]:
    """The model at this policy, with the best of the decisions left out. Yields any notes."""
    m = model.m
    with ExitStack() as stack:
        stack.callback(m.investment_budget.set_value, budget := m.investment_budget.value)
        # A budget of exactly 0 would clip the policy, where spending more should be reported.
        m.investment_budget = budget or math.ulp(0)
        _require_allowed(model, policy)
        m.n.set_value(1 if policy.continuous else policy.n, skip_validation=True)
        place(m, policy)
        stack.enter_context(held(v for v in decision_variables(m) if v.parent_block() is m))
        stack.enter_context(decisions_held(m, given))
        for always_busy in stack.enter_context(shipments_held(m, policy.n)):
            _require_full_line(m, always_busy)
        limits = [c for c in active_constraints(m) if is_sos(c) or is_bounded(c)]
        undecided = [c for c in limits if is_sos(c) or variables_in(c)]
        _require_met([c for c in limits if c not in undecided])
        notes = choose_the_rest(model, policy.n, undecided, solver)
        if given:
            require_agreement(given, dict(figures.reported_by_parts(m, policy.continuous)))
        yield notes


def checked_policy(p: Parameters, n: Any, Q: Any, q: Any, D: Any, S: Any) -> Policy:
    """The decisions as plain numbers, each within its range."""

    def lowered(base: float, efficiency: float, name: str) -> Range:
        if base > 0 and efficiency > 0:
            return Range(f"a number in (0, {base:g}]", lambda v: FLOOR * base <= v <= base)
        return Range(f"{base:g}, as {name} is 0 or there is nothing to lower", lambda v: v == base)

    market = Range(f"the scenario's, {p.D}", lambda v: v == p.D)
    if not curve_for(p).is_bounded:
        market = POSITIVE
    elif p.D is None:
        market = Range(f"a number in (0, {p.l:g}]", lambda v: 0 < v <= p.l)
    checks = {
        "shipments": (1 if n is None else n, COUNT),
        "shipment_size": (Q, POSITIVE),
        "defect_bound": (p.q0 if q is None else q, lowered(p.q0, p.delta, "quality_efficiency")),
        "demand": (p.D if D is None else D, market),
        "setup_cost": (
            p.S if S is None else S,
            lowered(p.S, p.setup_efficiency, "setup_efficiency"),
        ),
    }
    numbers, problems = [], []
    for name, (value, valid) in checks.items():
        try:
            numbers.append(valid.check(name, value))
        except InputError as error:
            problems.append(str(error))
    raise_all(problems)
    return Policy(CONTINUOUS if n is None else numbers[0], *numbers[1:])


def _require_allowed(model: PreparedModel, policy: Policy) -> None:
    """A user may have fixed a decision, or given it other bounds or another domain."""
    m = model.m
    pairs = [(m.n, policy.n)]
    if model.changes.edited:
        pairs += [(m.Q, policy.Q), (defect_variable(m), policy.q), (m.D, policy.D)]
        pairs.append((setup_cost_variable(m), policy.S))
    for variable, value in pairs:
        if variable.ctype is not pyo.Var or (
            value == math.inf and not variable.fixed and not variable.has_ub()
        ):
            continue
        allowed = (
            variable.value if variable.fixed else Domain.of(variable).nearest(min(value, 2**53))
        )
        if not math.isclose(allowed, value, rel_tol=GIVEN_TOLERANCE):
            raise InfeasibleError(
                f"The policy has {variable.name} = {value:.9g}, which the model does not allow; "
                f"the nearest value that it does is {allowed:.9g}."
            )


def _require_full_line(m: BlockData, always_busy: Row) -> None:
    if is_bounded(m.max_shipments_limit) or is_violated(always_busy, GIVEN_TOLERANCE):
        raise InfeasibleError(
            "A line that never stops needs a utilisation of 1 and no max_shipments; "
            f"this policy's utilisation is {pyo.value(always_busy.body):.10g}."
        )


def _require_met(constraints: list[RowLike]) -> None:
    broken = []
    for c in constraints:
        if is_violated(c, GIVEN_TOLERANCE):
            doc = None if isinstance(c, Row) else c.parent_component().doc
            title = f"{c.name} ({doc})" if doc else c.name
            broken.append(f"{title} by {readable(-slack(c))}")
    if broken:
        raise InfeasibleError(f"The policy breaks {' and '.join(broken)}.")
