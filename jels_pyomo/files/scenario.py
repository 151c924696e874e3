"""Scenario files: flat TOML or JSON, one parameter to a key."""

import json
import os
import re
import tomllib
from importlib import resources
from pathlib import Path
from typing import Any

from jels_pyomo.cases.shipped import EXAMPLES_IN_BRIEF, case_named, example_hint
from jels_pyomo.catalogue import FIELDS, STANDING_FIELDS
from jels_pyomo.choices import EXAMPLES
from jels_pyomo.errors import InputError, raise_all
from jels_pyomo.fields import Field
from jels_pyomo.files.text import read_text
from jels_pyomo.parameters import Parameters
from jels_pyomo.parts import PARTS
from jels_pyomo.spelling.names import field_named
from jels_pyomo.spelling.numbers import AmbiguousNumberError, decimal_mark, read_number

Pairs = list[tuple[str, Any]]

_MOST_BYTES = 10**6
_LOOSE_LINE = re.compile(r"""\s*["']?([^=#"'\[]+)["']?\s*=\s*["']?([^=#"]+?)["']?\s*(?:#.*)?""")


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


def load(path: str | os.PathLike) -> Parameters:
    """The scenario in a flat TOML or JSON file."""
    values = read_values(Path(path))
    try:
        return Parameters(**values)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_values(path: Path) -> dict[str, Any]:
    """A file's values, not yet validated: a base for a table need not be complete."""
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx"):
        raise InputError(f"{path} is a table, not a TOML or JSON scenario; use `jels batch`")
    text, _ = read_text(path, _MOST_BYTES)
    try:
        is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
        return values_from(_json_pairs(text) if is_json else _toml_pairs(text))
    except (InputError, ValueError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None


def values_from(pairs: Pairs) -> dict[str, Any]:
    """Names and numbers as people type them, made plain. What is still wrong, Parameters says."""
    decimal = decimal_mark((value for _, value in pairs if isinstance(value, str)), ".")
    if decimal == "," and any(isinstance(v, float) and v % 1 for _, v in pairs):
        decimal = None
    values: dict[str, Any] = {}
    problems = []
    for name, value in pairs:
        field = field_named(name)
        key, title = (field.name, field.title) if field else (name, name)
        if key in values:
            problems.append(f"{title} is given twice; keep one")
        if isinstance(value, dict | list):
            problems.append(f"{name} holds several values; a scenario is flat, as in demand = 5000")
        if isinstance(value, str) and value.strip().lower() in ("", "none"):
            value = None
        elif isinstance(value, str):
            try:
                value = read_number(value, decimal)
            except AmbiguousNumberError as error:
                problems.append(f"{title}: {error}")
            except InputError:
                pass  # Parameters refuses the text, and names the valid range.
        values[key] = value
    raise_all(problems)
    return values


def _json_pairs(text: str) -> Pairs:
    if not text.lstrip().startswith("{"):
        raise InputError('a JSON scenario is one object, as in {"demand": 5000}')
    try:
        return json.loads(text, object_pairs_hook=list)
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error}") from None


def _toml_pairs(text: str) -> Pairs:
    """Strict TOML, or else lines of name = value, which allows 5% and Greek letters unquoted."""
    try:
        return list(tomllib.loads(text).items())
    except tomllib.TOMLDecodeError:
        pairs = []
        for number, line in enumerate(text.splitlines(), start=1):
            if found := _LOOSE_LINE.fullmatch(line):
                pairs.append((found[1].strip(), found[2]))
            elif line.strip() and not line.lstrip().startswith("#"):
                raise InputError(
                    f"line {number} is {line.strip()[:60]!r}; write it as name = number"
                ) from None
        return pairs


def template() -> str:
    """A commented scenario to start from. Lines that begin with # are optional."""
    given = [f for f in STANDING_FIELDS if f.required or f.symbol == "D"]
    headings = {
        "D": "One vendor and one buyer. Use any currency; rates are per year.",
        "q0": "Quality. Each rate is uniform between 0 and its bound, so its mean is half of it.",
        "delta": "Investment. Either efficiency needs capital_cost_rate.",
        "l": "To set the price too, delete demand above and give these.",
    } | {part.fields[0].symbol: part.heading for part in PARTS if part.heading}

    def lines(field: Field) -> str:
        heading = f"\n# {headings[field.symbol]}\n" if field.symbol in headings else ""
        setting = f"{'' if field in given else '# '}{field.name} = {field.sample}"
        symbol = "" if field.symbol == field.name else f"{field.symbol}: "
        return f"{heading}{setting:<31} # {symbol}{field.meaning}\n"

    return "".join(map(lines, FIELDS)).lstrip()
