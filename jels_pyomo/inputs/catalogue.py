"""Every parameter and every rule that spans parameters: the paper's, and those of the parts."""

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from itertools import combinations
from types import SimpleNamespace
from typing import Any

import numpy as np

from jels_pyomo.errors import InputError, nearest
from jels_pyomo.inputs.fields import (
    NON_NEGATIVE,
    POSITIVE,
    RATE,
    SHARE,
    Field,
    Rule,
    Truths,
    Values,
    absent,
    or_zero,
)
from jels_pyomo.parts import ADDED, OLDER_THAN_OWN, PARTS, STANDING
from jels_pyomo.parts.part import Part

_HOLDING = "money per unit and year"
_yearly = partial(Field, per_year=1)
_share = partial(Field, is_share=True)
_ratio = partial(Field, is_ratio=True)
_PAPER = (
    _yearly("D", "demand", "units sold a year", POSITIVE, 5000),
    _yearly("P", "production_rate", "units the line can make a year", RATE, 8000, required=True),
    _yearly("x", "inspection_rate", "units the buyer can inspect a year", RATE, 175200, math.inf),
    Field("S", "setup_cost", "money per batch", NON_NEGATIVE, 400, required=True),
    Field("F", "shipment_cost", "money per shipment", POSITIVE, 25, required=True),
    _yearly("h_v", "vendor_holding_cost", _HOLDING, NON_NEGATIVE, 4, required=True),
    _yearly("h_b", "buyer_holding_cost", _HOLDING, POSITIVE, 5, required=True),
    _share("q0", "base_defect_bound", "top of the defect rate before investment", SHARE, 0.04, 0.0),
    _share(
        "alpha", "type1_error_bound", "top of the share of good units rejected", SHARE, 0.02, 0.0
    ),
    _share("beta", "type2_error_bound", "top of the share of bad units passed", SHARE, 0.04, 0.0),
    Field("c_i", "inspection_cost", "money per unit inspected", NON_NEGATIVE, 0.5, 0.0),
    Field("c_w", "defect_cost", "money per defective unit made", NON_NEGATIVE, 30, 0.0),
    Field("c_r", "false_reject_cost", "money per good unit rejected", NON_NEGATIVE, 20, 0.0),
    Field("c_ab", "buyer_escape_cost", "buyer's loss per bad unit sold", NON_NEGATIVE, 50, 0.0),
    Field("c_av", "vendor_escape_cost", "vendor's loss per bad unit sold", NON_NEGATIVE, 20, 0.0),
    _ratio(
        "delta", "quality_efficiency", "fall in ln q per unit of money", NON_NEGATIVE, 0.0005, 0.0
    ),
    _yearly(
        "i",
        "capital_cost_rate",
        "yearly cost per unit of money invested",
        NON_NEGATIVE,
        0.1,
        is_share=True,
    ),
    _yearly("l", "demand_intercept", "units a year at a price of zero", POSITIVE, 10000),
    _yearly("m", "demand_slope", "units a year lost per unit of price", POSITIVE, 100),
    Field("c", "wholesale_price", "money the buyer pays per unit sold", NON_NEGATIVE, 30),
)
_CURVE = "demand_intercept (l) and demand_slope (m)"
_RULES = (
    Rule(
        f"demand (D) is missing; give {POSITIVE.text}, or else both {_CURVE}",
        lambda p: absent(p.D) & (absent(p.l) | absent(p.m)),
    ),
    Rule(
        f"give either demand (D) or {_CURVE}, not both; delete one or set it to none",
        lambda p: ~absent(p.D) & ~(absent(p.l) & absent(p.m)),
    ),
    Rule(
        "vendor_holding_cost (h_v) must be > 0, unless setup_cost (S) is 0 or max_shipments is set",
        lambda p: (_in_effect(p, "h_v") == 0) & (_in_effect(p, "S") > 0) & absent(p.max_shipments),
    ),
    Rule(
        "capital_cost_rate (i) must be > 0 when quality_efficiency (delta) is",
        lambda p: (p.delta > 0) & (absent(p.i) | (p.i == 0)),
    ),
)


def _in_effect(p: SimpleNamespace, symbol: str) -> np.ndarray:
    """A cost of the paper's, with what the parts add to it."""
    own = (part.acts_like[symbol](p) for part in ADDED if symbol in part.acts_like)
    return getattr(p, symbol) + sum(map(or_zero, own))


def _with_fields_of(parts: Iterable[Part]) -> tuple[Field, ...]:
    fields = list(_PAPER)
    for part in parts:
        taken = {name for field in fields for name in (field.name, field.symbol)}
        if twice := taken.intersection(field.name for field in part.fields):
            raise ValueError(f"the part {part.name} must rename {', '.join(twice)}, which is taken")
        at = [f.symbol for f in fields].index(part.after) + 1 if part.after else len(fields)
        fields[at:at] = part.fields
    return tuple(fields)


