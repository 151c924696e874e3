"""Whether dates mark periods longer than a day, and the days that the records cover."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from jels_pyomo.errors import InputError
from jels_pyomo.inputs.spelling.dates import dates_in
from jels_pyomo.studies.fitting.bootstrap import FEWEST

YEAR = 365.25
MONTH = YEAR / 12
# Rows are periods if this share of them follow one another without a gap.
REGULAR = 0.75
_MONTHS = {1: "month", 3: "quarter", 12: "year"}
# A row may be dated on the first or the last working day, and so be a few days off.
_MONTH_SLACK, _WEEK_SLACK = 5, 2
# At most this share of the dates may be returns or corrections between the periods.
_STRAYS = 0.2


class Window(NamedTuple):
    """The first and the last day that the records cover, where they are stated."""

    start: np.datetime64 | None = None
    end: np.datetime64 | None = None

    @classmethod
    def of(cls, start: object, end: object) -> "Window":
        window = cls(_day("start", start), _day("end", end))
        if window.start is not None and window.end is not None and window.start > window.end:
            raise InputError(f"start, {window.start}, is after end, {window.end}; swap them")
        return window

    @property
    def is_stated(self) -> bool:
        return self.start is not None or self.end is not None

    def around(self, days: np.ndarray) -> tuple[np.datetime64, np.datetime64]:
        """Its ends, or where one is not stated, that of these days."""
        return (
            days.min() if self.start is None else self.start,
            days.max() if self.end is None else self.end,
        )


def _day(name: str, given: object) -> np.datetime64 | None:
    """A month or a year alone would leave open which of its days is meant."""
    if given is None:
        return None
    is_text = isinstance(given, str)
    cure = f"{name} must be a day, such as 2024-01-31; got {given!r}"
    if isinstance(given, int | float) or (is_text and len(str(given).strip()) < 8):
        raise InputError(cure)
    try:
        day = dates_in(pd.Series([given]), "date", lambda _: name).days[0]
    except (InputError, TypeError, IndexError):
        raise InputError(cure) from None
    if np.isnat(day):
        raise InputError(cure)
    return day


class Spacing(NamedTuple):
    """Periods of `length` days, such as a "week". `days` has the date of each that has a row."""

    name: str
    length: float
    days: np.ndarray

    @property
    def in_a_year(self) -> float:
        return 12 / round(self.length / MONTH) if self.length % 7 else YEAR / 7 / (self.length / 7)

    @property
    def steps(self) -> np.ndarray:
        """The periods from each date to the next."""
        return np.rint(np.diff(self.days).astype(int) / self.length).astype(int)

    @property
    def is_dated_at_end(self) -> bool:
        into_month = (self.days - self.days.astype("datetime64[M]")).astype(int)
        return bool(self.length % 7 and np.median(into_month) > 20)

    def period_of(self, days: np.ndarray) -> np.ndarray:
        """For any days, the place of the period that has them."""
        if self.is_dated_at_end:
            return np.searchsorted(self.days, days).clip(max=len(self.days) - 1)
        return (np.searchsorted(self.days, days, "right") - 1).clip(min=0)

    def filling(self, window: Window) -> "Spacing":
        """With a date for every period that the window covers."""
        start, end = window.around(self.days)
        unit, step = (
            ("M", round(self.length / MONTH)) if self.length % 7 else ("D", int(self.length))
        )
        known = self.days.astype(f"datetime64[{unit}]")
        before = (known[0] - start.astype(known.dtype)).astype(int) // step
        after = (end.astype(known.dtype) - known[-1]).astype(int) // step
        # Each missing date is counted from a known one, so that no error builds up.
        runs = [
            np.arange(-before, 0),
            *(np.arange(1, k) for k in self.steps),
            np.arange(1, after + 1),
        ]
        missing = np.concatenate(
            [day + step * run for day, run in zip([known[0], *known], runs, strict=True)]
        )
        if self.is_dated_at_end:
            missing = (missing + 1).astype("datetime64[D]") - 1
        return self._replace(days=np.union1d(self.days, missing.astype("datetime64[D]")))


def spacing_of(days: np.ndarray, sold: np.ndarray) -> Spacing | None:
    """For distinct days in order, and their sales. None for daily rows or single orders."""
    if spacing := _even_spacing(days):
        return spacing
    # A return or a correction may be dated on any day.
    is_usual = sold > np.median(sold) / 4
    if not (1 - _STRAYS <= is_usual.mean() < 1 and is_usual.sum() >= FEWEST):
        return None
    if spacing := _even_spacing(days[is_usual]):
        # A period that sold little is still a period.
        for day in days[~is_usual]:
            wider = _even_spacing(np.union1d(spacing.days, [day]))
            spacing = wider if wider and wider.length == spacing.length else spacing
    return spacing


def _even_spacing(days: np.ndarray) -> Spacing | None:
    apart = np.diff(days).astype(int)
    if not len(apart):
        return None
    months = np.rint(apart / MONTH).astype(int)
    off = abs(apart - months * MONTH)
    # A calendar of 4, 4 and 5 weeks has a month of 6 weeks now and then.
    if np.isin(apart, (28, 35, 42)).all() and np.mean(apart == 42) < 0.1:
        off[:] = 0
    step, is_four_weekly = int(months.min()), not (apart % 28).any()
    if step and off.max() <= _MONTH_SLACK and not is_four_weekly and not (months % step).any():
        return Spacing(_MONTHS.get(step, f"{step}-month period"), step * MONTH, days)
    weeks = np.rint(apart / 7).astype(int)
    off, step = abs(apart - 7 * weeks), int(weeks.min())
    is_even = off.max() <= _WEEK_SLACK and np.mean(off == 0) >= REGULAR
    if step and is_even and not (weeks % step).any():
        return Spacing("week" if step == 1 else f"{step}-week period", 7 * step, days)
    return None
