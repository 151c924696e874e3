"""A column of dates as people write them. The order of day and month is never guessed."""

import contextlib
import datetime
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from jels_pyomo.errors import InputError
from jels_pyomo.inputs.spelling.units import folded

ORDER_IN_HEADER = re.compile(
    r"(?i)[(\[]?\b(?:(?P<dmy>day[ -]?first|dd?\W?mm?\W?y+)|(?P<mdy>month[ -]?first|mm?\W?dd?\W?y+)"
    r"|(?P<ymd>year[ -]?first|y+\W?mm?\W?dd?))\b[)\]]?"
)
_PERIOD_IN_HEADER = re.compile(
    r"(?i)(?P<week>week)|(?P<month>month)|(?P<quarter>quarter)|(?P<period>period)"
)
_CODE = re.compile(r"(?P<year>(?:19|20)\d\d)[-/. ]?(?P<number>\d\d?)")
_CODE_YEAR_LAST = re.compile(r"(?P<number>\d\d?)[-/. ](?P<year>(?:19|20)\d\d)")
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


class Dates(NamedTuple):
    """`faults` has the complaint for each row that is no date, and is NaT. `period` is the one that
    the header names, if it names one.
    """

    days: np.ndarray
    faults: dict[int, str]
    period: str
    notes: list[str]


def dates_in(cells: pd.Series, header: str, name_row: Callable[[int], str]) -> Dates:
    """Each cell's day, whatever its time. The header may state the order, as in `date (day first)`.

    >>> cells = pd.Series(["1/2/2024", "13/2/2024 9:30", "Mar 2024"])
    >>> dates_in(cells, "date", str).days.astype(str).tolist()
    ['2024-02-01', '2024-02-13', '2024-03-01']
    """
    period = period_named(header)
    if isinstance(cells.dtype, pd.PeriodDtype):
        cells = cells.dt.start_time
    if cells.dtype.kind == "M":
        moments = cells.dt.tz_localize(None).to_numpy()
        days = moments.astype("datetime64[D]")
        return _at_midnight(Dates(days, {}, period, []), (moments - days) / np.timedelta64(1, "m"))
    # A million orders fall on a few thousand days, and each of those is read once.
    cell_codes, distinct = pd.factorize(cells)
    again, texts = pd.factorize(np.array(list(map(_without_time, distinct.tolist())), object))
    codes = again[cell_codes]

    def name(k: int) -> str:
        return f"{name_row(int(np.argmax(codes == k)))} has {texts[k]!r}"

    readings, notes = _coded_periods(texts, period, name) or (list(map(_readings, texts)), [])
    stated = ORDER_IN_HEADER.search(header)
    order = _order(readings, stated and stated.lastgroup, name)
    days = np.array([each.get("") or each.get(order) for each in readings], "datetime64[D]")
    _require_years(np.where(np.isnat(days), "", texts).tolist(), days, name)
    faults = {
        row: f"{name_row(row)} has {texts[codes[row]]!r}, which is no date; {_CURE}"
        for row in np.flatnonzero(np.isnat(days)[codes]).tolist()
    }
    dates = Dates(days[codes], faults, period, notes)
    if len(distinct) > 2 * len(texts):
        return dates  # These are times at which orders came.
    return _at_midnight(dates, np.array(list(map(_minutes, distinct.tolist())))[cell_codes])


def period_named(header: str) -> str:
    found = _PERIOD_IN_HEADER.search(ORDER_IN_HEADER.sub("", header))
    return str(found.lastgroup) if found else ""


def _at_midnight(dates: Dates, minutes: np.ndarray) -> Dates:
    """Local midnights in UTC straddle midnight where summer time moves them an hour back."""
    times = np.unique(minutes[~np.isnat(dates.days)])
    if len(times) != 2 or times[1] - times[0] != 23 * 60:
        return dates
    note = "the times are midnights moved by summer time, so a late one counts for the next day"
    days = dates.days + (minutes == times[1]).astype("timedelta64[D]")
    return dates._replace(days=days, notes=[*dates.notes, note])


def _minutes(cell: object) -> float:
    """The time of day, as it is written."""
    if isinstance(cell, datetime.datetime):
        return cell.hour * 60 + cell.minute
    if isinstance(cell, float):
        return round(cell % 1 * 24 * 60)
    if not (time := re.search(r"(?i)(\d\d?):(\d\d)[\d:.,]* ?([ap](?=\.?m))?", str(cell))):
        return 0
    hour = int(time[1]) % 12 + (12 if time[3].lower() == "p" else 0) if time[3] else int(time[1])
    return hour * 60 + int(time[2])


def _coded_periods(
    texts: Sequence[str], period: str, name: Callable[[int], str]
) -> tuple[list[Readings], list[str]] | None:
    """A year and a number, as in 202401 or 2021-1, is the period that the header names."""
    codes = [_CODE.fullmatch(text) or _CODE_YEAR_LAST.fullmatch(text) for text in texts]
    coded = [code for code in codes if code]
    if not coded:
        return None
    if period not in ("week", "quarter"):
        years, most = {code["year"] for code in coded}, max(int(code["number"]) for code in coded)
        if period != "month" and len(coded) == len(texts) and len(years) > 1 and most == 4:
            raise InputError(
                f"{name(0)}, and no number is above 4, so they may be quarters or months; "
                "name the column quarter or month"
            )
        if period == "period" and len(coded) == len(texts):
            return list(map(_readings, texts)), [f"codes such as {texts[0]} are taken as months"]
        return None
    mark = "w" if period == "week" else "q"
    spelt = [
        f"{c['year']} {mark}{c['number']}" if c else text
        for c, text in zip(codes, texts, strict=True)
    ]
    what = "ISO weeks" if period == "week" else "quarters"
    return list(map(_readings, spelt)), [f"codes such as {coded[0][0]} are taken as {what}"]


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
    unsure = {k: each for k, each in enumerate(readings) if each and "" not in each}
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
