"""From dated rows to the sales of equal periods: days, weeks or months."""

import calendar
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from jels_pyomo.errors import InputError
from jels_pyomo.inputs.spelling.prose import counted
from jels_pyomo.inputs.spelling.records import DATE, PRICE, QUANTITY
from jels_pyomo.studies.fitting.bootstrap import ENOUGH, FEWEST, require_enough
from jels_pyomo.studies.fitting.records import Records, some_rows
from jels_pyomo.studies.fitting.spacing import REGULAR, YEAR, Spacing, Window, spacing_of

_SLIPS = 0.02
# A first or last period is unfinished if it is this many standard deviations below the others.
_FAR_BELOW = 5


@dataclass
class Periods:
    """Each period's first recorded day, its sales and its price. `name` is such as "week"."""

    name: str
    in_a_year: float
    days: np.ndarray
    sold: np.ndarray
    prices: np.ndarray | None
    notes: list[str] = field(default_factory=list)
    spacing: Spacing | None = None
    # The dates of the periods that were left out as unfinished.
    unfinished: np.ndarray = field(default_factory=lambda: np.array([], "datetime64[D]"))

    @property
    def rates(self) -> np.ndarray:
        """Units a year. A long month sells more, unless the records show otherwise."""
        rates = self.sold * self.in_a_year
        if self.name != "month":
            return rates
        months = self.days.astype("datetime64[M]")
        lengths = ((months + 1).astype("datetime64[D]") - months).astype(float)
        best = min(rates, _per_day(rates, lengths), key=np.std)
        if np.isin(apart := np.diff(self.days).astype(int), (28, 35, 42)).all():
            # Months of 4, 4 and 5 weeks, dated at their start or at their end.
            for lengths in (np.append(apart, apart[-3]), np.append(apart[2], apart)):
                if np.std(in_weeks := _per_day(rates, lengths)) < 0.8 * np.std(best):
                    best = in_weeks
        return best

    def among(self, chosen: np.ndarray) -> "Periods":
        prices = None if self.prices is None else self.prices[chosen]
        return replace(self, days=self.days[chosen], sold=self.sold[chosen], prices=prices)


