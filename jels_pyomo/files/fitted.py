"""A fitted scenario as a commented TOML file."""

import json
import math
import textwrap

from jels_pyomo.inputs.catalogue import BY_NAME, PART_OF
from jels_pyomo.inputs.fields import Value
from jels_pyomo.parts import uncertain_demand
from jels_pyomo.studies.fitting.api import Fit
from jels_pyomo.studies.fitting.bootstrap import CONFIDENCE

_COLUMN, _WIDTH = 32, 100


def scenario_text(found: Fit) -> str:
    """The estimates with their intervals, then the values that came from the base."""
    values = found.parameters.to_dict()
    lines = _comment("A scenario from jels fit. Rates are per year.")
    for text in (*found._basis, *(f"Note on the {note}" for note in found._notes)):
        lines += _comment(f"{text[0].upper()}{text[1:]}.")
    lines += ["", *_comment(f"From the records, each with its {CONFIDENCE:.0%} interval.")]
    for name, estimate, low, high in found._rows:
        remark = f"{_rounded(low, 4)} to {_rounded(high, 4)}; {BY_NAME[name].meaning}"
        if values.pop(name, None) is None:
            needed = " and ".join(uncertain_demand.PART.lacks([BY_NAME[name]]))
            lines += _comment(f"To use {name}, take away its # and add {needed}.")
            name = f"# {name}"
        lines.append(_setting(name, _rounded(estimate, 8), remark))
    lines += ["", *_comment("From the base.")]
    for name, value in values.items():
        if (field := BY_NAME[name]) in PART_OF or value != field.default:
            lines.append(_setting(name, value, field.meaning))
    return "\n".join([*lines, ""])


def _comment(text: str) -> list[str]:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.wrap(printable, _WIDTH, initial_indent="# ", subsequent_indent="# ")


def _rounded(number: float, digits: int) -> float:
    return _plain(float(f"{number:.{digits}g}"))


def _plain(number: float) -> float:
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


def _setting(name: str, value: Value, remark: str) -> str:
    text = (
        "inf"
        if value == math.inf
        else json.dumps(_plain(value) if isinstance(value, float) else value)
    )
    return f"{f'{name} = {text}':<{_COLUMN - 1}} # {remark}"
