"""How a parameter is described, and which values it may take.

The checks accept one value and NumPy columns alike, with NaN for "not given", so one scenario
and a million rows are held to the same rules. A column of words or of pairs holds objects.
"""

import datetime
import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from types import SimpleNamespace
from typing import Any

import numpy as np

from jels_pyomo.errors import InputError

PairList = tuple[tuple[float, float], ...]
Value = float | str | PairList
Values = Value | np.ndarray
Truths = bool | np.bool_ | np.ndarray
Duration = datetime.timedelta | np.timedelta64
# Durations are read and shown by the same year, so a lead time of 10 days is reported as 10 days.
DAYS_A_YEAR = 365


@dataclass(frozen=True)
class Valid:
    """A set of valid values, in words and as a test."""

    text: str
    holds: Callable[[Any], Any]

    def complaint(self, title: str, value: object) -> str:
        shown = f"{value:.12g}" if isinstance(value, float) else repr(value)
        return f"{title} must be {self.text}; got {shown}"


class Range(Valid):
    def check(self, title: str, value: object) -> float:
        """`value` as a plain float, if it is a number in this range."""
        if not isinstance(value, Real) or isinstance(value, bool | Duration):
            raise InputError(self.complaint(title, value))
        try:
            number = float(value)
        except OverflowError:
            raise InputError(f"{title} is too large; it must be {self.text}") from None
        if not self.holds(number):
            raise InputError(self.complaint(title, number))
        return number


@dataclass(frozen=True)
class Words(Valid):
    words: tuple[str, ...] = ()

    @classmethod
    def of(cls, *words: str) -> "Words":
        return cls(f"one of {', '.join(words)}", words.__contains__, words)

    def check(self, title: str, value: object) -> str:
        """The word in lower case, if it is one of these."""
        if not (isinstance(value, str) and self.holds(word := value.strip().lower())):
            raise InputError(self.complaint(title, value))
        return word


class Pairs(Valid):
    """A list of pairs of finite numbers >= 0. `holds` judges the list as a whole."""

    def check(self, title: str, value: object) -> PairList:
        """The checked pairs, given as pairs, as a dict, or as text such as "0:2 130:1.5"."""
        try:
            pairs = tuple(
                (NON_NEGATIVE.check(title, a), NON_NEGATIVE.check(title, b))
                for a, b in _pairs_in(value)
            )
        except (TypeError, ValueError):
            pairs = ()
        if not (pairs and self.holds(pairs)):
            raise InputError(self.complaint(title, value))
        return pairs


def _pairs_in(value: Any) -> Iterable[Iterable[object]]:
    if isinstance(value, str):
        return (map(float, pair.split(":")) for pair in re.sub(r"\s*:\s*", ":", value).split())
    return value.items() if isinstance(value, Mapping) else value


POSITIVE = Range("a finite number > 0", lambda v: (v > 0) & (v < math.inf))
NON_NEGATIVE = Range("a finite number >= 0", lambda v: (v >= 0) & (v < math.inf))
NUMBER = Range("a number", lambda v: v == v)
RATE = Range("a number > 0, or inf", lambda v: v > 0)
SHARE = Range("a number in [0, 1), such as 0.05 for 5%", lambda v: (v >= 0) & (v < 1))
FRACTION = Range("a number in [0, 1], such as 0.6 for 60%", lambda v: (v >= 0) & (v <= 1))
WHOLE = Range("a whole number >= 0", lambda v: (v >= 0) & (v < 2**53) & (v == np.floor(v)))
COUNT = Range("a whole number >= 1", lambda v: (v >= 1) & (v < 2**53) & (v == np.floor(v)))


@dataclass(frozen=True, eq=False)
class Field:
    """One parameter. `default` is None where leaving it out has a meaning of its own.

    `jels init` offers the value `sample`. A limit that is not set is inf in a model.
    `per_year` is 1 for a rate and -1 for a time, so that a table may use another period.
    A table may give one that `is_share` in per cent, and so one that `is_ratio`: no share, but
    neither money nor a quantity. What it is `also_called` is only for hints.
    """

    symbol: str
    name: str
    meaning: str
    valid: Range | Words | Pairs
    sample: Value
    default: float | str | None = None
    required: bool = False
    is_limit: bool = False
    is_share: bool = False
    is_ratio: bool = False
    per_year: float = 0
    also_called: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        return self.name if self.name == self.symbol else f"{self.name} ({self.symbol})"

    @property
    def is_number(self) -> bool:
        return isinstance(self.valid, Range)

    @property
    def is_time(self) -> bool:
        return self.per_year == -1

    def check(self, value: object) -> Value:
        """The value in its plain form, if it is valid. A time may be given as a duration."""
        if self.is_time and isinstance(value, Duration):
            value = in_years(value)
        if self.is_time and isinstance(value, str):
            cure = "give it as a number of years, so that 2 weeks is 0.038"
            raise InputError(f"{self.valid.complaint(self.title, value)}; {cure}")
        return self.valid.check(self.title, value)

    @property
    def missing(self) -> str:
        return f"{self.title} is missing; give {self.valid.text}"


def in_years(duration: Duration) -> float:
    """NaN if it is NaT, or has no unit."""
    if isinstance(duration, datetime.timedelta):
        return duration / datetime.timedelta(days=DAYS_A_YEAR)
    unit, _ = np.datetime_data(duration.dtype)
    if unit == "generic":
        return math.nan
    if unit in ("Y", "M"):
        return float(duration / np.timedelta64(12, "M"))
    return float(duration / np.timedelta64(1, "s")) / (86_400 * DAYS_A_YEAR)


def named(name: str, meaning: str, valid: Range | Words | Pairs, **details: Any) -> Field:
    """A parameter with no symbol. `details` are the other attributes of a Field."""
    return Field(name, name, meaning, valid, **details)


def limit(name: str, meaning: str, valid: Range, sample: float, **details: Any) -> Field:
    return named(name, meaning, valid, sample=sample, is_limit=True, **details)


@dataclass(frozen=True)
class Rule:
    """A rule that spans parameters. `broken` reads them by symbol, NaN where not given.

    A rule against a combination says what that is in `excludes`, for the manual.
    """

    complaint: str
    broken: Callable[[SimpleNamespace], Truths]
    excludes: str = ""


def or_zero(values: Values) -> np.ndarray:
    """For a rule: 0 where none was given."""
    return np.where(absent(values), 0.0, values)


def absent(values: Values | None) -> np.bool_ | np.ndarray:
    return np.logical_or(values is None, values != values)


def measure(function: Callable[[PairList], float], values: Values) -> np.ndarray:
    """For a rule: a number for each list of pairs, and NaN where there is none."""

    def one(pairs: object) -> float:
        return function(pairs) if isinstance(pairs, tuple) else math.nan

    return np.array(list(map(one, values)) if isinstance(values, np.ndarray) else one(values))
