"""Each of the tape's operations, in terms of the graph's few kinds of node."""

import math
from collections.abc import Callable, Sequence
from functools import reduce

from jels_pyomo.search.algebra import Form
from jels_pyomo.search.constants import MINUS_ONE, ONE
from jels_pyomo.search.jumps import Jumps
from jels_pyomo.search.kernels.graph import ASINH, ATAN, CEIL, EXP, FLOOR, LOG, SIN, TANH
from jels_pyomo.search.kernels.rounding import ULP

_ONE = Form((), ONE)


def power(g: Jumps, base: Form, exponent: Form) -> Form:
    if not exponent.terms:
        return g.power(base, exponent.constant)
    size = g.magnitude(base) if _may_be_negative(g, base) else base
    positive = g.curve(EXP, g.times(exponent, g.curve(LOG, size)))
    if not base.terms and g.constants.sign(base.constant) > 0:
        return positive
    # A zero base needs an exponent >= 0, and a negative one a whole exponent.
    at_zero = _only_where(g, exponent, g.at_least(Form(), exponent))
    whole = g.switch(FLOOR, exponent)
    pairs = g.switch(FLOOR, g.times(whole, g.number(0.5)))
    is_odd = g.at_least(whole, g.total([g.times(pairs, g.number(2)), g.number(0.5)]))
    signed = g.select(is_odd, _negative(g, positive), positive)
    negative = _only_where(g, g.at_least(whole, exponent), signed, above=0.5)
    not_positive = g.select(g.at_least(base, Form()), at_zero, negative)
    return g.select(g.at_least(Form(), base), not_positive, positive)


def _may_be_negative(g: Jumps, form: Form) -> bool:
    signs = [g.constants.sign(weight) for _, weight in form.terms]
    known = all(position in g.never_negative for position, _ in form.terms)
    return not known or min(signs, default=1) < 1 or g.constants.sign(form.constant) < 0


def _only_where(g: Jumps, guard: Form, value: Form, above: float = 0.0) -> Form:
    """The value, which is not defined where the guard is below `above`."""
    root = _root(g, g.difference(guard, g.number(above)))
    return g.select(g.at_least(root, g.number(-1)), value, value)


def _negative(g: Jumps, x: Form) -> Form:
    return g.scaled(x, MINUS_ONE)


def _root(g: Jumps, x: Form) -> Form:
    return g.power(x, g.constants.literal(0.5))


def _half(g: Jumps, x: Form) -> Form:
    return g.times(x, g.number(0.5))


def _quarter_turn(g: Jumps) -> Form:
    return Form((), g.constants.widened(g.constants.literal(math.pi / 2), ULP))


def _cosine(g: Jumps, x: Form) -> Form:
    return g.curve(SIN, g.total([x, _quarter_turn(g)]))


def _arcsine(g: Jumps, x: Form) -> Form:
    cosine = g.times(_root(g, g.difference(_ONE, x)), _root(g, g.total([_ONE, x])))
    return g.times(g.number(2), g.curve(ATAN, g.divide(x, g.total([_ONE, cosine]))))


def _hyperbolic(g: Jumps, x: Form, sign: int) -> Form:
    return _half(g, g.total([g.curve(EXP, x), g.scaled(g.curve(EXP, _negative(g, x)), sign)]))


def _area_cosine(g: Jumps, x: Form) -> Form:
    return g.curve(ASINH, g.times(_root(g, g.difference(x, _ONE)), _root(g, g.total([x, _ONE]))))


def _area_tangent(g: Jumps, x: Form) -> Form:
    above, below = g.total([_ONE, x]), g.difference(_ONE, x)
    return _half(g, g.difference(g.curve(LOG, above), g.curve(LOG, below)))


def _at_most(g: Jumps, a: Form, b: Form, strict: bool) -> Form:
    return g.negation(g.at_least(a, b)) if strict else g.at_least(b, a)


def between(g: Jumps, forms: Sequence[Form], strict: Sequence[bool]) -> Form:
    low, x, high = forms
    return g.times(_at_most(g, low, x, strict[0]), _at_most(g, x, high, strict[1]))


def is_nonzero(g: Jumps, x: Form) -> Form:
    return g.negation(g.equal(x, Form()))


OPERATIONS: dict[str, Callable[..., Form]] = {
    "+": lambda g, *terms: g.total(terms),
    "*": Jumps.times,
    "/": Jumps.divide,
    "**": power,
    "neg": _negative,
    "if": Jumps.select,
    "<=": lambda g, a, b: _at_most(g, a, b, strict=False),
    "<": lambda g, a, b: _at_most(g, a, b, strict=True),
    "==": Jumps.equal,
    "!=": lambda g, a, b: g.negation(g.equal(a, b)),
    "max": lambda g, *forms: reduce(g.larger, forms),
    "min": lambda g, *forms: reduce(g.smaller, forms),
    "abs": Jumps.magnitude,
    "floor": lambda g, x: g.switch(FLOOR, x),
    "ceil": lambda g, x: g.switch(CEIL, x),
    "sqrt": _root,
    "exp": lambda g, x: g.curve(EXP, x),
    "log": Jumps.logarithm,
    "log10": lambda g, x: g.divide(g.curve(LOG, x), g.curve(LOG, g.number(10))),
    "sin": lambda g, x: g.curve(SIN, x),
    "cos": _cosine,
    "tan": lambda g, x: g.divide(g.curve(SIN, x), _cosine(g, x)),
    "asin": _arcsine,
    "acos": lambda g, x: g.difference(_quarter_turn(g), _arcsine(g, x)),
    "atan": lambda g, x: g.curve(ATAN, x),
    "sinh": lambda g, x: _hyperbolic(g, x, MINUS_ONE),
    "cosh": lambda g, x: _hyperbolic(g, x, ONE),
    "tanh": lambda g, x: g.curve(TANH, x),
    "asinh": lambda g, x: g.curve(ASINH, x),
    "acosh": _area_cosine,
    "atanh": _area_tangent,
}
