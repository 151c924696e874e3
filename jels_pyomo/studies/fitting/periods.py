"""From dated rows to the sales of equal periods: days, weeks or months."""

import calendar
from dataclasses import dataclass, field

import numpy as np

from jels_pyomo.errors import InputError
from jels_pyomo.spelling.records import DATE, PRICE, QUANTITY
from jels_pyomo.studies.fitting.bootstrap import require_enough
from jels_pyomo.studies.fitting.records import Records, some_rows

YEAR = 365.25
# Rows are periods if this share of them follow one another without a gap.
_REGULAR = 0.75
_MONTHS = {1: "month", 3: "quarter", 12: "year"}


@dataclass
class Periods:
    """Each period's first recorded day, its sales and its price. `name` is such as "week"."""

    name: str
    in_a_year: float
    days: np.ndarray
    sold: np.ndarray
    prices: np.ndarray | None
    notes: list[str] = field(default_factory=list)

    @property
    def rates(self) -> np.ndarray:
        """Units a year. A long month sells more, unless the records show otherwise."""
        rates = self.sold * self.in_a_year
        if self.name != "month":
            return rates
        months = self.days.astype("datetime64[M]")
        lengths = ((months + 1).astype("datetime64[D]") - months).astype(float)
        return min(rates, rates / lengths * (rates.sum() / (rates / lengths).sum()), key=np.std)


def weekdays(days: np.ndarray) -> np.ndarray:
    """Monday is 0."""
    return (days.astype(int) + 3) % 7


def periods_of(records: Records) -> Periods:
    dated, sold, prices, notes = _known_rows(records)
    days, day_of = np.unique(dated, return_inverse=True)
    rows = np.bincount(day_of)
    sold = np.bincount(day_of, sold)
    if prices is not None:
        prices, each = np.bincount(day_of, prices) / rows, prices
        if not np.allclose(each, prices[day_of]):
            notes.append("rows of one date differ in price, so the date has their plain mean")
    if spacing := _spacing(days):
        name, in_a_year, steps = spacing
        periods = Periods(name, in_a_year, days, sold, prices)
        periods.notes += _gap_note(periods, steps)
        periods.notes += [f"rows of the same {name} are added up"] * bool(rows.max() > 1)
    else:
        periods = _by_day(days, sold, prices, records.columns[DATE])
    if records.period not in ("", periods.name):
        raise InputError(
            f"the quantity is given per {records.period}, but the dates go by the {periods.name}; "
            "give the units sold in each row, and take the period out of the header"
        )
    periods.notes = notes + periods.notes + require_enough(len(days), "dates")
    return periods


def _known_rows(records: Records) -> tuple[np.ndarray, np.ndarray, np.ndarray | None, list[str]]:
    days, sold, prices = (records.columns.get(each) for each in (DATE, QUANTITY, PRICE))
    assert days is not None and sold is not None
    known, notes = ~np.isnan(sold), []
    if (undated := known & np.isnat(days)).any():
        raise InputError(f"{some_rows(records, undated)}: no date; give one, or delete the row")
    if not known.all():
        notes.append(f"left out {some_rows(records, ~known)}, with no quantity")
    if (sold < 0).any():
        notes.append(f"{some_rows(records, sold < 0)}: a negative quantity counts as a return")
    if prices is not None and np.isnan(prices).all():
        prices = None
        notes.append("the column of prices is empty, so the demand is fixed")
    if prices is not None and (unpriced := known & np.isnan(prices)).any():
        raise InputError(
            f"{some_rows(records, unpriced)}: no price; give the one that was asked, "
            "or leave out the column to fit a fixed demand"
        )
    require_enough(len(np.unique(days[known])), "dates")
    if not sold[known].sum() > 0:
        raise InputError("the quantities add up to no sales; check the column quantity")
    return days[known], sold[known], None if prices is None else prices[known], notes


