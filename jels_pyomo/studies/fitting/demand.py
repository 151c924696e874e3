"""The demand and its spread, or the demand curve, from the sales of equal periods."""

import contextlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jels_pyomo.errors import InputError
from jels_pyomo.inputs.spelling.prose import counted
from jels_pyomo.inputs.spelling.records import PRICE
from jels_pyomo.studies.fitting.bootstrap import CONFIDENCE, Findings, Resamples
from jels_pyomo.studies.fitting.patterns import pattern_notes
from jels_pyomo.studies.fitting.periods import Periods, periods_of, weekdays
from jels_pyomo.studies.fitting.records import Records
from jels_pyomo.studies.fitting.spacing import Window

_FIXED = "so a fixed demand is fitted in place of a curve"
_NEWTON_STEPS = 50
# With fewer of each weekday, their means would take up too much of the noise.
_WEEKS = 4
# A standard error of this share of the demand.
_UNSURE = 0.3


class Curve(NamedTuple):
    """The estimates and draws of l and m, and what the curve leaves of each period's rate."""

    intercept: tuple[float, np.ndarray]
    slope: tuple[float, np.ndarray]
    residuals: np.ndarray


def fit_sales(
    records: Records,
    window: Window,
    shape: str,
    random: np.random.Generator | None,
    log: Periods | None = None,
) -> Findings:
    """A line that was given away says nothing of the curve, but it is part of a fixed demand."""
    prices = records.columns.get(PRICE)
    if prices is None or not (is_free := prices <= 0).any():
        return fit_demand(periods_of(records, window, log), shape, random)
    lines = counted(int(is_free.sum()), "row")
    first = records.name_row(int(is_free.argmax()))
    note = f"{lines} with a price of 0 or less, starting with {first},"
    with contextlib.suppress(InputError):
        paid = records.among(np.flatnonzero(~is_free))
        found = fit_demand(periods_of(paid, window, log), shape, random)
        if "demand" not in found.estimates:
            found.notes.append(f"{note} left out of the curve")
            return found
    found = fit_demand(periods_of(without_prices(records), window, log), shape, random)
    found.notes.append(f"{note} left out of the curve; the others give none, {_FIXED}")
    return found


def without_prices(records: Records) -> Records:
    return replace(records, columns={k: v for k, v in records.columns.items() if k is not PRICE})


def fit_demand(periods: Periods, shape: str, random: np.random.Generator | None) -> Findings:
    """`shape` is the demand curve to fit if there are prices. It draws only with `random`."""
    rates, count = periods.rates, len(periods.days)
    basis = f"{count:,} {periods.name}s from {periods.days[0]} to {periods.days[-1]}"
    if periods.prices is not None:
        basis += f", at prices from {periods.prices.min():.6g} to {periods.prices.max():.6g}"
    found, resamples = Findings(basis, notes=list(periods.notes)), Resamples(count, random)
    groups = _weekday_groups(periods)
    if curve := _usable_curve(periods, shape, resamples, found.notes):
        found.estimates = {"demand_intercept": curve.intercept, "demand_slope": curve.slope}
        residuals, level, fitted = curve.residuals, 0.0, 2
    else:
        residuals, level, fitted = rates, float(_group_means(rates, groups).mean()), 1
    # A busy weekday comes round every week, so it is no uncertainty.
    residuals = residuals - _group_means(residuals, groups)[groups]
    freedom = count - fitted - groups.max()
    if not curve:
        noise = residuals * np.sqrt((count - 1) / freedom)
        found.estimates["demand"] = level, resamples.means(level + noise, in_logs=True)
    # Independent periods add their variances, and a rate is in_a_year times a period's sales.
    squares = residuals**2 * (count / freedom / periods.in_a_year)
    if squares.mean() < (1e-9 * rates.mean()) ** 2:
        squares = np.zeros(count)
    # A short record that lacks its outliers would look surer than a normal demand allows.
    normal_error = squares.mean() * np.sqrt(2 / freedom)
    spreads = np.sqrt(resamples.means(squares, in_logs=True, least_error=normal_error))
    found.estimates["demand_sd"] = float(np.sqrt(squares.mean())), spreads
    if not curve and np.sqrt(squares.mean() * periods.in_a_year / count) > _UNSURE * level:
        found.notes.append(
            "the sales are so few or so lumpy that the demand may be off by half or more; if the "
            "records cover a longer time than these dates, state its start and end"
        )
    if squares.any():
        found.notes += pattern_notes(periods, residuals, priced=bool(curve))
    return found


