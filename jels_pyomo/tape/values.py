"""What an expression comes to, with the values that the model holds."""

import math
from collections.abc import Callable, Iterable, Sequence

from pyomo.core import expr as nodes
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.core.expr.numvalue import NumericValue
from pyomo.core.pyomoobject import PyomoObject

from jels_pyomo.tape.reader import Expression

# What no continuous variable moves is on a jump within this share of it, as 0.07 n is at n = 100.
ON_A_JUMP = 1e-12
_PLAIN = frozenset((float, int))
Known = dict[int, float]
Rule = Callable[[NumericValue, list[float]], float]


def evaluate(expression: Expression, known: Known | None = None) -> float:
    """The value, or NaN where the expression is not defined.

    Unlike `pyo.value`, it minds neither a branch that is not taken nor a term that a constant
    zero switches off. Calls may share `known` while the values stay and the parts are held.
    """
    if expression.__class__ is float:
        return expression
    known = {} if known is None else known
    try:
        try:
            return float(_value(expression, known))
        except RecursionError:
            for part in _innermost_first(expression):
                _value(part, known)
            return float(known[id(expression)])
    except (TypeError, ValueError):
        return math.nan


def _value(part: NumericValue, known: Known) -> float:
    """Pyomo's walker would repeat the work at each use of a shared part."""
    key = id(part)
    if key in known:
        return known[key]
    rule = _rules.get(part.__class__) or _rule_for(part)
    try:
        if rule is _leaf:
            value = _leaf(part, [])
        else:
            arguments: list[NumericValue] = []
            for each in part.args:
                arguments.append(each if each.__class__ in _PLAIN else _value(each, known))
            value = rule(part, arguments)
    except (ArithmeticError, ValueError, TypeError):
        value = math.nan
    known[key] = value
    return value


def _leaf(part: Expression, _: list[float]) -> float:
    if not (isinstance(part, PyomoObject) and (part.is_numeric_type() or part.is_logical_type())):
        return part
    value = part(exception=False)
    return math.nan if value is None else value


def _innermost_first(expression: NumericValue) -> Iterable[NumericValue]:
    seen, pending = set[int](), [(expression, False)]
    while pending:
        part, is_ready = pending.pop()
        if is_ready:
            yield part
        elif isinstance(part, PyomoObject) and id(part) not in seen:
            seen.add(id(part))
            pending.append((part, True))
            pending += [(argument, False) for argument in getattr(part, "args", ())]


def _sum(part: NumericValue, terms: list[float]) -> float:
    total = sum(terms)
    if not (terms and abs(total) < 1e-3 * abs(terms[0])):
        return total
    # exp(x) - 1 - x has lost its digits, unless the 1 and the x are taken out of exp(x).
    exact = []
    for argument, term in zip(part.args, terms, strict=True):
        exact += (abs(abs(term) - 1) < 0.01 and _series(argument)) or [term]
    return math.fsum(exact)


def _series(part: Expression) -> list[float]:
    """The terms of exp(x) or -exp(x), for a small x. Anything else has none."""
    if isinstance(part, nodes.NegationExpression):
        return [-term for term in _series(part.arg(0))]
    if isinstance(part, nodes.UnaryFunctionExpression) and part.getname() == "exp":
        x = evaluate(part.arg(0))
        return [x**k / math.factorial(k) for k in range(10)]
    return []


def _product(part: NumericValue, factors: list[float]) -> float:
    a, b = factors
    if (product := a * b) == product:
        return product
    pairs = zip(part.args, factors, strict=True)
    return 0.0 if any(x == 0 and not _free_variables(each) for each, x in pairs) else math.nan


def _power(part: NumericValue, x: list[float]) -> float:
    return math.pow(x[0], x[1]) if x[0] == x[0] and x[1] == x[1] else math.nan


def _branch(part: NumericValue, x: list[float]) -> float:
    return math.nan if x[0] != x[0] else x[1] if x[0] else x[2]


def _function(part: NumericValue, x: list[float]) -> float:
    if part.getname() in ("floor", "ceil") and _is_on(part.args, x[0], round(x[0])):
        return round(x[0])
    return part._apply_operation(x)


def _comparison(part: NumericValue, x: list[float]) -> float:
    for k in range(len(x) - 1):
        if _is_on(part.args[k : k + 2], x[k], x[k + 1]):
            x[k + 1] = x[k]
    return _unless_undefined(part, x)


def _unless_undefined(part: NumericValue, x: list[float]) -> float:
    return math.nan if any(each != each for each in x) else part._apply_operation(x)


def _is_on(parts: Sequence[Expression], value: float, jump: float) -> bool:
    if not 0 < abs(value - jump) <= ON_A_JUMP * abs(value) < math.inf:
        return False
    return not any(v.is_continuous() for part in parts for v in _free_variables(part))


def _free_variables(expression: Expression) -> list[NumericValue]:
    """Those that move it smoothly, and so not from inside a step."""
    found, pending = [], [expression]
    while pending:
        part = pending.pop()
        if not isinstance(part, NumericValue):
            continue
        if part.is_variable_type() and not part.fixed:
            found.append(part)
        elif part.is_expression_type() and part.getname() not in ("floor", "ceil"):
            pending += part.args
    return found


_RULES: dict[type, Rule] = {
    nodes.SumExpression: _sum,
    nodes.ProductExpression: _product,
    nodes.DivisionExpression: lambda part, x: x[0] / x[1],
    nodes.NegationExpression: lambda part, x: -x[0],
    nodes.PowExpression: _power,
    nodes.Expr_ifExpression: _branch,
    nodes.UnaryFunctionExpression: _function,
    nodes.RelationalExpression: _comparison,
    MaxExpression: _unless_undefined,
    MinExpression: _unless_undefined,
}


_rules: dict[type, Rule] = {}


def _rule_for(part: Expression) -> Rule:
    """Found once for each class."""
    rule: Rule = _leaf
    if isinstance(part, PyomoObject) and part.is_expression_type():
        own = [rule for base, rule in _RULES.items() if isinstance(part, base)]
        rule = own[0] if own else part.__class__._apply_operation
    _rules[part.__class__] = rule
    return rule
