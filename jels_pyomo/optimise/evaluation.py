"""The cost of a policy that the user states."""

import contextlib
import math
from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from jels_pyomo.errors import InfeasibleError, InputError, raise_all
from jels_pyomo.inputs.fields import COUNT, POSITIVE, Range
from jels_pyomo.inputs.spelling.prose import readable
from jels_pyomo.model.continuous import continuous_production
from jels_pyomo.model.costs import FLOOR
from jels_pyomo.model.hooks import notes_of_parts
from jels_pyomo.model.policy import CONTINUOUS, Policy
from jels_pyomo.model.record import form_of
from jels_pyomo.model.state import decision_variables, place
from jels_pyomo.optimise.building import build
from jels_pyomo.optimise.decisions import (
    checked_decisions,
    choose_the_rest,
    hold_decisions,
    require_agreement,
)
from jels_pyomo.optimise.preparation import ONE_AT_A_TIME
from jels_pyomo.optimise.reporting import figures
from jels_pyomo.optimise.reporting.prices import price_rows
from jels_pyomo.parameters import Parameters, as_parameters
from jels_pyomo.parts import curve_for
from jels_pyomo.results import Result
from jels_pyomo.solvers.problem import (
    GIVEN_TOLERANCE,
    Row,
    active_constraints,
    is_bounded,
    is_violated,
    slack,
    variables_in,
)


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
    formulation: str = "defect",
    moments: str | None = None,
) -> Result:
    """The Result of a policy that you give, with status `evaluated`.

    `defect_bound` and `setup_cost` default to no investment; model 2 needs `demand`.
    `shipments=None` is continuous production. Raises InfeasibleError if a limit is broken.
    `decisions` holds a part's result fields, as in `{"reorder_point": 80}`; those left out are
    optimised.

    >>> from jels_pyomo import example
    >>> p = example("paper-fixed")
    >>> round(evaluate(p, shipments=5, shipment_size=2151.02, defect_bound=0.00551).objective)
    64118
    """
    p = as_parameters(parameters)
    policy = checked_policy(p, shipments, shipment_size, defect_bound, demand, setup_cost)
    given = checked_decisions(p, decisions, policy.continuous)
    with ONE_AT_A_TIME:
        m = build(p, formulation, moments)
        # A budget of exactly 0 would clip the policy, where spending more should be reported.
        m.investment_budget = m.investment_budget.value or math.ulp(0)
        m.n.set_value(1 if policy.continuous else policy.n)
        place(m, policy)
        for variable in [m.n, *decision_variables(m)]:
            variable.fixed = variable.parent_block() is m
        hold_decisions(m, given)
        with (
            continuous_production(m)
            if policy.continuous
            else contextlib.nullcontext() as always_busy
        ):
            _require_feasible(m, always_busy)
            notes = choose_the_rest(m, policy.n) + notes_of_parts(m, edited=False)
            fields = figures.policy_fields(m, policy.continuous) | figures.money_fields(m)
            fields["_shadow_prices"] = price_rows(active_constraints(m), {})
    require_agreement(given, dict(fields["_reported"]))
    return Result(
        status="evaluated",
        message=" ".join(["The policy as given.", *notes]),
        regime=None,
        parameters=p,
        formulation=formulation,
        moments=form_of(m).moments,
        **fields,
    )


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


def _require_feasible(m: BlockData, always_busy: Row | None) -> None:
    if always_busy and (
        is_bounded(m.max_shipments_limit) or is_violated(always_busy, GIVEN_TOLERANCE)
    ):
        raise InfeasibleError(
            "A line that never stops needs a utilisation of 1 and no max_shipments; "
            f"this policy's utilisation is {pyo.value(always_busy.body):.10g}."
        )
    broken = [
        f"{c.name} ({c.doc}) by {readable(-slack(c))}"
        for c in m.component_data_objects(pyo.Constraint)
        if c.active and not variables_in(c) and is_violated(c, GIVEN_TOLERANCE)
    ]
    if broken:
        raise InfeasibleError(f"The policy breaks {' and '.join(broken)}.")
