"""Sums, products and curves as a list of nodes, in which a repeated part appears once."""

from collections.abc import Iterable
from typing import NamedTuple

from jels_pyomo.search.constants import (
    MINUS_ONE,
    ONE,
    UNDEFINED,
    ZERO,
    Constants,
    is_finite,
)
from jels_pyomo.search.kernels.constants import EXPONENT
from jels_pyomo.search.kernels.graph import (
    ASINH,
    EXP,
    EXP_REMAINDER,
    EXPM1,
    LOG,
    OVER_TANH,
    POWER,
    PRODUCT,
    SUM,
    TANH,
    VARIABLE,
)

# Pairs of a node and its weight, in the order of the nodes.
Terms = tuple[tuple[int, int], ...]


class Form(NamedTuple):
    """A weighted sum of nodes, plus a constant. The weights and the constant are Constants."""

    terms: Terms = ()
    constant: int = ZERO


class Node(NamedTuple):
    """See `kernels.graph`. A SUM has its `weights`, and a variable its number as the constant."""

    op: int
    arguments: tuple[int, ...] = ()
    constant: int = ZERO
    weights: tuple[int, ...] = ()


NO_VALUE = Form((), UNDEFINED)


def single(node: int, weight: int = ONE) -> Form:
    if weight == ZERO:
        return Form()
    return Form(((node, weight),)) if is_finite(weight) else NO_VALUE


