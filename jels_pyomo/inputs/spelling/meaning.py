"""What one header means by itself: a parameter in some unit, a label, or a doubt."""

import re
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

from jels_pyomo.errors import InputError
from jels_pyomo.inputs.catalogue import PART_OF, find, per_cent_cure, with_twin
from jels_pyomo.inputs.fields import DAYS_A_YEAR, Field
from jels_pyomo.inputs.spelling import names, synonyms
from jels_pyomo.inputs.spelling.names import plain
from jels_pyomo.inputs.spelling.synonyms import NAMES, Doubt, Synonym, bag
from jels_pyomo.inputs.spelling.units import Phrase, Unit, period_counted_by, phrase_of

LABEL_MARK = " (label)"
_PER = {"S": ("batch", "order"), "F": ("shipment", "order")}


class Rank(IntEnum):
    """Of two headers for one parameter, the higher one is read."""

    SYNONYM = 1
    WITH_UNIT = 2
    EXACT = 3


@dataclass(frozen=True)
class Meaning:
    """Without a `field` the column is a label, and `remark` may say why.

    The parameter is `times` the value in its `unit`. A `problem` is an error if there are numbers
    in the column. A label such as `Days per year` `counts` a period.
    """

    field: Field | None = None
    rank: Rank = Rank.EXACT
    unit: Unit = Unit()  # noqa: RUF009
    times: float = 1.0
    is_settled: bool = False
    doubt: Doubt | None = None
    counts: str = ""
    problem: str = ""
    remark: str = ""

    @property
    def is_known(self) -> bool:
        """Whether the header is, or may be, meant for the model."""
        return bool(self.field or self.doubt or self.problem or self.counts)

    @property
    def converts(self) -> bool:
        unit = self.unit
        scaled = self.times * unit.scale != 1 or unit.share == "percent"
        return scaled or unit.period not in ("", "year")


@lru_cache(maxsize=2**16)
def guess(header: str, extra: tuple[Field, ...] = (), any_part: bool = False) -> Meaning:
    """What a header means by itself. Only with `any_part` may a part's name be spelt freely."""
    field = names.column_field(header, extra) or (names.field_named(header) if any_part else None)
    if field and not re.search(r"[$€£¥/]", header):
        return Meaning(field)
    is_phrase = re.search(r"[^\W\d]", header) and not re.search(r"[=:]\s*\d", header)
    if header.endswith(LABEL_MARK) or not is_phrase or len(header) > 200:
        return Meaning()
    if period := period_counted_by(header):
        return Meaning(counts=period, remark=f"it converts values given per {period}")
    phrase = phrase_of(header)
    found = _named(header, phrase, extra, any_part)
    if found.field and (fault := _misfit(found.field, found.unit)):
        found = Meaning(remark=fault)
    if found.is_known:
        return found
    if field and not found.remark:
        return Meaning(field)
    if meant := names.field_misspelt(header, extra):
        why = f", but {found.remark}" if found.remark else ""
        return Meaning(problem=f"looks like {with_twin(meant, header)}{why}")
    if added := names.added_field_like(header):
        return Meaning(remark=f"to make it a parameter, {naming_advice(header, added)}")
    return found


def naming_advice(header: str, field: Field) -> str:
    """Renaming a column would lose the unit in its header, which `--column` converts."""
    _, unknown, unit = phrase_of(header[:200], bare_periods=True)
    if unknown and field.is_number:
        return f"see that its values are {field.meaning}, and name it {field.name}"
    if not Meaning(unit=unit).converts:
        return f"name it {field.name}"
    if fault := _misfit(field, unit):
        return f"convert its values and name it {field.name}, since {fault}"
    target = field.name
    if field.is_time and unit.period == "day" and not unit.in_a_year:
        target += f" ({DAYS_A_YEAR} days a year)"
    return f'convert it with --column "{header}={target}" or columns={{{header!r}: {target!r}}}'