FIELDS = _with_fields_of(PARTS)
# Those that every model has as Params.
STANDING_FIELDS = _with_fields_of(STANDING)
PART_OF = {field: part for part in ADDED for field in part.fields}
_IN_PER_CENT = {symbol: cure for part in ADDED for symbol, cure in part.in_per_cent.items()}
BY_NAME = {name: field for field in FIELDS for name in (field.name, field.symbol)}
_HINTS = {word: field for field in FIELDS for word in field.also_called} | BY_NAME


def per_cent_cure(field: Field) -> str:
    """How a cost may be given in per cent instead. For most there is no way."""
    return _IN_PER_CENT.get(field.symbol, "")


def keeps_its_name(name: object) -> bool:
    """Whether it names a built-in parameter even where a user's Param or label has the name."""
    return name in BY_NAME and (BY_NAME[str(name)] not in PART_OF or name in OLDER_THAN_OWN)


def supplied(values: Mapping[str, Values]) -> Iterator[tuple[Field, Truths, np.ndarray]]:
    """Each parameter that a part works out, with where it does so and the value there."""
    p = SimpleNamespace(**values)
    for part in ADDED:
        for symbol, formula in part.supplies.items():
            if np.any(where := ~absent(value := formula(p))):
                yield BY_NAME[symbol], where, value


def with_supplied(values: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The values with those that parts work out, and a note for each given one that is replaced."""
    completed, notes = dict(values), []
    for field, where, value in supplied(values):
        given = values[field.symbol]
        if np.any(where & ~absent(given) & (value > 0) & ~np.isclose(given, value, 1e-12, 0)):
            part = next(part for part in ADDED if field.symbol in part.supplies)
            notes.append(f"{field.title} is replaced by what {part.fields[0].name} makes it")
        completed[field.symbol] = np.where(where, value, given)[()]
    return completed, notes


def find(name: object) -> Field:
    """The parameter with this long name or symbol."""
    if name not in BY_NAME:
        guess = with_twin(_HINTS[nearest(name, _HINTS)], name)
        raise InputError(f"unknown parameter {name!r}; did you mean {guess}?")
    return BY_NAME[str(name)]


def with_twin(meant: Field, typed: object) -> str:
    """Its title, and that of the other party's twin unless what was typed names the party."""
    party, _, rest = meant.name.partition("_")
    twins = [f.title for f in FIELDS if f.name.partition("_")[2] == rest]
    unsure = party in ("buyer", "vendor") and party[:3] not in str(typed).lower()
    return " or ".join(twins) if unsure else meant.title


def broken_rules(values: Mapping[str, Values]) -> Iterator[tuple[Truths, str]]:
    """For each rule that spans fields: where it is broken, and the complaint.

    `values` maps every symbol to a value or a column, NaN where none was given.
    """
    p = SimpleNamespace(**values)
    for field in _PAPER:
        if field.required:
            yield absent(values[field.symbol]), field.missing
    for rule in (*_RULES, *(rule for part in STANDING for rule in part.rules)):
        yield rule.broken(p), rule.complaint
    in_use = [(part, on) for part in ADDED if (on := part.is_on(p)).any()]
    for part, on in in_use:
        for field in part.fields:
            if field.required:
                cure = f"{field.missing}, or leave out the rest of the part {part.name}"
                yield on & absent(values[field.symbol]), cure
        if part.one_of:
            given = sum(~absent(values[name]) for name in part.one_of)
            cure = f"the part {part.name} needs exactly one of {', '.join(part.one_of)}"
            yield on & (given == 0), f"{cure}; give one"
            yield on & (given > 1), f"{cure}; keep one, and delete the others or set them to none"
        if part.any_of:
            none = ~np.any(np.broadcast_arrays(*(~absent(values[n]) for n in part.any_of)), 0)
            yield on & none, f"the part {part.name} also needs {' or '.join(part.any_of)}; give one"
        for field in map(find, part.needs):
            yield on & absent(values[field.symbol]), f"{field.missing}, for the part {part.name}"
        for rule in part.rules:
            yield on & rule.broken(p), rule.complaint
    for (first, on), (second, also_on) in combinations(in_use, 2):
        if quantity := first.clash_with(second):
            names = f"{first.fields[0].name} and {second.fields[0].name}"
            reason = f"their formulas for the {quantity} differ"
            yield on & also_on, f"{names} do not combine, as {reason}; leave out one of those parts"
