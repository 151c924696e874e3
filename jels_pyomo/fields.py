"""How a parameter is described, and which values it may take.

The checks accept floats and NumPy columns alike, with NaN for "not given", so one scenario
and a million rows are held to the same rules.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from types import SimpleNamespace
from typing import Any

import numpy as np

from jels_pyomo.errors import InputError

Numbers = float | np.ndarray
Truths = bool | np.bool_ | np.ndarray


@dataclass(frozen=True)
class Range:
    """A set of valid numbers, in words and as a test."""

    text: str
    holds: Callable[[Any], Any]

    def complaint(self, title: str, value: object) -> str:
        shown = f"{value:.12g}" if isinstance(value, float) else repr(value)
        return f"{title} must be {self.text}; got {shown}"

    def check(self, title: str, value: object) -> float:
        """`value` as a plain float, if it is a number in this range."""
        if not isinstance(value, Real) or isinstance(value, bool):
            raise InputError(self.complaint(title, value))
        try:
            number = float(value)
        except OverflowError:
            raise InputError(f"{title} is too large; it must be {self.text}") from None
        if not self.holds(number):
            raise InputError(self.complaint(title, number))
        return number


POSITIVE = Range("a finite number > 0", lambda v: (v > 0) & (v < math.inf))
NON_NEGATIVE = Range("a finite number >= 0", lambda v: (v >= 0) & (v < math.inf))
RATE = Range("a number > 0, or inf", lambda v: v > 0)
SHARE = Range("a number in [0, 1), such as 0.05 for 5%", lambda v: (v >= 0) & (v < 1))
COUNT = Range("a whole number >= 1", lambda v: (v >= 1) & (v < 2**53) & (v == np.floor(v)))


@dataclass(frozen=True, eq=False)
class Field:
    """One parameter. `default` is None where leaving it out has a meaning of its own.

    `jels init` offers the value `sample`. A limit that is not set is inf in a model.
    """

    symbol: str
    name: str
    meaning: str
    valid: Range
    sample: float
    default: float | None = None
    required: bool = False
    is_limit: bool = False

    @property
    def title(self) -> str:
        return self.name if self.name == self.symbol else f"{self.name} ({self.symbol})"

    @property
    def missing(self) -> str:
        return f"{self.title} is missing; give {self.valid.text}"


def named(name: str, meaning: str, valid: Range, **details: Any) -> Field:
    """A parameter with no symbol. `details` are the other attributes of a Field."""
    return Field(name, name, meaning, valid, **details)


def limit(name: str, meaning: str, valid: Range, sample: float) -> Field:
    return named(name, meaning, valid, sample=sample, is_limit=True)


@dataclass(frozen=True)
class Rule:
    """A rule that spans parameters. `broken` reads them by symbol, NaN where not given."""

    complaint: str
    broken: Callable[[SimpleNamespace], Truths]


def absent(values: Numbers) -> np.bool_ | np.ndarray:
    return np.isnan(values)
