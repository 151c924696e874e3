"""From dated rows to the sales of equal periods: days, weeks or months."""

import calendar
from dataclasses import dataclass, field

import numpy as np

from jels_pyomo.errors import InputError
from jels_pyomo.inputs.spelling.records import DATE, PRICE, QUANTITY
from jels_pyomo.studies.fitting.bootstrap import require_enough
from jels_pyomo.studies.fitting.records import Records, some_rows

YEAR = 365.25
# Rows are periods if this share of them follow one another without a gap.
_REGULAR = 0.75
_SLIPS = 0.02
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
        periods.notes += _gap_note(name, days, steps)
        if rows.max() > 1:
            periods.notes.append(f"rows of the same {name} are added up")
    else:
        periods = _by_day(days, sold, prices, records.columns[DATE])
    if records.period not in ("", periods.name):
        raise InputError(
            f"the quantity is given per {records.period}, but the dates go by the {periods.name}; "
            "give the units sold in each row, and take the period out of the header"
        )
    periods.notes = (
        notes + periods.notes + require_enough(int(np.count_nonzero(sold)), "dates with sales")
    )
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


def _gap_note(name: str, days: np.ndarray, steps: np.ndarray) -> list[str]:
    missing, count = int((steps - 1).sum()), len(days)
    if missing <= 0:
        return []
    return [
        f"{missing:,} {name}{'s are' if missing > 1 else ' is'} missing, first after "
        f"{days[np.argmax(steps > 1)]}, and left out as unknown; if nothing was sold, add "
        f"rows with 0, which lowers the demand by {missing / (missing + count):.1%}"
    ]


def _by_day(
    days: np.ndarray, sold: np.ndarray, prices: np.ndarray | None, dated: np.ndarray
) -> Periods:
    """Daily rows, whose gaps are unknown, or else orders, between which nothing is sold.

    `dated` has the date of every row, even one without a quantity.
    """
    listed, repeats = np.unique(dated[~np.isnat(dated)], return_counts=True)
    span = np.arange(listed[0], listed[-1] + 1)
    seen, possible = (np.bincount(weekdays(each), minlength=7) for each in (listed, span))
    is_open = (seen > 0) | (possible == 0)
    is_usual = seen >= possible / 2 * (len(listed) / len(span))
    usual_days = listed[is_usual[weekdays(listed)]]
    in_a_row = np.mean(np.busday_count(usual_days[:-1], usual_days[1:], is_usual.tolist()) == 1)
    # One date typed twice does not make orders of a year of daily rows.
    if np.mean(repeats > 1) <= _SLIPS and in_a_row >= _REGULAR:
        every = np.union1d(days, span[(is_open & ~is_usual)[weekdays(span)]])
        notes = _gap_note("day", every, np.busday_count(every[:-1], every[1:], is_open.tolist()))
        if repeats.max() > 1:
            notes.append("rows of the same day are added up")
        if names := " or ".join(calendar.day_name[k] for k in range(7) if not is_usual[k]):
            notes.append(f"a {names} seldom or never has a row, so one without sold nothing")
    else:
        steps = np.busday_count(days[:-1], days[1:], is_open.tolist())
        # The records begin and end with an order, so they lack one usual wait between two.
        count = steps.sum() + round(float(steps.mean()))
        every = np.busday_offset(days[0], np.arange(count), weekmask=is_open.tolist())
        notes = _order_notes(days, steps)
    filled = np.bincount(np.searchsorted(every, days), sold, len(every))
    if prices is not None:
        prices = prices[np.maximum(np.searchsorted(days, every, "right") - 1, 0)]
    return Periods("day", YEAR * float(is_open.mean()), every, filled, prices, notes)


def _order_notes(days: np.ndarray, steps: np.ndarray) -> list[str]:
    """`steps` has the open days from each date to the next."""
    if steps.max() == 1:
        return []
    notes = ["the rows are taken as single orders, so a day without one sold nothing"]
    k = int(steps.argmax())
    # A wait that is too long for chance may be a stretch of lost records.
    idle = 1 - 1 / np.delete(steps, k).mean()
    if steps[k] > 5 and len(steps) * idle ** (steps[k] - 1) < 1e-3:
        notes.append(
            f"there is no order between {days[k]} and {days[k + 1]}; if records are missing "
            f"there, the demand is about {(steps[k] - 1) / steps.sum():.0%} too low"
        )
    apart = np.diff(days).astype(int)
    if apart.mean() > 4 and apart.std() < 0.4 * apart.mean():
        notes.append(
            "the dates are nearly evenly spaced; if each row is a period, demand_sd is too high, "
            "so give the sales by the week or by the month"
        )
    return notes
