"""What an expression comes to, with the values that the model holds."""

import math
from collections.abc import Callable, Iterable, Sequence

from pyomo.core import expr
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.core.expr.numvalue import NumericValue
from pyomo.core.pyomoobject import PyomoObject

from jels_pyomo.tape.private_names import apply_operation, operation_of
from jels_pyomo.tape.reader import Expression

# What no continuous variable moves is on a jump within this share of it, as 0.07 n is at n = 100.
ON_A_JUMP = 1e-12
_PLAIN = frozenset((float, int))
Known = dict[int, float]
Rule = Callable[[NumericValue, list[float]], float]


def evaluate(expression: Expression, known: Known | None = None) -> float:
    """The value, or NaN where the expression is not defined.

    Unlike `pyo.value`, it minds neither a branch that is not taken nor a term that a constant
    zero switches off. Calls may share `known` while the values stay and the nodes are held.
    """
    if expression.__class__ is float:
        return expression
    known = {} if known is None else known
    try:
        try:
            return float(_value(expression, known))
        except RecursionError:
            for node in _innermost_first(expression):
                _value(node, known)
            return float(known[id(expression)])
    except (TypeError, ValueError):
        return math.nan


def _value(node: NumericValue, known: Known) -> float:
    """Pyomo's walker would repeat the work at each use of a shared node."""
    key = id(node)
    if key in known:
        return known[key]
    rule = _rules.get(node.__class__) or _rule_for(node)
    try:
        if rule is _leaf:
            value = _leaf(node, [])
        else:
            arguments: list[NumericValue] = []
            for each in node.args:
                arguments.append(each if each.__class__ in _PLAIN else _value(each, known))
            value = rule(node, arguments)
    except (ArithmeticError, ValueError, TypeError):
        value = math.nan
    known[key] = value
    return value


def _leaf(node: Expression, _: list[float]) -> float:
    if not (isinstance(node, PyomoObject) and (node.is_numeric_type() or node.is_logical_type())):
        return node
    value = node(exception=False)
    return math.nan if value is None else value


def _innermost_first(expression: NumericValue) -> Iterable[NumericValue]:
    seen, pending = set[int](), [(expression, False)]
    while pending:
        node, is_ready = pending.pop()
        if is_ready:
            yield node
        elif isinstance(node, PyomoObject) and id(node) not in seen:
            seen.add(id(node))
            pending.append((node, True))
            pending += [(argument, False) for argument in getattr(node, "args", ())]


def _sum(node: NumericValue, terms: list[float]) -> float:
    total = sum(terms)
    if not (terms and abs(total) < 1e-3 * abs(terms[0])):
        return total
    # exp(x) - 1 - x has lost its digits, unless the 1 and the x are taken out of exp(x).
    exact = []
    for argument, term in zip(node.args, terms, strict=True):
        exact += (abs(abs(term) - 1) < 0.01 and _series(argument)) or [term]
    return math.fsum(exact)


def _series(node: Expression) -> list[float]:
    """The terms of exp(x) or -exp(x), for a small x. Anything else has none."""
    if isinstance(node, expr.NegationExpression):
        return [-term for term in _series(node.arg(0))]
    if isinstance(node, expr.UnaryFunctionExpression) and node.getname() == "exp":
        x = evaluate(node.arg(0))
        return [x**k / math.factorial(k) for k in range(10)]
    return []


def _product(node: NumericValue, factors: list[float]) -> float:
    a, b = factors
    if (product := a * b) == product:
        return product
    pairs = zip(node.args, factors, strict=True)
    return 0.0 if any(x == 0 and not _free_variables(each) for each, x in pairs) else math.nan


def _power(node: NumericValue, x: list[float]) -> float:
    return math.pow(x[0], x[1]) if x[0] == x[0] and x[1] == x[1] else math.nan


def _branch(node: NumericValue, x: list[float]) -> float:
    return math.nan if x[0] != x[0] else x[1] if x[0] else x[2]


def _function(node: NumericValue, x: list[float]) -> float:
    if node.getname() in ("floor", "ceil") and _is_on(node.args, x[0], round(x[0])):
        return round(x[0])
    return apply_operation(node, x)


def _comparison(node: NumericValue, x: list[float]) -> float:
    for k in range(len(x) - 1):
        if _is_on(node.args[k : k + 2], x[k], x[k + 1]):
            x[k + 1] = x[k]
    return _unless_undefined(node, x)


def _unless_undefined(node: NumericValue, x: list[float]) -> float:
    return math.nan if any(each != each for each in x) else apply_operation(node, x)


def _is_on(nodes: Sequence[Expression], value: float, jump: float) -> bool:
    if not 0 < abs(value - jump) <= ON_A_JUMP * abs(value) < math.inf:
        return False
    return not any(v.is_continuous() for node in nodes for v in _free_variables(node))


def _free_variables(expression: Expression) -> list[NumericValue]:
    """The free variables that move it smoothly, and so not from inside a step."""
    found, pending = [], [expression]
    while pending:
        node = pending.pop()
        if not isinstance(node, NumericValue):
            continue
        if node.is_variable_type() and not node.fixed:
            found.append(node)
        elif node.is_expression_type() and node.getname() not in ("floor", "ceil"):
            pending += node.args
    return found


_RULES: dict[type, Rule] = {
    expr.SumExpression: _sum,
    expr.ProductExpression: _product,
    expr.DivisionExpression: lambda node, x: x[0] / x[1],
    expr.NegationExpression: lambda node, x: -x[0],
    expr.PowExpression: _power,
    expr.Expr_ifExpression: _branch,
    expr.UnaryFunctionExpression: _function,
    expr.RelationalExpression: _comparison,
    MaxExpression: _unless_undefined,
    MinExpression: _unless_undefined,
}


_rules: dict[type, Rule] = {}


def _rule_for(node: Expression) -> Rule:
    """How to evaluate nodes of this class. It is looked up once."""
    rule: Rule = _leaf
    if isinstance(node, PyomoObject) and node.is_expression_type():
        own = [rule for base, rule in _RULES.items() if isinstance(node, base)]
        rule = own[0] if own else operation_of(node.__class__)
    _rules[node.__class__] = rule
    return rule