class Algebra:
    """A form with terms is finite. One that is not has become NO_VALUE."""

    def __init__(self) -> None:
        self.constants = Constants()
        self.nodes: list[Node] = []
        self._positions: dict[Node, int] = {}
        # For a sum divided by its leading constant: the first node of that shape, and its divisor.
        self._multiples: dict[Form, tuple[int, int]] = {}

    def variable(self) -> int:
        return self.add(Node(VARIABLE, constant=len(self.nodes)))

    def add(self, node: Node) -> int:
        if node not in self._positions:
            self._positions[node] = len(self.nodes)
            self.nodes.append(node)
        return self._positions[node]

    def node(self, form: Form) -> int:
        """The position of a node that equals this form."""
        if len(form.terms) == 1 and form.terms[0][1] == ONE and form.constant == ZERO:
            return form.terms[0][0]
        return self.sum_node(form)

    def sum_node(self, form: Form) -> int:
        arguments = tuple(node for node, _ in form.terms)
        return self.add(Node(SUM, arguments, form.constant, tuple(w for _, w in form.terms)))

    def form_of(self, position: int) -> Form:
        node = self.nodes[position]
        if node.op != SUM:
            return single(position)
        return Form(tuple(zip(node.arguments, node.weights, strict=True)), node.constant)

    def number(self, value: float) -> Form:
        return Form((), self.constants.literal(value))

    def total(self, forms: Iterable[Form]) -> Form:
        return self._without_cancelling(self._plain_total(forms))

    def difference(self, a: Form, b: Form) -> Form:
        return self.total([a, self.scaled(b, MINUS_ONE)])

    def scaled(self, form: Form, factor: int) -> Form:
        """Zero times anything is zero, so a term that a Param switches off restricts nothing."""
        if factor in (ZERO, ONE):
            return form if factor == ONE else Form()
        multiply = self.constants.multiply
        weights = {node: multiply(weight, factor) for node, weight in form.terms}
        product = _checked(weights, multiply(form.constant, factor))
        # Where a weight overflows, the term itself need not.
        return single(self.node(form), factor) if product == NO_VALUE and form.terms else product

    def times(self, a: Form, b: Form) -> Form:
        if not (a.terms and b.terms):
            is_factor = not a.terms and b != Form()
            return self.scaled(b, a.constant) if is_factor else self.scaled(a, b.constant)
        (a_weight, x), (b_weight, y) = self.factored(a), self.factored(b)
        weight = self.constants.multiply(a_weight, b_weight)
        if not is_finite(weight):
            weight, x, y = ONE, self.node(a), self.node(b)
        if self._is_inverse(x, y) or self._is_inverse(y, x):
            return Form((), weight)
        if x == y:
            return single(self.add(Node(POWER, (x,), self.constants.literal(2))), weight)
        return single(self.add(Node(PRODUCT, (min(x, y), max(x, y)))), weight)

    def divide(self, a: Form, b: Form) -> Form:
        """x / tanh(x) is one curve. As two, it could be anything in a box that nears zero."""
        if not b.terms:
            if not a.terms:
                return Form((), self.constants.divide(a.constant, b.constant))
            return self.scaled(a, self.constants.divide(ONE, b.constant))
        weight, position = self.factored(b)
        if self.nodes[position].op == TANH and self.nodes[position].arguments == (self.node(a),):
            return self.scaled(self.curve(OVER_TANH, a), self.constants.divide(ONE, weight))
        return self.times(
            a, self.scaled(self._inverse(position), self.constants.divide(ONE, weight))
        )

    def power(self, base: Form, exponent: int) -> Form:
        c = self.constants
        if not base.terms:
            return Form((), c.power(base.constant, exponent))
        if exponent in (ZERO, ONE):
            return base if exponent == ONE else Form((), ONE)
        if exponent == MINUS_ONE or not is_finite(exponent):
            return self.divide(Form((), ONE), base) if exponent == MINUS_ONE else NO_VALUE
        exponent = c.apply(EXPONENT, exponent)
        weight, position = self.factored(base)
        if len(base.terms) > 1 or base.constant != ZERO or not self._is_modest(weight, exponent):
            weight, position = ONE, self.node(base)
        return single(self.add(Node(POWER, (position,), exponent)), c.power(weight, exponent))

    def curve(self, op: int, form: Form) -> Form:
        if not form.terms:
            exact = {(EXP, ZERO): ONE, (LOG, ONE): ZERO}.get((op, form.constant))
            return Form((), self.constants.apply(op, form.constant) if exact is None else exact)
        return single(self.add(Node(op, (self.node(form),))))

    def factored(self, form: Form) -> tuple[int, int]:
        """A weight and a node whose product is the form. Multiples of one sum share a node."""
        c = self.constants
        if len(form.terms) == 1 and form.constant == ZERO:
            return form.terms[0][1], form.terms[0][0]
        leading = form.terms[0][1] if form.constant == ZERO else form.constant
        if not c.sign(leading):
            return ONE, self.sum_node(form)
        weights = {node: c.divide(weight, leading) for node, weight in form.terms}
        shape = _checked(weights, c.divide(form.constant, leading))
        if len(shape.terms) < len(form.terms):
            return ONE, self.sum_node(form)
        if shape not in self._multiples:
            self._multiples[shape] = self.sum_node(form), leading
        position, divisor = self._multiples[shape]
        return c.divide(leading, divisor), position

    def logarithm(self, form: Form) -> Form:
        """log(a / x) of a variable x is log(a) - log(x), which has one bend and not two."""
        if len(form.terms) == 1 and form.constant == ZERO:
            ((position, weight),) = form.terms
            x = (self.nodes[position].arguments or (position,))[0]
            is_variable = self.nodes[x].op == VARIABLE and self._is_inverse(position, x)
            if is_variable and self.constants.sign(weight) > 0:
                return self.difference(
                    self.curve(LOG, Form((), weight)), self.curve(LOG, single(x))
                )
        return self.curve(LOG, form)

    def _is_inverse(self, a: int, b: int) -> bool:
        return self.nodes[a] == Node(POWER, (b,), MINUS_ONE)

    def _is_modest(self, weight: int, exponent: int) -> bool:
        """Whether the weight's power is a positive number that neither overflows nor underflows."""
        c = self.constants
        return c.sign(weight) > 0 and c.sign(c.power(weight, exponent)) > 0

    def _inverse(self, position: int) -> Form:
        """Taken factor by factor, so that 1 / (a / b) is the same node as b / a."""
        node = self.nodes[position]
        if node.op == PRODUCT:
            return self.times(*map(self._inverse, node.arguments))
        if node.op == POWER and node.constant == MINUS_ONE:
            return self.form_of(node.arguments[0])
        return single(self.add(Node(POWER, (position,), MINUS_ONE)))

    def _plain_total(self, forms: Iterable[Form]) -> Form:
        weights: dict[int, int] = {}
        constant = ZERO
        for form in forms:
            for node, weight in form.terms:
                weights[node] = self.constants.add(weights.get(node, ZERO), weight)
            constant = self.constants.add(constant, form.constant)
        return _checked(weights, constant)

    def _without_cancelling(self, form: Form) -> Form:
        """Terms that nearly cancel become one curve, since their ranges would add up instead."""
        for position, weight in form.terms:
            node = self.nodes[position]
            if node.op == EXP and form.constant == self.constants.negate(weight):
                other = self._plain_total([form, single(position, form.constant), Form((), weight)])
                return self.total([other, single(self.add(node._replace(op=EXPM1)), weight)])
            if node.op in (EXPM1, POWER) and len(form.terms) > 1:
                line, rest = self._line_and_rest(node)
                without = self._plain_total([form, self.scaled(line, weight)])
                if line.terms and len(without.terms) == len(form.terms) - len(line.terms):
                    removed = single(position, self.constants.negate(weight))
                    return self.total([without, removed, self.scaled(rest, weight)])
        return form

    def _line_and_rest(self, node: Node) -> tuple[Form, Form]:
        """A curve as a line that it comes close to, plus the rest. Both are empty if it has none.

        exp(x) - 1 = x + (exp(x) - 1 - x), and sqrt(c + x^2) = x + sqrt(c) exp(-asinh(x / sqrt(c))).
        """
        c, inner = self.constants, self.form_of(node.arguments[0])
        if node.op == EXPM1:
            return inner, self.curve(EXP_REMAINDER, inner)
        if len(inner.terms) == 1 and self._is_power(node, 0.5) and c.sign(inner.constant) > 0:
            ((position, weight),) = inner.terms
            if weight == ONE and self._is_power(self.nodes[position], 2):
                x = self.form_of(self.nodes[position].arguments[0])
                root = c.power(inner.constant, c.literal(0.5))
                angle = self.curve(ASINH, self.scaled(x, c.divide(ONE, root)))
                return x, self.scaled(self.curve(EXP, self.scaled(angle, MINUS_ONE)), root)
        return Form(), Form()

    def _is_power(self, node: Node, exponent: float) -> bool:
        c = self.constants
        return node.op == POWER and c.subtract(node.constant, c.literal(exponent)) == ZERO


def _checked(weights: dict[int, int], constant: int) -> Form:
    terms = tuple(sorted(item for item in weights.items() if item[1] != ZERO))
    if terms and not (is_finite(constant) and all(is_finite(weight) for _, weight in terms)):
        return NO_VALUE
    return Form(terms, constant)
