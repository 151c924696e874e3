"""Stock that spoils: in any short time, a share of rate * time of it is lost."""

from collections.abc import Callable

import numpy as np

from jels_pyomo.errors import InputError

Array = np.ndarray
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(24)


def _integral(function: Callable[[Array], Array], end: Array) -> Array:
    """From 0 to `end`. The points crowd towards 0, where the curves here bend most."""
    total = np.zeros_like(end)
    for point, weight in zip((_POINTS + 1) / 2, _WEIGHTS / 2, strict=True):
        total += function(end * point**3) * (weight * 3 * point**2 * end)
    return total


def years_to_sell(stock: Array, demand: float, rate: float) -> Array:
    """Each unit of the level takes the time that sales and spoilage together need for it."""
    return _integral(lambda level: 1 / (demand + rate * level), stock)


def unit_years_to_sell(stock: Array, demand: float, rate: float) -> Array:
    return _integral(lambda level: level / (demand + rate * level), stock)


def making(size: Array, pace: Array, spans: Array, rate: float) -> tuple[Array, Array]:
    """For each lot: the years that the line spends on it, and the unit-years that it is stored.

    `pace` is the line's years for a unit. The first lot leaves when it is ready, and each other
    one a span after the last. The line works on a lot until enough of it will survive till then.
    """
    if (rate * size * pace >= 1).any():
        raise InputError("the line cannot fill a lot as fast as it spoils; lower shipment_size")
    years, until_due = np.empty_like(size, float), np.empty_like(size, float)
    wait = -np.log1p(-rate * size[..., 0] * pace[..., 0]) / rate
    for lot in range(size.shape[-1]):
        needed = size[..., lot] * np.exp(rate * wait)
        years[..., lot] = np.log1p(rate * needed * pace[..., lot]) / rate
        until_due[..., lot] = wait
        wait = wait - years[..., lot] + spans[..., lot]

    def stored(since_start: Array) -> Array:
        """The years for which a unit made then lasts in the store, on average."""
        return -np.expm1(-rate * (until_due - since_start)) / rate

    return years, _integral(stored, years) / pace
