"""Numbers as people read them."""

import math
from collections.abc import Sequence
from itertools import groupby

from jels_pyomo.inputs.fields import DAYS_A_YEAR


def readable(number: float) -> str:
    """A number for people: two decimals, or four significant digits if it is small."""
    if not math.isfinite(number):
        return str(number)
    if number == int(number) and abs(number) < 1e15:
        return f"{int(number):,}"
    return f"{number:,.2f}" if 10 <= abs(number) < 1e15 else f"{number:.4g}"


def readable_list(numbers: Sequence[float]) -> str:
    """Equal numbers in a row stand once, with their count. A long list loses its middle.

    >>> readable_list([23.64, 229.27, 229.27])
    '23.64, 229.27 (2 times)'
    """
    runs = [(text, len(list(run))) for text, run in groupby(map(readable, numbers))]
    texts = [text if count == 1 else f"{text} ({count:,} times)" for text, count in runs]
    return ", ".join(texts if len(texts) <= 6 else [*texts[:3], "...", *texts[-2:]])


def per_cent(share: float) -> str:
    """A share just short of 1 must not read as 100%."""
    return f"{100 * share:.{10 if 0.9999 < share < 1 else 4}g}%"


def counted(number: float, noun: str) -> str:
    """
    >>> counted(1, "truck"), counted(2.5, "day")
    ('1 truck', '2.5 days')
    """
    text = readable(number).removesuffix(".00")
    return f"1 {noun}" if text == "1" else f"{text} {noun}s"


def units(amount: float | None) -> str:
    return counted(round(amount or 0, 5), "unit")


def days_meant(name: str, years: float) -> list[str]:
    """A note on a time of over a year, which was most likely typed in days."""
    cure = f"if you meant days, divide it by {DAYS_A_YEAR}"
    return [f"The {name} is {years:g} years; {cure}."] if years > 1 else []


def duration(years: float) -> str:
    days = years * DAYS_A_YEAR
    return counted(days * 24, "hour") if 0 < days < 1 else counted(days, "day")


def every(years: float | None) -> str:
    """The end of a sentence, or nothing if there is no interval."""
    return f" every {duration(years)}" if years else ""


def first_few(names: Sequence[str], most: int) -> str:
    """
    >>> first_few(["a", "b", "c"], 2)
    'a, b and 1 more'
    """
    shown = ", ".join(names[:most])
    return f"{shown} and {len(names) - most:,} more" if len(names) > most else shown