def _spacing(days: np.ndarray) -> tuple[str, float, np.ndarray] | None:
    """For periods longer than a day: the name, how many make a year, and the steps in periods."""
    apart = np.diff(days).astype(int)
    months = np.diff(days.astype("datetime64[M]")).astype(int)
    # A row may be dated on the first or the last working day, and so be a few days off.
    for steps, length, slack in ((months, YEAR / 12, 5), (np.rint(apart / 7).astype(int), 7, 2)):
        off, step = abs(apart - steps * length), int(steps.min())
        is_even = off.max() <= slack and (length > 7 or np.mean(off == 0) >= _REGULAR)
        is_four_weekly = length > 7 and not (apart % 28).any()
        if step and is_even and not is_four_weekly and not (steps % step).any():
            if length > 7:
                return _MONTHS.get(step, f"{step}-month period"), 12 / step, steps // step
            return "week" if step == 1 else f"{step}-week period", YEAR / 7 / step, steps // step
    return None


def _gap_note(periods: Periods, steps: np.ndarray) -> list[str]:
    missing, count = int((steps - 1).sum()), len(periods.days)
    return [
        f"{missing:,} {periods.name}{'s are' if missing > 1 else ' is'} missing, first after "
        f"{periods.days[np.argmax(steps > 1)]}, and left out as unknown; if nothing was sold, add "
        f"rows with 0, which lowers the demand by {missing / (missing + count):.1%}"
    ] * (missing > 0)


def _by_day(
    days: np.ndarray, sold: np.ndarray, prices: np.ndarray | None, dated: np.ndarray
) -> Periods:
    """Daily rows, whose gaps are unknown, or else orders, between which nothing is sold."""
    dated = dated[~np.isnat(dated)]
    listed = np.unique(dated)
    span = np.arange(listed[0], listed[-1] + 1)
    closed = np.setdiff1d(weekdays(span), weekdays(listed))
    open_days, in_a_year = span[~np.isin(weekdays(span), closed)], YEAR * (7 - len(closed)) / 7
    at = np.searchsorted(open_days, days)
    steps = np.diff(at)
    # One date typed twice does not make orders of a year of daily rows.
    repeats = len(dated) - len(listed)
    in_a_row = np.mean(np.diff(np.searchsorted(open_days, listed)) == 1)
    if repeats <= 0.02 * len(listed) and in_a_row >= _REGULAR:
        periods = Periods("day", in_a_year, days, sold, prices)
        periods.notes += _gap_note(periods, steps)
        periods.notes += ["rows of the same day are added up"] * (repeats > 0)
        if len(closed):
            names = " or ".join(calendar.day_name[day] for day in closed)
            periods.notes.append(f"no row is on a {names}, so nothing is sold then")
        return periods
    # The records begin and end with an order, so they lack one usual wait between two.
    wait = round(float(steps.mean()) - 1)
    mask = [day not in closed for day in range(7)]
    every = np.busday_offset(days[0], np.arange(at[-1] - at[0] + 1 + wait), weekmask=mask)
    filled = np.bincount(at - at[0], sold, len(every))
    last_order = np.searchsorted(days, every, "right") - 1
    periods = Periods(
        "day", in_a_year, every, filled, None if prices is None else prices[last_order]
    )
    if steps.max() > 1:
        periods.notes.append(
            "the rows are taken as single orders, so a day without one sold nothing"
        )
    return _with_silence_noted(periods, days, steps)


def _with_silence_noted(periods: Periods, days: np.ndarray, steps: np.ndarray) -> Periods:
    """A wait that is too long for chance may be a stretch of lost records."""
    k = int(steps.argmax())
    idle = 1 - 1 / np.delete(steps, k).mean()
    if steps[k] > 5 and len(steps) * idle ** (steps[k] - 1) < 1e-3:
        periods.notes.append(
            f"there is no order between {days[k]} and {days[k + 1]}; if records are missing "
            f"there, the demand is about {(steps[k] - 1) / len(periods.days):.0%} too low"
        )
    return periods
