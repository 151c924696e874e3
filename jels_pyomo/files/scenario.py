"""Scenario files: reading one, and the commented one to start from."""

import contextlib
import json
import textwrap
import tomllib
from importlib import resources
from typing import Any

from jels_pyomo.cases.shipped import EXAMPLES_IN_BRIEF, case_named, example_hint
from jels_pyomo.errors import InputError, raise_all
from jels_pyomo.files.entries import Entries, entries_in
from jels_pyomo.files.source import Readable, Source, opened
from jels_pyomo.files.text import decoded
from jels_pyomo.inputs.catalogue import FIELDS, PART_OF, STANDING_FIELDS
from jels_pyomo.inputs.choices import EXAMPLES
from jels_pyomo.inputs.fields import Field, Pairs, Value
from jels_pyomo.inputs.spelling.cells import numerals
from jels_pyomo.inputs.spelling.lists import read_pairs
from jels_pyomo.inputs.spelling.names import field_named
from jels_pyomo.inputs.spelling.numbers import AmbiguousNumberError, decimal_mark, read_number
from jels_pyomo.inputs.spelling.row import row_values
from jels_pyomo.parameters import Parameters
from jels_pyomo.parts import PARTS

_MOST_TEXT = 10**6
_TABLES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet")
_COLUMN, _WIDTH = 32, 100


def example(name: str) -> Parameters:
    """The paper's "paper-fixed" or "paper-priced", or a case that `literature` lists.

    >>> example("paper-priced").demand_slope
    25.0
    """
    if isinstance(name, str) and name in EXAMPLES:
        file = resources.files("jels_pyomo") / "examples" / f"{name}.toml"
        return Parameters(**tomllib.loads(file.read_text(encoding="utf-8")))
    if isinstance(name, str) and (case := case_named(name)):
        return case.parameters
    raise InputError(f"example must be {EXAMPLES_IN_BRIEF}; got {name!r}{example_hint(str(name))}")


def load(path: Readable) -> Parameters:
    """The scenario in a TOML, YAML or JSON file, or on a sheet of names and values.

    `path` may be a file object, or "-" for standard input.
    """
    source = opened(path)
    values = _values_in(source)
    try:
        return Parameters(**values)
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None


def read_values(path: Readable) -> dict[str, Any]:
    """A file's values, not yet validated: a base for a table need not be complete."""
    return _values_in(opened(path))


def _values_in(source: Source) -> dict[str, Any]:
    if source.kind != "text" or source.suffix in _TABLES:
        return _values_on_a_sheet(source)
    try:
        if len(source.content) > _MOST_TEXT:
            raise InputError(
                "it is larger than 1 MB, and so no scenario; for a table use jels batch"
            )
        if (pairs := entries_in(decoded(source)[0], source.suffix)) is not None:
            return values_from(pairs)
    except (InputError, ValueError, RecursionError) as error:
        raise InputError(f"{source.name}: {error}") from None
    return _values_on_a_sheet(source)


def _values_on_a_sheet(source: Source) -> dict[str, Any]:
    from jels_pyomo.files.table import read

    reading = read(source, one_scenario=True)
    if len(reading.frame) > 1:
        raise InputError(
            f"{source.name} is a table of {len(reading.frame):,} scenarios; use `jels batch`"
        )
    reading.warn()
    try:
        return row_values(
            reading.frame.astype(object).iloc[0].filter(regex="(?i)^(?!(case|parameters?|names?)$)")
        )
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None


def values_from(pairs: Entries) -> dict[str, Any]:
    """Names and values as people type them, made plain. What is still wrong, Parameters says."""
    decimal = decimal_mark((n for name, v in pairs for n in numerals(v, field_named(name))), ".")
    if decimal == "," and any(isinstance(v, float) and v % 1 for _, v in pairs):
        decimal = None
    values: dict[str, Any] = {}
    problems = []
    for name, value in pairs:
        field = field_named(name)
        key, title = (field.name, field.title) if field else (name, name)
        if key in values:
            problems.append(f"{title} is given twice; keep one")
        paired = field is not None and isinstance(field.valid, Pairs)
        if isinstance(value, dict | list) and not paired:
            problems.append(f"{name} holds several values; give one, as in demand = 5000")
        if isinstance(value, str) and value.strip().lower() in ("", "none"):
            value = None
        elif paired or isinstance(value, str):
            try:
                value = read_pairs(value, decimal) if paired else read_number(value, decimal, field)
            except AmbiguousNumberError as error:
                problems.append(f"{title}: {error}")
            except InputError:
                pass  # Parameters takes a word, or refuses the text and names what is valid.
        values[key] = value
    raise_all(problems)
    return values


def template() -> str:
    """A commented scenario to start from. Lines that begin with # are optional."""
    given = {f.name: f.sample for f in STANDING_FIELDS if f.required or f.symbol == "D"}
    headings = {
        "D": "One vendor and one buyer. Use any currency; rates are per year.",
        "q0": "Quality. Each rate is uniform between 0 and its bound, so its mean is half of it.",
        "delta": "Investment. Either efficiency needs capital_cost_rate.",
        "l": "To set the price too, delete demand above and give these.",
    } | {part.fields[0].symbol: part.heading for part in PARTS if part.heading}

    def lines(field: Field) -> str:
        heading = f"\n# {headings[field.symbol]}\n" if field.symbol in headings else ""
        # An alternative stays a comment when the lines around it are switched on.
        is_alternative = field in PART_OF and field.name in PART_OF[field].one_of[1:]
        marks = "" if field.name in given else "# "
        if is_alternative:
            marks += "# "
        value = _offered(field, given) if field in PART_OF and not is_alternative else field.sample
        setting = f"{marks}{field.name} = {json.dumps(value)}"
        symbol = "" if field.symbol == field.name else f"{field.symbol}: "
        comment = textwrap.fill(
            f"{symbol}{field.meaning}",
            _WIDTH,
            initial_indent=f"{setting:<{_COLUMN - 1}} # ",
            subsequent_indent=f"{'':<{max(_COLUMN, len(setting) + 1)}}# ",
        )
        return f"{heading}{comment}\n"

    return "".join(map(lines, FIELDS)).lstrip()


def _offered(field: Field, given: dict[str, Value]) -> Value:
    """An added part's sample, or else its default if the sample needs changes to other lines."""
    part = PART_OF[field]
    needed = [f for f in part.fields if f.required or f is field or f.name in part.one_of[:1]]
    with contextlib.suppress(InputError):
        Parameters(**given, **{f.name: f.sample for f in needed})
        return field.sample
    return field.sample if field.default is None else field.default
