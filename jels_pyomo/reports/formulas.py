"""Typeset arithmetic: brackets by precedence, signs, fractions, and how much room each takes."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum


class Binding(IntEnum):
    """How tightly a formula holds together."""

    SUM = 1
    PRODUCT = 2
    POWER = 3
    ATOM = 4


@dataclass(frozen=True)
class Formula:
    """`width` is in ems and `height` in lines; both are estimates that err on the large side.

    `symbols` are those that it shows. A line may break between its `pieces`. A number has its
    `value`, -x has x as its `opposite`, and x/y has x and y as its `quotient`.
    """

    tex: str
    width: float
    height: float = 1
    binding: Binding = Binding.ATOM
    symbols: frozenset[str] = frozenset()
    pieces: tuple["Formula", ...] = ()
    value: float | None = None
    opposite: "Formula | None" = None
    quotient: "tuple[Formula, Formula] | None" = None


def composed(
    template: str, room: float, *parts: Formula, binding: Binding = Binding.ATOM
) -> Formula:
    """The parts side by side, each at a `%s` of a template whose own ink is `room` wide."""
    return Formula(
        template % tuple(part.tex for part in parts),
        room + sum(part.width for part in parts),
        max(part.height for part in parts),
        binding,
        frozenset().union(*(part.symbols for part in parts)),
    )


def chain(pieces: Sequence[Formula]) -> Formula:
    """The pieces in a row that may be broken between them."""
    whole = composed(" ".join(["%s"] * len(pieces)), 0, *pieces, binding=Binding.SUM)
    return replace(whole, pieces=tuple(pieces))


def after(operator: str, x: Formula, room: float = 1.3) -> list[Formula]:
    """The pieces of x, with an operator before the first."""
    first, *rest = x.pieces or (x,)
    return [composed(f"{operator} %s", room, first), *rest]


def listed(items: Sequence[Formula]) -> Formula:
    return chain([*(composed("%s,", 0.5, item) for item in items[:-1]), items[-1]])


def fenced(x: Formula, left: str = "(", right: str = ")") -> Formula:
    return composed(rf"\left{left} %s \right{right}", 1 if x.height == 1 else 1.7, x)


def bracketed(x: Formula, needed: Binding) -> Formula:
    return x if x.binding >= needed else fenced(x)


def number(value: float) -> Formula:
    """The number, with every digit that it takes to read the same float back."""
    if value < 0:
        return negative(number(-value))
    digits, _, exponent = repr(abs(float(value))).removesuffix(".0").partition("e")
    if not exponent:
        tex = r"\infty" if value == math.inf else digits
        return Formula(tex, 0.5 * len(digits), value=value)
    tex = ("" if digits == "1" else rf"{digits} \cdot ") + f"10^{{{int(exponent)}}}"
    return Formula(tex, 0.5 * len(digits) + 3.6, binding=Binding.PRODUCT, value=value)


def negative(x: Formula) -> Formula:
    if x.opposite or x.value == 0:
        return x.opposite or x
    signed = composed("-%s", 0.8, bracketed(x, Binding.PRODUCT), binding=Binding.SUM)
    return replace(signed, opposite=x, value=None if x.value is None else -x.value)


def total(terms: Sequence[Formula]) -> Formula:
    terms = [term for term in terms if term.value != 0]
    if all(term.value is not None for term in terms):
        return number(sum(term.value or 0 for term in terms))
    if len(terms) == 1:
        return terms[0]
    pieces = list(terms[0].pieces or terms[:1])
    for term in terms[1:]:
        first, *rest = term.pieces or (term,)
        if first.tex.startswith("-"):
            pieces += [
                *after("-", replace(first, tex=first.tex[1:], width=first.width - 0.8)),
                *rest,
            ]
        else:
            pieces += after("+", term)
    return chain(pieces)


def product(a: Formula, b: Formula) -> Formula:
    if 0 in (a.value, b.value):
        return number(0)
    if a.opposite:
        return negative(product(a.opposite, b))
    if b.opposite:
        return negative(product(a, b.opposite))
    if 1 in (a.value, b.value):
        return b if a.value == 1 else a
    if b.quotient and (b.quotient[0].value == 1 or (a.binding == Binding.ATOM and a.height == 1)):
        return fraction(product(a, b.quotient[0]), b.quotient[1])
    if b.binding == Binding.ATOM and (divisor := _divisor(a)):
        return fraction(b, number(divisor))
    if a.tex == b.tex:
        return power(a, number(2))
    a, b = bracketed(a, Binding.PRODUCT), bracketed(b, Binding.PRODUCT)
    # Side by side, numbers and words would run together, and 2 and 1/3 would read as 7/3.
    unclear = b.tex[0].isdigit() or bool(re.search(r"(?<!_\{)\\text", a.tex + b.tex))
    unclear |= a.tex[-1].isdigit() and b.tex.startswith(r"\frac")
    template, room = (r"%s \cdot %s", 0.8) if unclear else (r"%s \, %s", 0.35)
    return composed(template, room, a, b, binding=Binding.PRODUCT)


def _divisor(factor: Formula) -> int | None:
    """Pyomo stores Q / 48 as 0.0208... * Q. A short decimal, such as 0.1, was meant as one."""
    if not (factor.value and 1e-9 < factor.value < 1):
        return None
    whole = round(1 / factor.value)
    return whole if 1 / whole == factor.value and (whole < 5 or len(factor.tex) > 16) else None


def fraction(top: Formula, bottom: Formula) -> Formula:
    if top.opposite:
        return negative(fraction(top.opposite, bottom))
    if bottom.value == 1:
        return top
    if top.quotient:
        return fraction(top.quotient[0], product(bottom, top.quotient[1]))
    return replace(
        composed(r"\frac{%s}{%s}", 0, top, bottom, binding=Binding.PRODUCT),
        width=max(top.width, bottom.width) + 0.3,
        height=top.height + bottom.height,
        quotient=(top, bottom),
    )


def power(base: Formula, exponent: Formula) -> Formula:
    if exponent.value in (0, 1):
        return base if exponent.value else number(1)
    base = bracketed(base, Binding.ATOM)
    raised = composed("{%s}^{%s}", 0, base, exponent, binding=Binding.POWER)
    return replace(raised, height=base.height + exponent.height / 2)


def cases(test: Formula, yes: Formula, no: Formula) -> Formula:
    template = r"\begin{cases} %s & \text{if } %s \\ %s & \text{otherwise} \end{cases}"
    return replace(
        composed(template, 0, yes, test, no, binding=Binding.SUM),
        width=max(yes.width, no.width) + max(test.width + 1, 4.2) + 2.4,
        height=max(yes.height, test.height) + no.height + 0.5,
    )


_FENCES = {"abs": ("|", "|"), "ceil": (r"\lceil", r"\rceil"), "floor": (r"\lfloor", r"\rfloor")}
FUNCTIONS = {
    **{name: rf"\{name}" for name in ("exp", "sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"a{name}": rf"\arc{name}" for name in ("sin", "cos", "tan")},
    **{f"a{name}": rf"\operatorname{{ar{name}}}" for name in ("sinh", "cosh", "tanh")},
    **{"log": r"\ln", "log10": r"\log_{10}", "min": r"\min", "max": r"\max", "sqrt": r"\sqrt"},
    **dict.fromkeys(_FENCES, ""),
}


def applied(name: str, *arguments: Formula) -> Formula:
    """One of the FUNCTIONS, by Pyomo's name for it."""
    inside = listed(arguments)
    if name in _FENCES:
        return fenced(inside, *_FENCES[name])
    if name == "sqrt":
        return composed(r"\sqrt{%s}", 1.1, inside, binding=Binding.POWER)
    room = 0.55 * len(name) + 0.6
    return composed(f"{FUNCTIONS[name]}%s", room, fenced(inside), binding=Binding.POWER)
