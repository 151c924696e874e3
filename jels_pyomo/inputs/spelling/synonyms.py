"""What people call the parameters that every model has, in any order of the words."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from jels_pyomo.inputs.catalogue import BY_NAME, STANDING_FIELDS
from jels_pyomo.inputs.fields import Field

PARTIES = ("vendor", "buyer")
SUMS = r"(?:grand |sub-?)?(?:totals?|sums?|summe|gesamt)"
_SAME_WORDS = {
    "vendor": "vendors supplier suppliers manufacturer manufacturers producer seller",
    "buyer": "buyers retailer retailers purchaser",
    "cost": "costs",
    "holding": "carrying",
    "setup": "changeover",
    "shipment": "shipping delivery transport transportation",
    "ordering": "order",
    "inspection": "screening",
    "production": "manufacturing",
    "defect": "defects defective defectives",
    "rate": "proportion probability share ratio",
    "mean": "average avg expected",
    "max": "maximum bound",
    "reject": "rejection",
    "accept": "acceptance",
    "": "the for at s inventory fixed upper",
}
_SAME = {word: same for same, words in _SAME_WORDS.items() for word in words.split()}
_PHRASES = {
    "D": "demand rate, mean demand, demand quantity, customer demand, buyer demand",
    "P": "production capacity, vendor production rate, vendor production capacity",
    "x": "inspection capacity, buyer inspection rate",
    "S": "vendor setup cost, production setup cost, batch setup cost",
    "F": "buyer shipment cost, buyer ordering cost",
    "c_i": "buyer inspection cost",
    "i": "cost capital rate, interest rate",
}
# Each of these is the top of a uniform range, and people quote its mean.
_RATES = {
    "q0": "defect rate, base defect rate, initial defect rate",
    "alpha": "type1 error, type1 error rate, false reject rate",
    "beta": "type2 error, type2 error rate, false accept rate",
}


class Synonym(NamedTuple):
    """The parameter is `times` the value under this name."""

    field: Field
    times: float = 1.0

    @property
    def fields(self) -> tuple[Field, ...]:
        return (self.field,)


class Doubt(NamedTuple):
    """A name with two meanings. `choices` has a plain name for each.

    With `usual`, it is the first of the `fields` in a table that has the second one too.
    """

    fields: tuple[Field, ...]
    choices: tuple[str, str]
    why: str
    usual: bool = False


def bag(words: Iterable[str]) -> frozenset[str]:
    """The words that matter, each in its one spelling."""
    text = re.sub(r"\bset up\b", "setup", " ".join(words))
    text = re.sub(r"\btype ?(?:ii|2)\b", "type2", re.sub(r"\btype ?[i1]\b", "type1", text))
    return frozenset(_SAME.get(word, word) for word in text.split()) - {""}


def _entries() -> Iterator[tuple[str, Synonym | Doubt]]:
    for field in STANDING_FIELDS:
        yield field.name.replace("_", " "), Synonym(field)
    for symbol, phrases in _PHRASES.items():
        yield from ((phrase, Synonym(BY_NAME[symbol])) for phrase in phrases.split(", "))
    for symbol, phrases in _RATES.items():
        field, names = BY_NAME[symbol], phrases.split(", ")
        why = f"may be the mean rate, or the top of its range, {field.symbol}, which is twice that"
        for name in names:
            yield f"mean {name}", Synonym(field, 2.0)
            yield f"max {name}", Synonym(field)
            yield name, Doubt((field,), (f"mean {names[0]}", field.name), why)
    F, S, h_v, h_b = (BY_NAME[symbol] for symbol in ("F", "S", "h_v", "h_b"))
    why = "may be the buyer's cost for each shipment, or the vendor's for each batch"
    yield "ordering cost", Doubt((F, S), (F.name, S.name), why, usual=True)
    yield "buyer setup cost", Doubt((F, S), (F.name, S.name), why, usual=True)
    yield "holding cost", Doubt((h_b, h_v), (h_b.name, h_v.name), "may be either party's")


NAMES = {bag(phrase.split()): meaning for phrase, meaning in _entries()}
