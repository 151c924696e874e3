"""What a part states about itself."""

from collections.abc import Callable
from dataclasses import dataclass

from pyomo.core.base.block import BlockData
from pyomo.core.expr.numvalue import NumericValue

from jels_pyomo.fields import Field, Rule
from jels_pyomo.roles import Party


@dataclass(frozen=True)
class Report:
    """A result field. `source` finds its variable or expression in the part's block."""

    name: str
    unit: str
    source: Callable[[BlockData], NumericValue]


@dataclass(frozen=True, kw_only=True)
class Part:
    """`pose(m, b)` adds components to the part's block b in the model m, and marks their roles.

    `heading` starts its section of `jels init`. Its parameters come last, or `after` a symbol.
    """

    name: str
    fields: tuple[Field, ...]
    pose: Callable[[BlockData, BlockData], None]
    rules: tuple[Rule, ...] = ()
    reports: tuple[Report, ...] = ()
    heading: str = ""
    after: str = ""


@dataclass(frozen=True, kw_only=True)
class StandingPart(Part):
    """A part that every model has. Its block is the model itself, and its Params are mutable.

    With many buyers, each has its own copy of a part whose `party` is the buyer.
    """

    party: Party
