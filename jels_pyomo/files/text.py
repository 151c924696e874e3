"""A file's text, in whatever encoding it was saved."""

import codecs
import re

from jels_pyomo.errors import InputError
from jels_pyomo.files.source import Source

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1257",
    "cp932",
    "gbk",
    "cp949",
    "cp950",
]
# A whole cell or key that is alpha, beta or delta in the Greek code page.
_GREEK_SYMBOL = re.compile(rb'(?m)(?:^|[,;\t"])[ ]*[\xe1\xe2\xe4][ ]*(?:$|[,;\t"=\r])')


def decoded(source: Source, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, and the code page if that had to be guessed."""
    raw, guess = source.content, None
    if isinstance(raw, str) and encoding:
        raise InputError("it is open as text, so encoding does not apply; open it with 'rb'")
    try:
        if isinstance(raw, bytes) and not (encoding := encoding or _unicode_encoding(raw)):
            encoding = guess = _code_page(raw)
        text = (raw if isinstance(raw, str) else raw.decode(encoding or "")).lstrip("\ufeff")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; use a name such as cp1252") from None
    except UnicodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"it is not text in {encoding or 'any encoding'}; save it as UTF-8")
    return text.rstrip("\x1a"), guess


def _unicode_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    if raw[:200].count(0) > len(raw[:200]) / 8:
        return "utf-16-be" if raw[:200:2].count(0) > raw[1:200:2].count(0) else "utf-16-le"
    try:
        raw.decode()
    except UnicodeError:
        return None
    return "utf-8"


def _code_page(raw: bytes) -> str:
    """A few accents cannot tell code pages apart, so the commonest one wins a tie."""
    from charset_normalizer import from_bytes

    if _GREEK_SYMBOL.search(raw[:10_000]):
        return "cp1253"
    matches = list(from_bytes(raw, cp_isolation=_CODE_PAGES))
    least_mess = min((match.chaos for match in matches), default=0)
    plausible = [
        name
        for match in matches
        if match.chaos <= least_mess + 0.02
        for name in match.could_be_from_charset
    ]
    return "cp1252" if "cp1252" in plausible or not plausible else plausible[0]
