"""A fitted scenario as a commented TOML file."""

import json
import math
import re
import textwrap
from typing import NamedTuple

from jels_pyomo.inputs.catalogue import BY_NAME, PART_OF
from jels_pyomo.inputs.fields import Value
from jels_pyomo.parts import uncertain_demand
from jels_pyomo.studies.fitting.api import Fit
from jels_pyomo.studies.fitting.bootstrap import CONFIDENCE

_COLUMN, _WIDTH = 32, 100
_TITLE = "A scenario from jels fit."
_NUMBER = r"(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)"


def scenario_text(found: Fit) -> str:
    """The estimates with their intervals, then the values that came from the base."""
    values = found.parameters.to_dict()
    lines = _comment(f"{_TITLE} Rates are per year.")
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


class FitRecord(NamedTuple):
    """What the comments of a fitted scenario say: each estimate with its interval, the notes, and
    the range of the recorded prices.
    """

    estimates: dict[str, tuple[float, float, float]]
    notes: list[str]
    prices: tuple[float, float] | None


def record_in(text: str) -> FitRecord | None:
    """None unless `scenario_text` wrote the text. A user may have edited it since."""
    head, *_ = text.replace("\r\n", "\n").split("\n\n", 1)
    if _TITLE not in head:
        return None
    comments = " ".join(line.removeprefix("# ") for line in head.splitlines() if line[:1] == "#")
    notes = re.split(r"Note on the \w+: ", comments)[1:]
    prices = re.search(rf"at prices from {_NUMBER} to {_NUMBER}", comments)
    lines = re.findall(rf"(?m)^(\w+) = {_NUMBER} +# {_NUMBER} to {_NUMBER};", text)
    return FitRecord(
        {
            name: (float(x), float(low), float(high))
            for name, x, low, high in lines
            if name in BY_NAME
        },
        [note.strip() for note in notes],
        (float(prices[1]), float(prices[2])) if prices else None,
    )
