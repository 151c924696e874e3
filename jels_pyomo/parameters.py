"""One scenario's data."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from jels_pyomo.errors import InputError, Notice, raise_all
from jels_pyomo.inputs.catalogue import (
    BY_NAME,
    FIELDS,
    PART_OF,
    broken_rules,
    find,
    supplied,
    with_supplied,
)
from jels_pyomo.inputs.fields import COUNT, WHOLE, Value
from jels_pyomo.inputs.spelling.row import row_values

Class = TypeVar("Class", bound=type)


def _with_added_parts(cls: Class) -> Class:
    """A field for each added part's parameter. The default serves pickles older than the part."""
    for field in PART_OF:
        cls.__annotations__[field.name] = (float if field.is_number else Value) | None
        setattr(cls, field.name, None)
    return cls


@dataclass(frozen=True, init=False, repr=False)
@_with_added_parts
class Parameters:
    """A validated, immutable scenario. Long names and the paper's symbols both work.

    >>> p = Parameters(D=1300, P=math.inf, S=0, F=8, h_v=0, buyer_holding_cost=0.225)
    >>> p.h_b, p.replace(demand=2000).D
    (0.225, 2000.0)
    """

    demand: float | None
    production_rate: float
    inspection_rate: float
    setup_cost: float
    shipment_cost: float
    vendor_holding_cost: float
    buyer_holding_cost: float
    base_defect_bound: float
    type1_error_bound: float
    type2_error_bound: float
    inspection_cost: float
    defect_cost: float
    false_reject_cost: float
    buyer_escape_cost: float
    vendor_escape_cost: float
    quality_efficiency: float
    setup_efficiency: float
    capital_cost_rate: float | None
    demand_intercept: float | None
    demand_slope: float | None
    wholesale_price: float | None
    buyer_space: float | None
    vendor_space: float | None
    investment_budget: float | None
    max_shipments: int | None

    def __init__(self, /, **values: object) -> None:
        checked, problems = checked_values(values)
        checked, notes = with_supplied(checked)
        raise_all(problems + [complaint for broken, complaint in broken_rules(checked) if broken])
        for note in notes:
            warnings.warn(note, Notice, stacklevel=2)
        for field in FIELDS:
            value: Any = checked[field.symbol]
            if value != value:
                # `to_dict` lists an added part's parameters only as they were given.
                value = None if field in PART_OF else field.default
            elif field.valid is COUNT or field.valid is WHOLE:
                value = int(value)
            elif field.is_number:
                value = float(value)
            object.__setattr__(self, field.name, value)

    def __getattr__(self, symbol: str) -> Any:
        if symbol not in BY_NAME:
            raise AttributeError(f"Parameters has no attribute {symbol!r}")
        return object.__getattribute__(self, BY_NAME[symbol].name)

    def __repr__(self) -> str:
        return f"Parameters({', '.join(f'{k}={v!r}' for k, v in self.to_dict().items())})"

    def replace(self, /, **changes: object) -> "Parameters":
        """A copy with some values changed. None takes a value away."""
        return Parameters(**overridden(self.to_dict(), changes))

    def to_dict(self) -> dict[str, Any]:
        """The values that are set, by long name. One that a part works out is not among them."""
        values = {field: getattr(self, field.name) for field in FIELDS}
        by_symbol = {f.symbol: math.nan if v is None else v for f, v in values.items()}
        for field, *_ in supplied(by_symbol):
            del values[field]
        return {field.name: value for field, value in values.items() if value is not None}


# A DataFrame's row serves as a mapping.
Scenario = Parameters | Mapping[str, object]


def overridden(values: Mapping[str, object], changes: dict[str, object]) -> dict[str, object]:
    """`values` with `changes` laid over them, whichever name each one uses."""
    changed = {BY_NAME[name] for name in changes if name in BY_NAME}
    return {k: v for k, v in values.items() if BY_NAME.get(k) not in changed} | changes


def as_parameters(source: object) -> Parameters:
    """Accept Parameters, a dict or a DataFrame's row."""
    if isinstance(source, Parameters):
        return source
    if hasattr(source, "items") and getattr(source, "ndim", 1) == 1:
        values = row_values(source) if hasattr(source, "ndim") else source
        return Parameters(**{str(name): value for name, value in values.items()})
    raise InputError(
        f"expected Parameters or a dict of them, got {type(source).__name__}; "
        "for a file use load(path), for an example's name example(name)"
    )


def checked_values(values: Mapping[str, object]) -> tuple[dict[str, Value], list[str]]:
    """Every symbol's value, NaN if not given, and what is wrong with any field on its own."""
    checked: dict[str, Value] = {field.symbol: math.nan for field in FIELDS}
    problems, seen = [], set()
    for name, value in values.items():
        try:
            field = find(name)
            if field in seen:
                raise InputError(f"{field.title} is given twice; keep one of its names")
            seen.add(field)
            if value is not None:
                # Should the check fail, the field still counts as given and trips no other rule.
                checked[field.symbol] = -1.0
                checked[field.symbol] = field.check(value)
        except InputError as error:
            problems.append(str(error))
    return checked, problems
