"""`front`: the best objective under each cap on another quantity."""

import math
import warnings
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from jels_pyomo.errors import InputError, NoOptimumError, Notice, SolverError
from jels_pyomo.inputs.choices import VENDOR_LEADS
from jels_pyomo.inputs.fields import COUNT, NUMBER
from jels_pyomo.inputs.frames import check_size
from jels_pyomo.inputs.spelling.prose import readable
from jels_pyomo.optimise.reporting.figures import expression_of
from jels_pyomo.optimise.reporting.messages import open_gap
from jels_pyomo.parameters import Scenario
from jels_pyomo.parts import ADDED_REPORTS
from jels_pyomo.solvers.problem import active_objective
from jels_pyomo.studies.base import Base, proving
from jels_pyomo.studies.tables import say_if_no_bound, solve_cases

# The block that the study adds, under a name that no user's component is likely to have.
_BLOCK = "jels_front"
_LIMIT, _QUANTITY = f"{_BLOCK}.limit", f"{_BLOCK}.quantity"
# Without a least value to end on, the caps stop this share of their range short.
_SHORT = 0.01
# A cap exactly at the least value leaves one point, which rounding may shut out.
_ROOM = 1e-9


def front(
    base: Scenario | BlockData,
    against: str,
    limits: Iterable[float] | None = None,
    count: int = 20,
    **arguments: Any,
) -> pd.DataFrame:
    """The best objective under each cap on `against`: a result field, or a name in the model.

    The columns are the `limit`, the quantity under its name, and the result fields. Without
    `limits`, `count` caps run from the quantity's value at the optimum down to its least.
    Takes the arguments of `solve_table`, and proves each coordinated row.

    >>> from jels_pyomo import example
    >>> front(example("equal-shipments"), "shipments", count=3)["shipments"].tolist()
    [5, 3, 1]
    """
    if not isinstance(against, str):
        raise InputError(f"against must be a name, such as 'shipment_size'; got {against!r}")
    study = Base.of(base, proving(arguments))
    if study.settings.regime == VENDOR_LEADS:
        raise InputError("a front adds a cap, which the regime vendor_leads does not cover")
    check_size(count := int(COUNT.check("count", count)), "the front has")
    outputs = [name for name in study.settings.output_names if name != against]
    study = study.extended(partial(_measure, against), outputs=[*outputs, _QUANTITY])
    study.model()  # A wrong name is an error now, and not one in every row.
    caps = _default_caps(study, against, count) if limits is None else _checked(limits)
    # The first default cap is met by the optimum. Posing it would only cost the solver digits.
    posed = [math.inf, *caps[1:]] if limits is None else caps
    solved = solve_cases(pd.DataFrame({_LIMIT: posed}), study.extended(_cap), arguments)
    solved[_LIMIT] = caps
    say_if_no_bound(solved, study.settings.regime)
    solved["message"] = solved["message"].str.replace(f"{_BLOCK}.cap", f"the cap on {against}")
    table = solved.rename(columns={_LIMIT: "limit"})
    table = (
        table.drop(columns=_QUANTITY)
        if against in table
        else table.rename(columns={_QUANTITY: against})
    )
    return table[["limit", against, *table.columns.drop(["limit", against])]]


def _measure(against: str, m: BlockData) -> None:
    quantity = expression_of(m, against)
    if against == "limit":
        raise InputError("a front has a column limit of its own; give your quantity another name")
    m.add_component(_BLOCK, block := pyo.Block())
    block.quantity = pyo.Expression(expr=quantity)


def _cap(m: BlockData) -> None:
    block = m.component(_BLOCK)
    block.limit = pyo.Param(initialize=0, mutable=True, within=pyo.Reals)
    block.cap = pyo.Constraint(expr=block.quantity <= block.limit)


def _minimise_it(m: BlockData) -> None:
    objective = active_objective(m)
    objective.set_value(m.component(_BLOCK).quantity)
    objective.sense = pyo.minimize


def _checked(limits: Iterable[float]) -> list[float]:
    if isinstance(limits, str) or not isinstance(limits, Iterable) or not (caps := list(limits)):
        raise InputError(f"limits must be a list of numbers; got {limits!r}")
    return [NUMBER.check("each limit", cap) for cap in caps]


def _default_caps(study: Base, against: str, count: int) -> list[float]:
    most = study.solve().outputs[_QUANTITY]
    if most is None or math.isinf(most):
        raise InputError(f"{against} has no finite value at the optimum; give limits")
    least, doubt = _least(study, against)
    if most - least <= _ROOM * abs(most):
        note = f"the optimum has the least {against} already, so the front is one point"
        warnings.warn(note, Notice, stacklevel=3)
        return [most]
    if against == "shipments" or (against in ADDED_REPORTS and ADDED_REPORTS[against].whole):
        return list(dict.fromkeys(np.round(np.linspace(most, least, count)).tolist()))
    # Q and the defect bound have floors just above 0, which stand for an open end.
    if 0 < least < 1e-6 * most:
        doubt = f"{against} only approaches 0"
    last = least + (_SHORT * (most - least) if doubt else _ROOM * abs(least))
    if doubt:
        note = f"{doubt}, so the caps stop {_SHORT:.0%} of their range short of that"
        warnings.warn(note, Notice, stacklevel=3)
    return np.linspace(most, last, count).tolist()


def _least(study: Base, against: str) -> tuple[float, str]:
    """The least value of the quantity, and why it cannot serve as a cap, if it cannot."""
    try:
        result = study.searched().extended(_minimise_it).solve()
    except NoOptimumError as error:
        if error.approached is None:
            raise InputError(f"{against} has no least value; give limits") from None
        value = round(error.approached, 6)
        return value, f"{against} only approaches {readable(value)}"
    except SolverError as error:
        raise InputError(f"the least {against} was not found; give limits. {error}") from None
    value = result.objective or 0.0
    if (result.defect_bound or 0) < 1e-5 * result.parameters.q0:
        return value, f"{against} only approaches {readable(round(value, 6))}, as defects vanish"
    is_open = open_gap(result.message)
    return value, f"{readable(value)} is not proven the least {against}" if is_open else ""