def _weekday_groups(periods: Periods) -> np.ndarray:
    _, groups, counts = np.unique(weekdays(periods.days), return_inverse=True, return_counts=True)
    return groups if periods.name == "day" and counts.min() >= _WEEKS else np.zeros_like(groups)


def _group_means(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    return np.bincount(groups, values) / np.bincount(groups)


def _usable_curve(
    periods: Periods, shape: str, resamples: Resamples, notes: list[str]
) -> Curve | None:
    """None if the records give no curve that the model takes. Adds the reason to the notes."""
    if (prices := periods.prices) is None:
        return None
    if np.count_nonzero(~np.isclose(prices, np.median(prices), 1e-6, 0)) < 2:
        notes.append(f"the price differs in too few periods to show its effect, {_FIXED}")
        return None
    with np.errstate(all="ignore"):
        curve = _curve(periods.rates, prices, shape, resamples)
    least = least_slope(shape)
    if curve is None:
        notes.append(f"no {shape} curve follows these sales, {_FIXED}")
    elif (slope := curve.slope[0]) <= 0:
        notes.append(f"demand {'rises' if slope else 'does not fall'} with the price, {_FIXED}")
    elif slope <= least:
        notes.append(
            f"the elasticity is {slope:.3g}, and an isoelastic demand_curve needs more than 1, "
            f"{_FIXED}; try another demand_curve"
        )
    else:
        draws = curve.slope[1]
        if len(draws) and (share := np.mean(draws <= least)) > (1 - CONFIDENCE) / 2:
            notes.append(
                f"the records are too few, or the prices too alike, to show that demand_slope is "
                f"above {least}; the {share:.0%} of the draws in which it is not are left out"
            )
        return curve
    return None


def least_slope(shape: str) -> int:
    return int(shape == "isoelastic")


def _curve(rates: np.ndarray, prices: np.ndarray, shape: str, resamples: Resamples) -> Curve | None:
    """Least squares for a line. Poisson's equations for the others, since they allow a zero."""
    x, is_line = np.log(prices) if shape == "isoelastic" else prices, shape == "linear"
    # About the centre, the level and the slope are nearly independent.
    centre, width, size = (
        np.average(x, weights=None if is_line else rates.clip(0)),
        x.std(),
        rates.mean(),
    )
    design, y = np.column_stack([np.ones(len(x)), (centre - x) / width]), rates / size
    coefficients = np.zeros(2)
    for _ in range(_NEWTON_STEPS):
        expected = design @ coefficients if is_line else np.exp(design @ coefficients)
        weighted = design if is_line else design * expected[:, None]
        if not (np.isfinite(weighted).all() and np.linalg.cond(weighted.T @ design) < 1e12):
            return None
        pull = design @ np.linalg.inv(weighted.T @ design)
        coefficients += (step := (y - expected) @ pull).clip(
            *(-np.inf, np.inf) if is_line else (-1, 1)
        )
        if abs(step).max() < 1e-11:
            break
    else:
        return None
    # A period that pulls the curve towards itself shows less than its own noise.
    noise = (y - expected) / np.sqrt(np.maximum(1 - (pull * weighted).sum(axis=1), 1e-6))
    influences = len(y) * pull * noise[:, None]
    level, slope = (
        estimate + np.append(0, resamples.means(each - each.mean()))
        for estimate, each in zip(coefficients.round(12), influences.T, strict=True)
    )
    at_zero = level + slope * centre / width
    l, m = (
        (size * at_zero, size * slope / width)
        if is_line
        else (size * np.exp(at_zero), slope / width)
    )
    if not np.isfinite(l[0]):
        return None
    return Curve((float(l[0]), l[1:]), (float(m[0]), m[1:]), size * (y - expected))
