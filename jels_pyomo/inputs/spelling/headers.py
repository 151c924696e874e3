"""What each column of a table means, in view of its cells and of the other columns."""

import re
from collections import Counter
from collections.abc import Collection, Container, Iterable, Mapping, Sequence
from dataclasses import replace

from jels_pyomo.errors import raise_all
from jels_pyomo.inputs.catalogue import BY_NAME, PART_OF
from jels_pyomo.inputs.fields import Field
from jels_pyomo.inputs.spelling.meaning import Meaning, Rank, complaint, guess, naming_advice
from jels_pyomo.inputs.spelling.names import plain
from jels_pyomo.inputs.spelling.numbers import is_doubtful, plain_number
from jels_pyomo.inputs.spelling.synonyms import NAMES, Doubt, bag
from jels_pyomo.inputs.spelling.units import phrase_of

# The key in a frame's attrs for headers that the user has settled, as `columns=` does.
SETTLED = "columns"


def meanings_of(
    headers: Sequence[object],
    columns: Sequence[Collection[object]],
    extra: Iterable[Field] = (),
    given: Mapping[int, Meaning] | None = None,
    fallbacks: Container[int] = (),
) -> list[Meaning]:
    """`given` has those that are settled. The `fallbacks` may repeat another column's parameter."""
    texts, results, extra = list(map(header_text, headers)), _result_positions(headers), (*extra,)
    meanings = [
        (given or {}).get(j) or (Meaning() if j in results else _seen(text, columns[j], extra))
        for j, text in enumerate(texts)
    ]
    problems = _give_way(meanings, [j for j in range(len(texts)) if j not in fallbacks], texts)
    taken = {meaning.field for meaning in meanings if meaning.field}
    for j, meaning in enumerate(meanings):
        if meaning.doubt:
            meanings[j] = _by_elimination(meaning, meaning.doubt, taken)
            taken |= {field for field in [meanings[j].field] if field}
        elif not (meaning.is_known or meaning.remark or meaning.is_settled or j in results):
            meanings[j] = Meaning(remark=_hint(texts[j], columns[j], taken))
    for text, meaning in zip(texts, meanings, strict=True):
        if meaning.doubt or meaning.problem:
            problems.append(f"the column {text!r} {complaint(text, meaning)}")
    raise_all(problems + _mixed_units(texts, meanings))
    return meanings


def header_text(header: object) -> str:
    """A frame's header may have several levels."""
    if not isinstance(header, tuple):
        return str(header)
    levels = [str(level) for level in header if not str(level).startswith("Unnamed: ")]
    return " ".join(levels).strip()


def _seen(header: str, cells: Collection[object], extra: tuple[Field, ...]) -> Meaning:
    """Only an exact name makes a parameter of a column without numbers."""
    meaning = guess(header, extra)
    numbers = (number for number in map(plain_number, cells) if number is not None)
    if meaning.field and meaning.rank is Rank.EXACT:
        if plain(header) == "i" and _are_serial(numbers):
            why = "it looks like row numbers; if it is the cost of capital, name it "
            return Meaning(remark=why + BY_NAME["i"].name)
        return meaning
    if not meaning.is_known or next(numbers, None) is not None or any(map(is_doubtful, cells)):
        return meaning
    return Meaning()


def _are_serial(numbers: Iterable[float]) -> bool:
    most = 0.0
    for number in numbers:
        if not number.is_integer():
            return False
        most = max(most, number)
    return most > 0


def _give_way(meanings: list[Meaning], group: list[int], headers: list[str]) -> list[str]:
    """Make labels of the lesser headers for one parameter. Equal ones are a problem."""
    first: dict[Field, int] = {}
    problems = []
    for j in sorted(group, key=lambda j: (bool(meanings[j].problem), -meanings[j].rank)):
        # Labels may share an added part's name; see `require_once`.
        if not (field := meanings[j].field) or field in PART_OF:
            continue
        if (best := first.setdefault(field, j)) == j:
            continue
        if meanings[best].rank is Rank.EXACT and meanings[j].rank is not Rank.EXACT:
            meanings[j] = Meaning(remark=f"{field.name} is read from {headers[best]!r}")
        else:
            problems.append(
                f"the columns {headers[best]!r} and {headers[j]!r} are the same parameter; keep one"
            )
    return problems


def _by_elimination(meaning: Meaning, doubt: Doubt, taken: set[Field]) -> Meaning:
    first = doubt.fields[0]
    if taken.issuperset(doubt.fields) or (doubt.usual and first in taken):
        return Meaning(remark=f"{first.name} has a column of its own")
    if doubt.usual and doubt.fields[1] in taken:
        return replace(meaning, field=first, doubt=None)
    return meaning


def _hint(header: str, cells: Collection[object], taken: set[Field]) -> str:
    """Advice for a column of numbers whose header has the name of a parameter with no column."""
    words = bag(phrase_of(header[:200]).words)
    for name, entry in NAMES.items():
        field = entry.fields[0]
        if name <= words and field not in taken and "result" not in words:
            has_numbers = any(plain_number(cell) is not None for cell in cells)
            return f"if it is {field.title}, {naming_advice(header, field)}" if has_numbers else ""
    return ""


def _mixed_units(headers: list[str], meanings: list[Meaning]) -> list[str]:
    problems = []
    for kind in ("currency", "quantity"):
        used = {getattr(m.unit, kind): h for h, m in zip(headers, meanings, strict=True) if m.field}
        if len(named := [used[word] for word in used if word not in ("", "money")]) > 1:
            problems.append(
                f"the columns {named[0]!r} and {named[1]!r} differ in their unit of {kind}; "
                "convert one, since a table has one such unit"
            )
    return problems


def require_once(fields: Iterable[Field]) -> None:
    """Refuse two columns for one parameter. Pass only those known not to be labels."""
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
