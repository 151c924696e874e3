"""What a model says of each constraint, variable and parameter, as a formula."""

import math

import pyomo.environ as pyo
from pyomo.core import expr as pyomo
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.param import ParamData
from pyomo.core.base.range import NumericRange
from pyomo.core.base.sos import SOSConstraintData
from pyomo.core.base.var import VarData
from pyomo.core.expr.numeric_expr import NPV_MinExpression
from pyomo.core.expr.numvalue import is_potentially_variable

from jels_pyomo.errors import InputError
from jels_pyomo.model.costs import FLOOR
from jels_pyomo.model.roles import Role, has_role
from jels_pyomo.reports.formulas import Formula, after, chain, composed, listed, number
from jels_pyomo.reports.notation import Notation, related
from jels_pyomo.solvers.problem import Row, sides_of
from jels_pyomo.tape.private_names import stated_bounds
from jels_pyomo.tape.reader import Expression
from jels_pyomo.tape.values import evaluate

_REALS, _INTEGERS = Formula(r"\mathbf{R}", 0.9), Formula(r"\mathbf{Z}", 0.8)


def constraint(notation: Notation, c: ConstraintData | SOSConstraintData | Row) -> Formula | None:
    """The constraint as a formula, or None if it limits nothing."""
    if isinstance(c, SOSConstraintData):
        members = [notation.of(v, c.name) for v, _ in sorted(c.get_items(), key=lambda i: i[1])]
        return chain(after(rf"\text{{SOS{c.level}:}}\;", listed(members), 3.5)) if members else None
    if isinstance(c, Row):
        return _between(notation, c, *sides_of(c))
    sides = list(c.expr.args)
    if isinstance(c.expr, pyomo.EqualityExpression):
        return related([notation.of(side, c.name) for side in sides], ["="])
    if len(sides) == 2:
        sides = [None, *sides] if is_potentially_variable(sides[0]) else [*sides, None]
    low, body, high = sides
    if has_role(c, Role.RANGE) and isinstance(low, NPV_MinExpression):
        # Its other argument only keeps the two sides a rounding error apart.
        low = low.arg(0)
    if has_role(c, Role.SERVICE) and isinstance(body, pyomo.NegationExpression):
        # Posed as -unmet >= fill_rate - 1, for the sign of its shadow price.
        low, body, high = None, body.arg(0), round(-evaluate(low), 15)
    if has_role(c, Role.LIMIT | Role.IDENTITY) and notation.of(body, c.name).value == 0:
        return None
    return _between(notation, c, low, body, high)


def variable(notation: Notation, v: VarData) -> Formula:
    """The variable's value if it is fixed, and else its domain and bounds."""
    if v.fixed:
        return given(notation, v)
    symbol = notation.of(v, v.name)
    low, high, step = (None, None, 0) if v.domain is pyo.Any else v.domain.get_interval()
    if v.is_binary():
        domain = Formula(r"\{0, 1\}", 2.5)
    elif step == 0 or v.is_integer():
        domain = _INTEGERS if step else _REALS
    else:
        domain = _set(v)
    lower, upper = stated_bounds(v)
    ends = [_tighter(lower, low, 1), _tighter(upper, high, -1)]
    if domain not in (_REALS, _INTEGERS):
        ends = [None if end is own else end for end, own in zip(ends, (low, high), strict=True)]
    member = related([symbol, domain], [r"\in"])
    bounds = _between(notation, v, ends[0], v, ends[1])
    return chain([*member.pieces, *after(r",\quad", bounds, 1.5)]) if bounds else member


def given(notation: Notation, data: ParamData | VarData) -> Formula:
    if math.isnan(amount := evaluate(data)):
        raise InputError(f"{data.name} has no value; give it a number")
    return related([notation.of(data, data.name), number(amount)], ["="])


def _between(
    notation: Notation,
    owner: ConstraintData | Row | VarData,
    low: Expression | None,
    body: Expression,
    high: Expression | None,
) -> Formula | None:
    middle = notation.of(body, owner.name)
    left, right = (
        _side(notation, owner.name, *end) for end in ((low, -math.inf), (high, math.inf))
    )
    if left and right and left.tex == right.tex:
        return related([middle, left], ["="])
    above = r"\le"
    if left and has_role(owner, Role.RANGE | Role.DECISION) and _is_floor(left):
        left, above = number(0), "<"
    if left and right:
        return related([left, middle, right], [above, r"\le"])
    if left:
        return related([middle, left], [">" if above == "<" else r"\ge"])
    return right and related([middle, right], [r"\le"])


def _side(notation: Notation, owner: str, end: Expression | None, unset: float) -> Formula | None:
    if end is None or (not is_potentially_variable(end) and evaluate(end) == unset):
        return None
    side = notation.of(end, owner)
    return None if side.value == unset else side


def _is_floor(bound: Formula) -> bool:
    """Solvers know no strict bound, so the model writes q > 0 as q >= 1e-12 q0."""
    floor = number(FLOOR).tex
    return bound.tex in (floor, rf"{floor} \, q_{{0}}", rf"{floor} \, S")


def _tighter(bound: Expression | None, own: float | None, sign: int) -> Expression | None:
    """A variable's bound, unless the end of its domain is further in."""
    if bound is None or own is None:
        return own if bound is None else bound
    return own if sign * evaluate(bound) < sign * own else bound


def _set(v: VarData) -> Formula:
    """The union of a domain's single values and ranges."""
    try:
        ranges = list(v.domain.ranges())
        values = sorted(r.start for r in ranges if r.start == r.end)
        sets = [_braced([number(value) for value in values])] if values else []
        sets += [_range(r) for r in ranges if r.start != r.end]
        return chain([*sets[0].pieces, *(piece for s in sets[1:] for piece in after(r"\cup", s))])
    except (AttributeError, IndexError, TypeError):
        raise InputError(f"the domain of {v.name} must be a range or a set of numbers") from None


def _range(r: NumericRange) -> Formula:
    if not r.step:
        left, right = "(["[r.closed[0]], ")]"[r.closed[1]]
        return chain([composed(f"{left}%s, %s{right}", 1.3, number(r.start), number(r.end))])
    steps = abs((r.end - r.start) / r.step) + 1e-9

    def at(k: int) -> Formula:
        return number(float(f"{r.start + k * r.step:.15g}"))

    if steps < 4:
        return _braced([at(k) for k in range(int(steps) + 1)])
    last = [at(int(steps))] if steps < math.inf else []
    return _braced([at(0), at(1), Formula(r"\ldots", 1.4), *last])


def _braced(items: list[Formula]) -> Formula:
    *pieces, last = after(r"\{", listed(items), 0.5)
    return chain([*pieces, composed(r"%s \}", 0.5, last)])
