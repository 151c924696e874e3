"""A column of dates as people write them. The order of day and month is never guessed."""

import contextlib
import datetime
import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from jels_pyomo.errors import InputError
from jels_pyomo.inputs.spelling.units import folded

ORDER_IN_HEADER = re.compile(
    r"(?i)[(\[]?\b(?:(?P<dmy>day[ -]?first|dd?\W?mm?\W?y+)|(?P<mdy>month[ -]?first|mm?\W?dd?\W?y+)"
    r"|(?P<ymd>year[ -]?first|y+\W?mm?\W?dd?))\b[)\]]?"
)
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_MONTHS = (
    "jan(?:uary?|v|vier)?|jän(?:ner)?|ene(?:ro)?",
    "feb(?:ruary?|rero)?|févr?(?:ier)?",
    "mar(?:ch|s|zo)?|märz?|mrz",
    "a[pbv]r(?:il)?",
    "mayo?|mai",
    "jun(?:e|io?)?|juin",
    "jul(?:y|io?)?|juil(?:let)?",
    "aug(?:ust)?|août|ago(?:sto)?",
    "sep(?:t|tember|tembre|tiembre)?",
    "o[ck]t(?:ober|obre|ubre)?",
    "nov(?:ember|embre|iembre)?",
    "d[eé][cz](?:ember|embre)?|dic(?:iembre)?",
)
_TIME = re.compile(
    r"(?i)(?:t|,? +(?:at )?)\d\d?:\d\d[\d:.,]* ?(?:[ap]\.?m\.?)? ?(?:z|utc|gmt)? ?(?:[-+][\d:]+)?$"
)
_FILLER = re.compile(
    r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de)\b|[年月日]"
    r"|\b(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\b"
)
# A spreadsheet counts days from here. These counts span 1954 to 2119.
_EPOCH, _SERIAL = datetime.date(1899, 12, 30), range(20_000, 80_000)
_CURE = "write the dates as in 2024-01-31"

# A date under each order of its parts in which it exists; one that needs no order has the key "".
Readings = dict[str, datetime.date]


def days_in(cells: pd.Series, header: str, name_row: Callable[[int], str]) -> np.ndarray:
    """Each cell's day, whatever its time. The header may state the order, as in `date (day first)`.

    >>> days_in(pd.Series(["1/2/2024", "13/2/2024 9:30", "Mar 2024"]), "date", str).astype(str)
    array(['2024-02-01', '2024-02-13', '2024-03-01'], dtype='<U28')
    """
    if isinstance(cells.dtype, pd.PeriodDtype):
        cells = cells.dt.start_time
    if cells.dtype.kind == "M":
        return cells.dt.tz_localize(None).to_numpy().astype("datetime64[D]")
    # A million orders fall on a few thousand days, and each of those is read once.
    codes, distinct = pd.factorize(cells)
    again, texts = pd.factorize(np.array(list(map(_without_time, distinct.tolist())), object))
    codes = again[codes]

    def name(k: int) -> str:
        return f"{name_row(int(np.argmax(codes == k)))} has {texts[k]!r}"

    readings = list(map(_readings, texts))
    if {} in readings:
        raise InputError(f"{name(readings.index({}))}, which is no date; {_CURE}")
    stated = ORDER_IN_HEADER.search(header)
    order = _order(readings, stated and stated.lastgroup, name)
    days = np.array([each.get("") or each[order] for each in readings], "datetime64[D]")
    _require_years(texts, days, name)
    return days[codes]


def _without_time(cell: object) -> str:
    if isinstance(cell, datetime.date):
        return cell.isoformat()[:10]
    if isinstance(cell, float):
        # As a number, 2024.1 may have been January or October.
        is_day = cell.is_integer() or _SERIAL.start < cell < _SERIAL.stop
        return str(int(cell)) if is_day else f"the number {cell}"
    text = str(cell).strip()
    return _TIME.sub("", text) if ":" in text else text


def _readings(text: str) -> Readings:
    found = {}
    with contextlib.suppress(ValueError):
        for order, (year, month, day) in _parts(_FILLER.sub(" ", folded(text[:100]))):
            with contextlib.suppress(ValueError, OverflowError):
                century = 0 if len(year) != 2 else 2000 if int(year) < 70 else 1900
                if len(year) in (2, 4) and int(year) + century >= 1000:
                    found[order] = datetime.date(int(year) + century, int(month), int(day))
    return found


