"""A trend, a season or runs in the sales, where the model has a steady demand."""

import numpy as np
from scipy.special import fdtrc

from jels_pyomo.studies.fitting.periods import Periods
from jels_pyomo.studies.fitting.spacing import YEAR

# Each test cries wolf this often.
_CHANCE = 0.003
# A pattern that moves the demand by a smaller share of its mean is not worth a note.
_MATTERS = 0.01
_HARM = "the model takes the demand as steady, so the intervals and demand_sd may mislead"


def pattern_notes(periods: Periods, residuals: np.ndarray, priced: bool) -> list[str]:
    """`residuals` is what the fitted demand leaves of each period's rate."""
    years = (periods.days - periods.days[0]).astype(float) / YEAR
    y, span = residuals / periods.rates.mean(), years[-1] + 1 / periods.in_a_year
    steady = [np.ones(len(y)), *([periods.prices] if priced and periods.prices is not None else [])]
    seasons = []
    if span > 0.95 and periods.in_a_year > 2:
        seasons.append([np.sin(2 * np.pi * years), np.cos(2 * np.pi * years)])
    if span > 1.9 and periods.in_a_year > 2:
        month = periods.days.astype("datetime64[M]").astype(int) % 12
        seasons.append([month == k for k in range(1, 12)])
    season = next((each for each in seasons if _explains(each, [*steady, years], y)), [])
    notes = []
    if _explains([years], steady + season, y):
        growth = _fitted([years, *steady, *season], y)[0][0]
        notes.append(f"the sales have a trend, of {growth:+.1%} of their mean a year; {_HARM}")
    if season:
        notes.append(f"the sales have a season; {_HARM}")
    if not notes and _explains([y[:-1]], [np.ones(len(y) - 1)], y[1:]):
        notes.append(
            f"the sales of one {periods.name} depend on those of the last, as in a season or a "
            f"cycle of orders; {_HARM}"
        )
    return notes


def _fitted(columns: list[np.ndarray], y: np.ndarray) -> tuple[np.ndarray, float, int]:
    """The coefficients, the sum of squares that is left, and the rank."""
    design = np.column_stack(columns).astype(float)
    coefficients, _, rank, _ = np.linalg.lstsq(design, y, rcond=None)
    return coefficients, float(np.sum((y - design @ coefficients) ** 2)), int(rank)


def _explains(added: list[np.ndarray], known: list[np.ndarray], y: np.ndarray) -> bool:
    """An F test of the added columns."""
    (_, before, fewer), (_, after, more) = _fitted(known, y), _fitted(known + added, y)
    gain, freedom = before - after, len(y) - more
    if more == fewer or freedom < 1 or gain < len(y) * _MATTERS**2:
        return False
    ratio = gain / (more - fewer) / max(after / freedom, 1e-300)
    return bool(fdtrc(more - fewer, freedom, ratio) < _CHANCE)