def _per_day(rates: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The rates as if all periods were equally long. Their sum stays."""
    return rates / lengths * (rates.sum() / (rates / lengths).sum())


def weekdays(days: np.ndarray) -> np.ndarray:
    """Monday is 0."""
    return (days.astype(int) + 3) % 7


def periods_of(records: Records, window: Window, log: "Periods | None" = None) -> Periods:
    """Within a stated window, a period without a row sold nothing.

    If the records are one product's share of a `log`, they have that log's periods.
    """
    records, notes = _within(records, window)
    dated, sold, prices, more = _known_rows(records)
    days, day_of = np.unique(dated, return_inverse=True)
    spacing = log.spacing if log else spacing_of(days, np.bincount(day_of, sold))
    if spacing:
        covered = spacing.filling(window) if window.is_stated and not log else spacing
        periods = _by_period(covered, dated, sold, prices, records.columns[DATE])
        periods.notes += _period_notes(spacing, covered, dated) if not log else []
    else:
        prices = _mean_prices(day_of, sold, prices, len(days), more)
        periods = _by_day(days, np.bincount(day_of, sold), prices, records.columns[DATE], window)
    _require_agreement(records, periods)
    if log:
        periods = periods.among(~np.isin(periods.days, log.unfinished))
    elif spacing:
        periods = _without_unfinished(periods)
    enough = require_enough(int(np.count_nonzero(periods.sold)), "dates with sales")
    periods.notes = notes + more + periods.notes + enough
    return periods


def _within(records: Records, window: Window) -> tuple[Records, list[str]]:
    days = records.columns[DATE]
    if not window.is_stated or np.isnat(days).all():
        return records, []
    start, end = window.around(days[~np.isnat(days)])
    if not (outside := (days < start) | (days > end)).any():
        return records, []
    note = f"left out {some_rows(records, outside)}, which lie outside {start} to {end}"
    return records.among(np.flatnonzero(~outside)), [note]


def _require_agreement(records: Records, periods: Periods) -> None:
    """The headers may name a period too."""
    if records.period not in ("", periods.name):
        raise InputError(
            f"the quantity is given per {records.period}, but the dates go by the {periods.name}; "
            "give the units sold in each row, and take the period out of the header"
        )
    if records.dated_by not in ("", "period", periods.name):
        periods.notes.append(
            f"the dates are headed {records.dated_by} but go by the {periods.name}, which is taken "
            f"as the period; if each row is one {records.dated_by}, add the others, with 0 or empty"
        )


def _by_period(
    spacing: Spacing,
    dated: np.ndarray,
    sold: np.ndarray,
    prices: np.ndarray | None,
    listed: np.ndarray,
) -> Periods:
    """`listed` has the date of every row. A period whose rows have no quantity is unknown."""
    place, count, notes = spacing.period_of(dated), len(spacing.days), list[str]()
    prices = _mean_prices(place, sold, prices, count, notes)
    totals = np.bincount(place, sold, count)
    periods = Periods(spacing.name, spacing.in_a_year, spacing.days, totals, prices, notes, spacing)
    if np.bincount(place).max() > 1:
        periods.notes.append(f"rows of the same {spacing.name} are added up")
    has_sales = np.bincount(place, minlength=count) > 0
    return periods.among(has_sales | ~np.isin(spacing.days, listed))


def _period_notes(found: Spacing, covered: Spacing, dated: np.ndarray) -> list[str]:
    notes = []
    if strays := len(np.setdiff1d(dated, found.days)):
        notes.append(f"{counted(strays, 'date')} between the others go with their {found.name}")
    if empty := len(covered.days) - len(found.days):
        return [*notes, f"{counted(empty, found.name)} without a row count as no sales"]
    return notes + _gap_note(found.name, found.days, found.steps)


def _mean_prices(
    place: np.ndarray, sold: np.ndarray, prices: np.ndarray | None, count: int, notes: list[str]
) -> np.ndarray | None:
    """Each period's price, by the units sold. One without a row keeps the price before it."""
    if prices is None:
        return None
    rows = np.bincount(place, minlength=count)
    with np.errstate(invalid="ignore"):
        means = np.bincount(place, prices, count) / rows
        if not np.allclose(prices, means[place]):
            notes.append("rows of one date differ in price, so the date has their mean by quantity")
            units = np.bincount(place, sold.clip(0), count)
            by_units = np.bincount(place, prices * sold.clip(0), count) / units
            means = np.where(units > 0, by_units, means)
    return pd.Series(means).ffill().bfill().to_numpy()


def _without_unfinished(periods: Periods) -> Periods:
    """An export often begins or ends within a period, which then looks like a slump."""
    rates, usual = periods.rates, periods.rates[1:-1]
    if len(usual) < FEWEST:
        return periods
    low = min(usual.mean() - _FAR_BELOW * usual.std(ddof=1), 0.9 * usual.min())
    is_kept = np.ones(len(rates), bool)
    for at, which in ((0, "first"), (-1, "last")):
        is_dearest = periods.prices is not None and periods.prices[at] > periods.prices[1:-1].max()
        if rates[at] < low and not is_dearest:
            is_kept[at] = False
            periods.notes.append(
                f"the {which} {periods.name}, {periods.days[at]}, sold only "
                f"{rates[at] / usual.mean():.0%} of the usual, so it is left out as unfinished"
            )
        elif rates[at] < min(usual.min(), usual.mean()) / 2:
            periods.notes.append(
                f"the {which} {periods.name}, {periods.days[at]}, sold far less than any other; "
                "if it is unfinished, delete its rows"
            )
    return replace(periods.among(is_kept), unfinished=periods.days[~is_kept])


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
    if (pointed := _may_be_thousands(sold)).any():
        notes.append(
            f"{some_rows(records, pointed)}: {sold[pointed][0]:g} is read as a decimal, though the "
            "other quantities are whole and far larger; if its point marks thousands, take that out"
        )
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


def _may_be_thousands(sold: np.ndarray) -> np.ndarray:
    """In 963, 1.163 and 838, the second is most likely 1163."""
    is_whole = sold == np.floor(sold)
    pointed = ~is_whole & (sold > 1) & np.isclose(1000 * sold, np.round(1000 * sold), 0, 1e-6)
    if not (pointed.any() and is_whole.any()):
        return np.zeros(len(sold), bool)
    return pointed & (30 * sold < np.median(sold[is_whole])) & (sold[is_whole].max() < 1000)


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
    days: np.ndarray, sold: np.ndarray, prices: np.ndarray | None, dated: np.ndarray, window: Window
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
    if window.is_stated:
        start, end = window.around(listed)
        every = np.arange(start, end + 1)
        # A few scattered orders say little of the working week.
        is_open |= len(listed) < min(ENOUGH, REGULAR * is_open[weekdays(every)].sum())
        every = np.setdiff1d(every[is_open[weekdays(every)]], np.setdiff1d(listed, days))
        notes = ["a day without a row sold nothing"] if len(every) > len(days) else []
    elif np.mean(repeats > 1) <= _SLIPS and in_a_row >= REGULAR:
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