def _named(header: str, phrase: Phrase, extra: tuple[Field, ...], any_part: bool) -> Meaning:
    words, asides, unit = phrase
    if any_part and (added := names.added_field_like(header)):
        entry: Synonym | Doubt | None = Synonym(added)
    else:
        entry = _entry(words, unit, extra, any_part)
    # Brackets may complete the name, or repeat it as a symbol, which also settles a doubt.
    if whole := asides and _entry(words + asides, unit, extra, any_part):
        entry, asides = whole, ()
    elif entry and (aside := _field_of(asides, unit)) and aside in entry.fields:
        entry, asides = Synonym(aside) if isinstance(entry, Doubt) else entry, ()
    if entry is None:
        return Meaning()
    problem = f"has {' '.join(asides)!r}, which is no unit that can be read" if asides else ""
    if isinstance(entry, Doubt):
        fits = any(not _misfit(field, unit) for field in entry.fields)
        fitting = [field for field in entry.fields if unit.per in _PER.get(field.symbol, ())]
        if len(fitting) != 1:
            return Meaning(None, Rank.SYNONYM, unit, doubt=entry if fits else None, problem=problem)
        entry = Synonym(fitting[0])
    rank = Rank.WITH_UNIT if names.field_named("".join(words)) else Rank.SYNONYM
    if names.column_field(header):  # Such as "Setup cost ($)".
        rank = Rank.EXACT
    return Meaning(entry.field, rank, unit, entry.times, problem=problem)


def _entry(
    words: tuple[str, ...], unit: Unit, extra: tuple[Field, ...], any_part: bool
) -> Synonym | Doubt | None:
    text = "".join(words)
    own = (field for field in extra if plain(field.name) == text + "perunit")
    if field := (names.field_named if any_part else names.column_field)(text) or next(own, None):
        return Synonym(field) if field not in extra or unit.per else None
    with_rate = NAMES.get(bag((*words, "rate"))) if unit.share else None
    return NAMES.get(bag(words)) or with_rate


def _field_of(words: tuple[str, ...], unit: Unit) -> Field | None:
    entry = _entry(words, unit, (), any_part=False)
    return entry.field if isinstance(entry, Synonym) and entry.times == 1 else None


def _misfit(field: Field, unit: Unit) -> str:
    """Why the parameter cannot be in this unit."""
    is_count = field.meaning.startswith(("units", "most units", "most shipments"))
    per_unit = () if is_count or field.is_share else ("unit",)
    wrong = (
        (unit.period and not field.per_year)
        or (unit.share and not field.is_share)
        or (unit.currency and (is_count or field.is_share) and field.symbol != "m")
        or (unit.per and field not in PART_OF and unit.per not in _PER.get(field.symbol, per_unit))
        or (unit and not field.is_number)
    )
    cure = per_cent_cure(field) if unit.share else ""
    return "; ".join(filter(None, [f"{field.title} is {field.meaning}", cure])) if wrong else ""


def settled(header: str, target: object, extra: tuple[Field, ...] = ()) -> Meaning:
    """What the user says that a header means. If they give no unit, the header's own holds."""
    if target is None:
        return Meaning(is_settled=True)
    said = guess(str(target).strip(), extra, any_part=True)
    if said.counts:
        return said
    if target == header and not said.field:
        return Meaning(remark="it may be an own parameter")
    if said.doubt or said.problem or said.remark:
        raise InputError(f"{header!r} cannot be read as {target!r}: {complaint(str(target), said)}")
    field = said.field or find(target)
    _, unknown, unit = phrase_of(header, bare_periods=True)
    if said.unit or header == target:
        unit, unknown = said.unit, ()
    elif _misfit(field, unit):
        raise InputError(
            f"{header!r} has a unit that does not fit: {_misfit(field, unit)}; convert the values, "
            "and take the unit out of the header"
        )
    remark = f"{' '.join(unknown)!r} is no known unit, so the values are taken as {field.meaning}"
    known = bag(unknown) <= {*synonyms.PARTIES, plain(field.symbol)}
    return Meaning(field, Rank.EXACT, unit, said.times, True, remark="" if known else remark)


def complaint(header: str, meaning: Meaning) -> str:
    has_unit = Meaning(unit=phrase_of(header[:200]).unit).converts
    if meaning.doubt:
        fault, (name, other) = meaning.doubt.why, meaning.doubt.choices
        choices = f"{name!r} or {other!r}"
    else:
        fault, field = meaning.problem or f"is no parameter: {meaning.remark}", meaning.field
        name = field.name if field else "NAME"
        if field and field.per_year == 1 and not has_unit:
            name += " per year"
        choices = repr(name) if field else "as the parameter is named"
    choices += " with its unit in brackets" if has_unit and (meaning.field or meaning.doubt) else ""
    return (
        f'{fault}; name it {choices}, or say which it is, as in --column "{header}={name}" or '
        f"columns={{{header!r}: {name!r}}}, where None keeps it as a label"
    )
