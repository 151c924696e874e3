"""Parameter names in any letter case, with spaces or Greek letters."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

from jels_pyomo.catalogue import PART_OF, STANDING_FIELDS
from jels_pyomo.errors import raise_all
from jels_pyomo.fields import NON_NEGATIVE, Field, named

# Only a table of products has this column.
SPACE_PER_UNIT = named(
    "space_per_unit", "space one unit takes", NON_NEGATIVE, sample=1, default=1.0
)

_GREEK = str.maketrans({"\N{GREEK SMALL LETTER ALPHA}": "alpha", "β": "beta", "δ": "delta"})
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
    text = unicodedata.normalize("NFKC", str(name)).casefold().translate(_GREEK)
    return re.sub(r"[^\w%#]|_", "", text)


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
        guesses += get_close_matches(word, known, n=1, cutoff=0.8)
    guesses += [plain(field.name) for field in extra if word == field.name.split("_")[0]]
    return next((known[guess] for guess in guesses if guess in known), None)


def parameter_columns(headers: Sequence[object], extra: Sequence[Field] = ()) -> dict[int, Field]:
    """The position of each column that holds a parameter. The other columns are labels."""
    found: dict[int, Field] = {}
    problems = []
    earlier_results = _result_positions(headers)
    for position, header in enumerate(headers):
        field = column_field(header, extra)
        if position in earlier_results:
            continue
        # Labels may share an added part's name; see `require_once`.
        if field in found.values() and field not in PART_OF:
            first = next(headers[j] for j in found if found[j] is field)
            problems.append(
                f"the columns {first!r} and {header!r} are the same parameter; keep one"
            )
        elif field:
            found[position] = field
        elif meant := field_misspelt(header, extra):
            problems.append(
                f"the column {header!r} looks like {meant.title}; name it {meant.name}, "
                "or if it is a label, give it a name less like that"
            )
    raise_all(problems)
    return found


def require_once(fields: Iterable[Field]) -> None:
    """For the columns that are known not to be labels."""
    twice = [field for field, count in Counter(fields).items() if count > 1]
    raise_all([f"there are several columns named {field.name}; keep one" for field in twice])


def _result_positions(headers: Sequence[object]) -> set[int]:
    """In a table that this package wrote, the columns from `status` to `solver`."""
    names = [re.sub(r"^(result_)+", "", str(header)) for header in headers]
    positions: set[int] = set()
    for start in range(len(names)):
        if (
            names[start : start + 3] == ["status", "message", "regime"]
            and "solver" in names[start:]
        ):
            positions.update(range(start, names.index("solver", start) + 1))
    return positions
