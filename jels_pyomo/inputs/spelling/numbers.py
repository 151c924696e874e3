"""Numbers with decimal commas, thousands separators, currency signs or a per cent sign."""

import math
import re
import sys
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real

from jels_pyomo.errors import InputError
from jels_pyomo.inputs.catalogue import per_cent_cure
from jels_pyomo.inputs.fields import NUMBER, Duration, Field

_CURRENCY = r"(?:(?:US|R|A|C)?[$¢£¥\u20a0-\u20bf]|USD|EUR|GBP|CHF|JPY|CNY|INR|kr\.?|zł|Kč)"
_NUMBER = re.compile(
    rf"'?(?P<sign>[-+]?)\s*{_CURRENCY}?\s*(?P<late_sign>-?)(?P<digits>[.,]?\d[\d.,'\u2019_ ]*?)"
    rf"(?P<exponent>[eE][-+]?\d{{1,3}})?\s*(?:(?P<percent>%)|{_CURRENCY})?"
)
_INFINITE = ("inf", "+inf", "infinity", "infinite", "∞")
_BARE = re.compile(r"[0-9]+(?:\.[0-9]+)?")
_ONES = str.maketrans("23456789", "1" * 8)
# Other numbers showed that the point is the decimal mark, so a comma separates thousands.
POINT_SEEN = "seen ."
_AS_IN_ACCOUNTS = re.compile(r"\s*(?:\((.+)\)|(.+)[-\N{MINUS SIGN}])\s*")


class AmbiguousNumberError(InputError):
    """The text is a number, but which one is meant cannot be told."""


class Percent(float):
    """A workbook's number that is shown with a per cent sign: 0.05 for 5%."""

    __slots__ = ()


class Unreadable(str):
    """A cell's text, with the reason why it is not a number."""

    reason: str
    is_ambiguous = False


class Undecided(str):
    """A cell's text, which is a label unless a base completes its part. Then it is `value`."""

    value: object


def is_doubtful(cell: object) -> bool:
    """Whether the cell has a number, though none that can be used."""
    return isinstance(cell, Unreadable) and cell.is_ambiguous


def read_number(text: str, decimal: str | None = ".", field: Field | None = None) -> float:
    """`decimal` is the mark that settles a number such as 1.234; None if it is not known.

    A comma is taken either way only on evidence, so by default 1,234 is refused. So is a per cent
    for a `field` that takes none.

    >>> read_number("€1.234,5"), read_number("5%"), read_number("1,234", ",")
    (1234.5, 0.05, 1.234)
    """
    if decimal in (".", POINT_SEEN) and _BARE.fullmatch(text):
        return float(text)
    readings = _readings(text)
    if readings and field and has_percent_sign(text) and not takes_percent(field):
        raise AmbiguousNumberError(not_a_percent(text.strip(), field))
    if len(set(readings.values())) == 1:
        return next(iter(readings.values()))
    if not readings:
        raise InputError(f"{text!r} is not a number")
    if decimal == "," or decimal == POINT_SEEN or (decimal == "." and "," not in text):
        return readings["," if decimal == "," else "."]
    low, high = sorted(readings.values())
    raise AmbiguousNumberError(
        f"{text!r} could be {low:g} or {high:.12g}; write {low:.4f} or {high:.12g}"
    )


def has_percent_sign(cell: object) -> bool:
    if isinstance(cell, str):
        return "%" in unicodedata.normalize("NFKC", cell)
    return isinstance(cell, Percent)


def takes_percent(field: Field) -> bool:
    """Only its author knows what an own parameter is, so that may be one."""
    return field.is_share or field.is_ratio or field.valid is NUMBER


def not_a_percent(shown: str, field: Field) -> str:
    cure = per_cent_cure(field) or "give the amount itself, with no % sign or format"
    return f"{shown} is a per cent, but {field.name} is {field.meaning}; {cure}"


def with_leading_minus(text: str) -> str:
    """
    >>> with_leading_minus("40-"), with_leading_minus("(40)"), with_leading_minus("(kg)")
    ('-40', '-40', '(kg)')
    """
    found = _AS_IN_ACCOUNTS.fullmatch(text)
    return signed if found and _readings(signed := f"-{found[1] or found[2]}") else text


def is_real(cell: object) -> bool:
    """True and False are no numbers, though Python counts them as such, as NumPy does durations."""
    return isinstance(cell, Real | Decimal) and not isinstance(cell, bool | Duration)


def plain_number(cell: object) -> float | None:
    """A cell's number, with a point for the decimal mark if it can be; None if it has none."""
    if isinstance(cell, str):
        could_be = re.search(r"\d|(?i:inf)|∞", cell)
        return next(iter(_readings(cell).values()), None) if could_be else None
    known = is_real(cell) and cell == cell
    return float(min(cell, sys.float_info.max)) if known else None  # type: ignore[call-overload]


def decimal_mark(texts: Iterable[str], otherwise: str | None) -> str | None:
    """The mark that the unambiguous numbers among these use; None if they disagree."""
    seen: set[str] = set()
    # Numbers of one shape say the same, and a column of thousands has few shapes.
    shapes = re.sub(r"(?<=\d)0", "1", "\0".join(set(texts)).translate(_ONES))
    for text in set(shapes.split("\0")):
        if ("." in text or "," in text) and len(readings := _readings(text)) == 1:
            seen.update(readings)
    if not seen:
        return otherwise
    return None if len(seen) > 1 else "," if "," in seen else POINT_SEEN


def mark_of_counts(texts: Iterable[str], decimal: str | None) -> str | None:
    """The mark for whole numbers, where `decimal` leaves it open: 1,200 of them is not 1.2."""
    if decimal not in (".", None):
        return decimal
    seen: set[str] = set()
    for text in set(texts):
        if "," in text or (decimal is None and "." in text):
            whole = [mark for mark, number in _readings(text).items() if number.is_integer()]
            seen.update(whole if len(whole) == 1 else ())
    return decimal if len(seen) != 1 else "," if "," in seen else POINT_SEEN


def _readings(text: str) -> dict[str, float]:
    """The value under each decimal mark for which the text is well formed."""
    # Compatibility forms cover odd spaces and wide digits, but would turn 10³ into 103.
    if any(unicodedata.category(character) == "No" for character in text):
        return {}
    text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    text = re.sub("[\u200b-\u200f\ufeff]", "", text).strip()
    if text.lower() in _INFINITE:
        return dict.fromkeys(".,", math.inf)
    parts = _NUMBER.fullmatch(text)
    if not parts or (parts["sign"] and parts["late_sign"]):
        return {}
    readings = {}
    for mark, other in (".,", ",."):
        whole, _, fraction = parts["digits"].partition(mark)
        grouped = rf"[1-9]\d{{0,2}}([{other}'\u2019_ ])(?:\d{{2,3}}\1)*\d{{3}}"
        if mark == "," and parts["exponent"] and "." in whole:
            continue
        if re.fullmatch(rf"\d*|{grouped}", whole) and re.fullmatch(r"\d*", fraction):
            digits = re.sub(r"\D", "", whole)
            number = (
                f"{parts['sign']}{parts['late_sign']}{digits}.{fraction}{parts['exponent'] or ''}"
            )
            readings[mark] = float(Decimal(number) / 100 if parts["percent"] else number)
    return readings
