"""A graph's constants, as a recipe that works them out from the inputs of any scenario.

The graph is built with one scenario's numbers in hand. It may ask what kind a constant is, such
as zero or positive, and the recipe then serves only scenarios that give the same answers.
"""

import math

from jels_pyomo.search.kernels import constants as ops
from jels_pyomo.search.kernels.constants import Number, fold, kind_of
from jels_pyomo.search.kernels.graph import POWER

# A constant is known by its row. Every recipe starts with these.
ZERO, ONE, MINUS_ONE, INFINITY, MINUS_INFINITY, UNDEFINED = range(6)
_SPECIAL = {
    ops.ZERO: ZERO,
    ops.ONE: ONE,
    ops.MINUS_ONE: MINUS_ONE,
    ops.INFINITE: INFINITY,
    ops.MINUS_INFINITE: MINUS_INFINITY,
    ops.UNDEFINED: UNDEFINED,
}
_ORDINARY = ops.POSITIVE | ops.NEGATIVE | ops.NEAR_ZERO
_SIGNS = dict.fromkeys((ops.ONE, ops.POSITIVE, ops.INFINITE), 1)
_SIGNS |= dict.fromkeys((ops.MINUS_ONE, ops.NEGATIVE, ops.MINUS_INFINITE), -1)
# A sign, and the power of each factor. Two products with the same one are the same constant.
Monomial = tuple[int, frozenset[tuple[int, int]]]


class Constants:
    """`recipe` has a row for each constant, and `numbers` its range in the scenario in hand."""

    def __init__(self) -> None:
        self.recipe: list[list[int]] = []
        self.numbers: list[Number] = []
        self._made: dict[tuple[int, int, int], int] = {}
        self._literals: dict[float, int] = {}
        self._monomials: dict[int, Monomial] = {ONE: (1, frozenset()), MINUS_ONE: (-1, frozenset())}
        self._products = {monomial: row for row, monomial in self._monomials.items()}
        for value in (0.0, 1.0, -1.0, math.inf, -math.inf, math.nan):
            self.given(value)

    def given(self, value: float) -> int:
        """A new row, whose value each scenario supplies."""
        return self._append(ops.GIVEN, ZERO, ZERO, (value, value, value))

    def literal(self, value: float) -> int:
        if value not in self._literals:
            self._literals[value] = self.given(value)
        return self._literals[value]

    def apply(self, op: int, a: int, b: int = ZERO) -> int:
        if (op, a, b) not in self._made:
            self._made[op, a, b] = self._append(
                op, a, b, fold(op, self.numbers[a], self.numbers[b])
            )
        return self._made[op, a, b]

    def sign(self, a: int) -> int:
        """0 for zero, and for a constant that rounding cannot tell from zero."""
        kind = self.recipe[a][3] = kind_of(*self.numbers[a])
        return _SIGNS.get(kind, 0)

    def add(self, a: int, b: int) -> int:
        if ZERO in (a, b):
            return b if a == ZERO else a
        if is_finite(a) and is_finite(b):
            (a_sign, a_factors), (b_sign, b_factors) = self._monomial(a), self._monomial(b)
            if a_factors == b_factors and a_sign != b_sign:
                return ZERO
        return self.apply(ops.ADD, min(a, b), max(a, b))

    def negate(self, a: int) -> int:
        return self.multiply(MINUS_ONE, a)

    def subtract(self, a: int, b: int) -> int:
        return self.add(a, self.negate(b))

    def multiply(self, a: int, b: int) -> int:
        if ONE in (a, b):
            return b if a == ONE else a
        return ZERO if ZERO in (a, b) else self._product(ops.MULTIPLY, a, b)

    def divide(self, a: int, b: int) -> int:
        return a if b == ONE else self._product(ops.DIVIDE, a, b)

    def magnitude(self, a: int) -> int:
        if sign := self.sign(a):
            return a if sign > 0 else self.negate(a)
        return self.apply(ops.MAXIMUM, a, self.negate(a))

    def power(self, a: int, exponent: int) -> int:
        if exponent == ZERO or (a == ONE and exponent != UNDEFINED):
            return ONE
        return a if exponent == ONE else self.apply(POWER, a, self.apply(ops.EXPONENT, exponent))

    def widened(self, a: int, share: float) -> int:
        """The same value, known only within this share of it."""
        if a == ZERO or not is_finite(a):
            return a
        return self.apply(ops.WIDEN, a, self.multiply(a, self.literal(share)))

    def _product(self, op: int, a: int, b: int) -> int:
        if not (is_finite(a) and is_finite(b)) or ZERO in (a, b):
            return self.apply(op, a, b)
        (a_sign, a_factors), (b_sign, b_factors) = self._monomial(a), self._monomial(b)
        powers = dict(a_factors)
        for factor, power in b_factors:
            powers[factor] = powers.get(factor, 0) + (power if op == ops.MULTIPLY else -power)
        monomial = a_sign * b_sign, frozenset(item for item in powers.items() if item[1])
        if monomial not in self._products:
            row = self._products[monomial] = self.apply(op, a, b)
            self._monomials.setdefault(row, monomial)
        return self._products[monomial]

    def _monomial(self, a: int) -> Monomial:
        if a not in self._monomials:
            self._monomials[a] = 1, frozenset({(a, 1)})
            self._products[self._monomials[a]] = a
        return self._monomials[a]

    def _append(self, op: int, a: int, b: int, number: Number) -> int:
        """A constant of a special kind is replaced by the first of that kind."""
        kind = kind_of(*number)
        self.recipe.append([op, a, b, kind if kind in _SPECIAL else _ORDINARY])
        self.numbers.append(number)
        return _SPECIAL.get(kind, len(self.recipe) - 1)


def is_finite(a: int) -> bool:
    return a not in (INFINITY, MINUS_INFINITY, UNDEFINED)
