"""The cases in `cases.toml`, and the names of all the examples."""

import tomllib
from difflib import get_close_matches
from functools import cache
from importlib import resources
from typing import NamedTuple

from jels_pyomo.inputs.choices import EXAMPLES
from jels_pyomo.parameters import Parameters

EXAMPLES_IN_BRIEF = f"{', '.join(EXAMPLES)}, or one that jels literature lists"


class Reference(NamedTuple):
    """A line that never stops has no shipments."""

    objective: float
    shipments: int | None
    shipment_size: float


class Case(NamedTuple):
    name: str
    title: str
    source: str
    note: str
    parameters: Parameters
    reference: Reference


@cache
def cases() -> tuple[Case, ...]:
    file = tomllib.loads((resources.files(__package__) / "cases.toml").read_text(encoding="utf-8"))
    return tuple(
        Case(
            name,
            case["title"],
            case["source"],
            file["notes"][case["note"]],
            Parameters(**file["data"][case["data"]] | case.get("set", {})),
            Reference(**{"shipments": None} | case["reference"]),
        )
        for name, case in file["cases"].items()
    )


def case_named(name: str) -> Case | None:
    """The case with this name or title."""
    return next((case for case in cases() if name in (case.name, case.title)), None)


def example_hint(name: str) -> str:
    """The end of an error message: the example that was probably meant, if there is one."""
    names = {known: known for known in EXAMPLES}
    names |= {known: case.name for case in cases() for known in (case.name, case.title)}
    close = get_close_matches(name.lower(), names, n=1, cutoff=0.7)
    return f"; did you mean the example {names[close[0]]}?" if close else ""
