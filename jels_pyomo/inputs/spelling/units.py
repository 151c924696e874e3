"""The unit in a header, as in `Demand (1000 kg/week)`."""

import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

# How many days, hours or shifts make a year is the user's to say.
IN_A_YEAR = {"year": 1.0, "quarter": 4.0, "month": 12.0, "week": 52.0}
MOST_IN_A_YEAR = {"month": 12, "week": 53, "day": 366, "shift": 2200, "hour": 8784}

# Each kind of word: its meanings, and how they are spelt.
_PERIODS = {
    "year": "years?|yrs?|annum|jahre?|années?|años?",
    "quarter": "quarters?|qtr",
    "month": "months?|mo|mth|monate?|mois|mes",
    "week": "weeks?|wks?|wochen?|semaines?|semanas?",
    "day": "days?|tage?|jours?|días?",
    "shift": "shifts?",
    "hour": "hours?|hrs?",
}
_ADJECTIVES = {period: f"{period}ly" for period in _PERIODS}
_ADJECTIVES |= {"year": r"yearly|annual(?:ly)?|p\.a\.?", "day": "daily"}
_QUANTITIES = {
    "unit": "units?|items?|pieces?|pcs?|ea|each|stk|stück",
    "kg": "kg|kilograms?",
    "tonne": "tonnes?|tons?",
    "litre": "litres?|liters?",
    "box": "box|boxes",
    "pallet": "pallets?",
}
_EVENTS = {
    "batch": "batch|set ?up|run|changeover",
    "shipment": "shipment|delivery|trip",
    "order": "order|lot",
}
_CURRENCIES = {
    "$": r"(?:us ?)?\$|usd|dollars?",
    "€": "€|eur|euros?",
    "£": "£|gbp",
    "¥": "¥|jpy|cny",
}
_CURRENCIES |= {code: code for code in ("chf", "inr", "cad", "aud", "sek", "pln", "money")}
_SCALES = {"1e3": "(?:x ?)?(?:1[, ]?|')?000s?|thousands?|k", "1e6": "millions?|mio"}
_SHARES = {"percent": "%|per ?cent(?:age)?|pct", "fraction": "fraction"}

_PERIOD = "|".join(_PERIODS.values())
_A_YEAR = (
    rf"(?:(?:work(?:ing)?|business|operating|production) ?)?({_PERIOD}) (?:per|a|in a) y(?:ea)?r"
)
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]?")
_GREEK = str.maketrans({"\N{GREEK SMALL LETTER ALPHA}": "alpha", "β": "beta", "δ": "delta"})


@dataclass(frozen=True)
class Unit:
    """`in_a_year` is how many periods make a year, if the header says so."""

    period: str = ""
    in_a_year: float | None = None
    scale: float = 1.0
    share: str = ""
    currency: str = ""
    quantity: str = ""
    per: str = ""

    def __bool__(self) -> bool:
        return self != Unit()


class Phrase(NamedTuple):
    """A text without its unit: the `words` outside brackets, and the `asides` within them."""

    words: tuple[str, ...]
    asides: tuple[str, ...]
    unit: Unit


def folded(text: object) -> str:
    return unicodedata.normalize("NFKC", str(text)).casefold().translate(_GREEK)


def phrase_of(text: str, bare_periods: bool = False) -> Phrase:
    """`Demand week` may be a week's number, so a period needs `per`, brackets or `bare_periods`.

    >>> words, asides, unit = phrase_of("Weekly demand (1000 kg, planned)")
    >>> words, asides, unit.period, unit.scale, unit.quantity
    (('demand',), ('planned',), 'week', 1000.0, 'kg')
    """
    text, found = _spaced(text), defaultdict[str, set[str]](set)
    for count, period in re.findall(pattern := rf"(\d+(?:\.\d+)?) {_A_YEAR}", text):
        found["in_a_year"].add(count)
        found["period"].add(_meaning(period, _PERIODS))
    text = re.sub(r"^unit (?=.*cost)", "per unit ", re.sub(pattern, " ", text))
    words = _other_words(_BRACKETS.sub(" ", text), found, bare_periods)
    asides = _other_words(" , ".join(_BRACKETS.findall(text)), found, bare_periods=True)
    # Two periods, say, are no unit that can be read.
    asides += tuple(word for words in found.values() if len(words) > 1 for word in sorted(words))
    one = defaultdict(str, {kind: min(words) for kind, words in found.items()})
    unit = Unit(
        in_a_year=float(one["in_a_year"]) if one["in_a_year"] else None,
        scale=float(one["scale"] or 1),
        **{kind: one[kind] for kind in ("period", "share", "currency", "quantity", "per")},
    )
    return Phrase(words, asides, unit)


def period_counted_by(header: str) -> str:
    """The period in a header such as `Working days per year`, or else nothing."""
    found = re.fullmatch(rf"(?:number of )?{_A_YEAR}\W*", _spaced(header))
    period = _meaning(found[1], _PERIODS) if found else ""
    return period if period in MOST_IN_A_YEAR else ""


def _spaced(text: str) -> str:
    """Lower case, with one space between words, and `per` for a slash."""
    text = folded(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text))
    text = re.sub(r"(?<![^\W_])([chq])_(?=\w\w?\b)", r"\1", text)
    text = re.sub(r"/|\b(?:pro|par|por)\b", " per ", re.sub(r"([$€£¥%])", r" \1 ", text))
    return " ".join(re.sub(r"[_·*-]", " ", text).split())


def _other_words(text: str, found: dict[str, set[str]], bare_periods: bool) -> tuple[str, ...]:
    """Add the words of a unit to `found`, by their kind."""

    def take(kind: str, meanings: dict[str, str], before: str = "") -> None:
        nonlocal text
        for meaning, spellings in meanings.items():
            text, count = re.subn(rf"(?<!\w){before}(?:{spellings})(?!\w)", " ", text)
            if count:
                found[kind].add(meaning)

    take("share", _SHARES)
    take("scale", _SCALES, r"(?<!per )(?<!\d[, .])")
    if re.search(rf"\bper (?:{'|'.join(_QUANTITIES.values())})\b", text):
        found["per"].add("unit")
    take("per", _EVENTS, "per ")
    take("period", _ADJECTIVES)
    before_period = "(?:(?:per|an?|in|and|each) )"
    take("period", _PERIODS, f"{before_period}?" if bare_periods else before_period)
    take("quantity", _QUANTITIES, "(?:per )?")
    take("currency", _CURRENCIES)
    return tuple(word for word in re.findall(r"[^\W_]+|[#¢]", text) if word not in ("in", "of"))


def _meaning(word: str, meanings: dict[str, str]) -> str:
    return next(meaning for meaning, spellings in meanings.items() if re.fullmatch(spellings, word))
