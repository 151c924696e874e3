"""What a part states about itself."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import reduce
from types import SimpleNamespace
from typing import TypeVar

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from pyomo.core.expr.numvalue import NumericValue

from jels_pyomo.errors import InputError
from jels_pyomo.inputs.fields import Field, Rule, absent
from jels_pyomo.model.roles import Party, Role, mark

T = TypeVar("T")
# Takes the model, or one product's or buyer's block of it, and then the part's own block.
Hook = Callable[[BlockData, BlockData], T]
Figure = float | tuple[float, ...]
# A solver ends no further than this from an edge that it is pressed against, relative to its size.
EDGE_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Report:
    """A result field. `source` finds its expression, or its value, in the part's block.

    It is a count if `whole`, and a list if `many`. A line that never stops has none `per_batch`.
    """

    name: str
    unit: str
    source: Callable[[BlockData], NumericValue | Figure | None]
    whole: bool = False
    many: bool = False
    per_batch: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class Part:
    """A part is on when a parameter has a value other than its default. See docs/parts.md."""

    name: str
    party: Party | None
    fields: tuple[Field, ...]
    pose: Hook[None]
    shape: Callable[[SimpleNamespace], Hashable] = lambda values: ()
    one_of: tuple[str, ...] = ()
    rules: tuple[Rule, ...] = ()
    excludes: tuple[str, ...] = ()
    reports: tuple[Report, ...] = ()
    heading: str = ""
    after: str = ""
    start: Hook[None] | None = None
    settle: Hook[None] | None = None
    valid_inequalities: Hook[Iterable[NumericValue]] | None = None
    solved_out: Hook[Iterable[tuple[VarData, NumericValue]]] | None = None
    continuous: Hook[AbstractContextManager[object]] | None = None
    without_agreement: Hook[AbstractContextManager[object]] | None = None
    hold: Callable[[BlockData, BlockData, Mapping[str, Figure]], None] | None = None
    notes: Callable[[BlockData, BlockData, bool], Iterable[str]] | None = None

    def is_on(self, p: object) -> np.bool_ | np.ndarray:
        """For Parameters, or for each row of anything that has their columns as attributes."""
        return reduce(np.logical_or, (_is_set(f, getattr(p, f.symbol)) for f in self.fields))

    def lacks(self, given: Iterable[Field]) -> list[str]:
        """What must be added to these parameters to make the part whole."""
        names = {field.name for field in given}
        needed = [field.name for field in self.fields if field.required and field.name not in names]
        return needed + [" or ".join(self.one_of)] * bool(
            self.one_of and names.isdisjoint(self.one_of)
        )

    def refusal(self, subject: str, instead: str = "solve with the method search") -> str:
        names = ", ".join(field.name for field in self.fields)
        return (
            f"{subject} does not cover the part {self.name}; leave out its parameters ({names}), "
            f"or use {instead}"
        )


def _is_set(field: Field, values: np.ndarray) -> np.bool_ | np.ndarray:
    given = ~absent(values)
    return given & (values != field.default) if field.default is not None and given.any() else given


@dataclass(frozen=True, kw_only=True, eq=False)
class StandingPart(Part):
    """A part that every model has. Its block is the model itself, and its Params are mutable."""


def hold_at(b: BlockData, name: str, source: NumericValue, value: Figure) -> None:
    """Make a part's variable or expression take the value that `evaluate` was given."""
    if not isinstance(source, VarData):
        b.add_component(f"given_{name}", row := pyo.Constraint(expr=source == value))
        mark(Role.IDENTITY, row)
        return
    low, high = source.bounds
    if value < low or (high is not None and value > high) or value not in source.domain:
        kind = "a whole number" if source.is_integer() else "a number"
        span = f">= {low:g}" if high is None else f"from {low:g} to {high:g}"
        raise InputError(f"{name} must be {kind} {span}; got {value:g}")
    source.fix(value)
