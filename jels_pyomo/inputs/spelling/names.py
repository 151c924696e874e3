"""Parameter names in any letter case, with spaces or Greek letters."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

from jels_pyomo.inputs.catalogue import PART_OF, STANDING_FIELDS
from jels_pyomo.inputs.fields import NON_NEGATIVE, Field, named
from jels_pyomo.inputs.spelling.units import folded

# Only a table of products has this column.
SPACE_PER_UNIT = named(
    "space_per_unit", "space one unit takes", NON_NEGATIVE, sample=1, default=1.0
)

# Result fields that are not parameters, however alike they look.
_HARMLESS = (
    "shipments",
    "shipmentsize",
    "defectbound",
    "investment",
    "resultdemand",
    "resultsetupcost",
)


def plain(name: object) -> str:
    """Lower case, without spaces or punctuation."""
    return re.sub(r"[^\w%#]|_", "", folded(name))


def _spellings(field: Field) -> list[str]:
    return [plain(field.name), plain(field.symbol), plain(field.title)]


_BY_SPELLING = {word: field for field in STANDING_FIELDS for word in _spellings(field)}
_ADDED_BY_SPELLING = {word: field for field in PART_OF for word in _spellings(field)}


def field_named(name: object) -> Field | None:
    """The parameter that a key in a scenario stands for."""
    return _BY_SPELLING.get(plain(name)) or _ADDED_BY_SPELLING.get(plain(name))


def column_field(header: object, extra: Sequence[Field] = ()) -> Field | None:
    """The parameter that a header names. Older tables may have labels like an added part's."""
    word = plain(header)
    added = (field for field in PART_OF if header == field.name)
    others = (field for field in extra if word in _spellings(field))
    return next(added, None) or _BY_SPELLING.get(word) or next(others, None)


def added_field_like(header: object) -> Field | None:
    """The added part's parameter that a label spells in some other way."""
    return _ADDED_BY_SPELLING.get(_without_unit(header))


def _without_unit(name: object) -> str:
    return plain(re.sub(r"[(\[].*|[%$€£]", "", str(name)))


def field_misspelt(name: object, extra: Sequence[Field] = ()) -> Field | None:
    """The parameter that this name was probably meant to be."""
    known = _BY_SPELLING | {plain(field.name): field for field in extra}
    word = plain(name)
    if word in _HARMLESS or added_field_like(name):
        return None
    # A unit in brackets may rescale the column, so it is not dropped in silence.
    guesses = [_without_unit(name), word.replace("o", "0"), word.replace("f", "ph")]
    if re.fullmatch(r"(?i)\s*[ch]_\w{1,2}\s*", str(name)):
        guesses += get_close_matches(word, known, n=1, cutoff=0.5)
    elif len(word) > 3:
        # One letter more than a short symbol makes another word, such as carb.
        guesses += get_close_matches(word, [k for k in known if len(k) > 3], n=1, cutoff=0.8)
    guesses += [plain(field.name) for field in extra if word == field.name.split("_")[0]]
    return next((known[guess] for guess in guesses if guess in known), None)