def _parts(text: str) -> Iterator[tuple[str, Sequence[str]]]:
    """Each way to take the text as a year, a month and a day."""
    tokens = re.findall(r"\d+|[^\W\d_]+", text)
    numbers = [token for token in tokens if token.isdigit()]
    words = [token for token in tokens if not token.isdigit()]
    sizes = list(map(len, numbers))
    if words:
        yield from _parts_with_a_word(" ".join(words), numbers)
    elif sizes[:1] == [5] and len(sizes) < 3 and int(numbers[0]) in _SERIAL:
        yield "", str(_EPOCH + datetime.timedelta(int(numbers[0]))).split("-")
    elif sizes in ([4], [6], [8]) and numbers[0][:2] in ("19", "20"):
        yield "", (numbers[0][:4], numbers[0][4:6] or "1", numbers[0][6:] or "1")
    elif len(sizes) == 2 and 4 in sizes:
        yield "", (*sorted(numbers, key=len, reverse=True), "1")
    elif len(sizes) == 3 and sizes[0] == 4:
        yield "", numbers
    elif len(sizes) == 3:
        a, b, c = numbers
        yield from {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)}.items()


def _parts_with_a_word(word: str, numbers: list[str]) -> Iterator[tuple[str, Sequence[str]]]:
    month = next((str(k) for k, m in enumerate(_MONTHS, 1) if re.fullmatch(m, word)), None)
    # The year has four digits, or else comes last.
    *rest, year = sorted(numbers, key=lambda number: len(number) == 4)
    if month and len(rest) < 2:
        yield "", (year, month, *(rest or ["1"]))
    elif len(rest) == 1 and len(year) == 4 and word == "q":
        yield "", (year, str(3 * int(rest[0]) - 2), "1")
    elif len(rest) == 1 and len(year) == 4 and word in ("w", "wk", "week", "cw", "kw"):
        yield "", str(datetime.date.fromisocalendar(int(year), int(rest[0]), 1)).split("-")


def _order(readings: list[Readings], stated: str | None, name: Callable[[int], str]) -> str:
    """The one order in which all the dates exist."""
    unsure = {k: each for k, each in enumerate(readings) if "" not in each}
    against = {o: next((k for k in unsure if o not in unsure[k]), None) for o in _ORDERS}
    dates = {o: [each[o] for each in unsure.values()] for o in _ORDERS if against[o] is None}
    if stated and (k := against[stated]) is not None:
        raise InputError(f"{name(k)}, which is no date with the {_ORDERS[stated]}; {_CURE}")
    if stated or not unsure:
        return stated or ""
    if not dates:
        places = ", but ".join(name(k) for k in sorted({against["dmy"] or 0, against["mdy"] or 0}))
        raise InputError(f"{places}, so the dates have no one order of day and month; {_CURE}")
    # 31/01/24 might be 24 January 2031, but such a reading scatters the rows over more years.
    years = {order: len({day.year for day in days}) for order, days in dates.items()}
    if years.get("ymd", 0) > min(years.values()):
        del dates["ymd"]
    first, *others = dates
    for other in others:
        for k, one, two in zip(unsure, dates[first], dates[other], strict=True):
            if one != two:
                raise InputError(
                    f"{name(k)}, which may be {one} or {two}, and no other date settles it; "
                    f"{_CURE}, or name the column 'date ({_ORDERS[first]})' or "
                    f"'date ({_ORDERS[other]})', as in --column \"HEADER=date ({_ORDERS[first]})\""
                )
    return first


def _require_years(texts: Sequence[str], days: np.ndarray, name: Callable[[int], str]) -> None:
    """Jan-24 is a month only if the rows then run through the months in order."""
    short = [k for k, text in enumerate(texts) if re.fullmatch(r"\D+\d\d|\d\d\D+", text)]
    steps = np.diff(days[short].astype("datetime64[M]").astype(int))
    if len(steps) and not (((steps > 0).all() or (steps < 0).all()) and abs(steps).min() < 12):
        raise InputError(f"{name(short[0])}, which may lack its year; {_CURE}")
