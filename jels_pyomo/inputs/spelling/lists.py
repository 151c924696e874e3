"""Lists as text: pairs such as `0:2 130:1.5`, and plain numbers."""

import ast
import contextlib
import datetime
import re
from collections.abc import Iterable, Mapping, Sequence

from jels_pyomo.errors import InputError
from jels_pyomo.inputs.spelling.numbers import AmbiguousNumberError, has_percent_sign, read_number

_BETWEEN_PAIRS = re.compile(r"\s*[;|]\s*|,?\s+")
# A spreadsheet shows 0:1.25 as 00:01.3, and saves a CSV file as it shows it.
_TIME = re.compile(r"(?i)0\d:\d\d[.,]\d|\d\d?:\d\d:\d\d(?:[.,]\d+)?(?: ?[ap]m)?")
AS_TIME = "a spreadsheet has made this pair a time; type it again after an apostrophe, as in '0:2"


def read_pairs(value: object, decimal: str | None = ".") -> str:
    """Pairs, as text or as a list, in the plain text that a parameter takes.

    >>> read_pairs("0:2; 1.000:1,5", ","), read_pairs("[(0, 2), (130, 1.5)]")
    ('0:2 1000:1.5', '0:2 130:1.5')
    """
    if is_time(value):
        raise InputError(AS_TIME)
    try:
        pairs = [[_number(cell, decimal) for cell in pair] for pair in _split(value)]
        if pairs and all(len(pair) == 2 for pair in pairs):
            return list_text(pairs)
    except AmbiguousNumberError:
        raise
    except (InputError, OverflowError):
        pass
    raise InputError(f"{value!r} is not a list of pairs of numbers; write it as in 0:2 130:1.5")


def number_texts(value: object) -> list[str]:
    """The numbers in some pairs, as they were typed."""
    pairs = [] if is_time(value) else _split(value)
    return [cell for pair in pairs for cell in pair if isinstance(cell, str)]


def is_time(cell: object) -> bool:
    """Whether a spreadsheet has taken a lone pair for a time, from which it cannot be told."""
    if isinstance(cell, str):
        return bool(_TIME.fullmatch(cell.strip()))
    return isinstance(cell, datetime.time | datetime.timedelta | datetime.datetime) and cell == cell


def list_text(items: Iterable[float | Sequence[float]]) -> str:
    """Numbers or pairs of them, with every digit."""
    return " ".join(
        ":".join(map(_exact, item)) if isinstance(item, Sequence) else _exact(item)
        for item in items
    )


def _exact(number: float) -> str:
    """1.125 could be read as 1125, and 1.1250 cannot."""
    text = repr(float(number)).removesuffix(".0")
    return f"{text}0" if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text) else text


def _number(cell: object, decimal: str | None) -> float:
    if isinstance(cell, bool) or not isinstance(cell, str | int | float):
        raise InputError(f"{cell!r} is not a number")
    number = read_number(cell, decimal) if isinstance(cell, str) else float(cell)
    if has_percent_sign(cell):
        raise AmbiguousNumberError(f"{cell} is a per cent, but pairs hold amounts; give the amount")
    return number


def _split(value: object) -> Sequence[Sequence[object]]:
    """Empty if it has no such shape."""
    if isinstance(value, str) and value.lstrip().startswith(("[", "(", "{")):
        with contextlib.suppress(SyntaxError, ValueError, TypeError, MemoryError, RecursionError):
            value = ast.literal_eval(value.strip())
    if isinstance(value, str):
        text = re.sub(r"\s*:\s*", ":", value.strip().removeprefix("'").rstrip(";, "))
        # A lone comma between two colons can only part two pairs.
        text = re.sub(r"(?<=:)([^\s:;|,]+),(?=[^\s:;|,]+:)", r"\1 ", text)
        return [pair.split(":") for pair in _BETWEEN_PAIRS.split(text)]
    items = list(value.items()) if isinstance(value, Mapping) else value
    nested = isinstance(items, list | tuple) and all(isinstance(p, list | tuple) for p in items)
    return items if nested else []  # type: ignore[return-value]
