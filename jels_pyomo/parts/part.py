"""What a part states about itself."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from pyomo.core.base.block import BlockData
from pyomo.core.expr.numvalue import NumericValue

from jels_pyomo.fields import Field, Rule, absent
from jels_pyomo.roles import Party


@dataclass(frozen=True)
class Report:
    """A result field. `source` finds its variable or expression in the part's block."""

    name: str
    unit: str
    source: Callable[[BlockData], NumericValue]
    whole: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class Part:
    """A part is on when any of its parameters is given, and then needs those that are required.

    `pose(m, b)` adds components to the part's block b in the model m, and marks their roles.
    `heading` starts its section of `jels init`. Its parameters come last, or `after` a symbol.
    """

    name: str
    fields: tuple[Field, ...]
    pose: Callable[[BlockData, BlockData], None]
    rules: tuple[Rule, ...] = ()
    reports: tuple[Report, ...] = ()
    heading: str = ""
    after: str = ""

    def is_on(self, p: object) -> np.bool_ | np.ndarray:
        """For Parameters, or for each row of anything that has their columns as attributes."""
        values = np.array([getattr(p, field.symbol) for field in self.fields], float)
        return ~absent(values).all(axis=0)

    def refusal(self, subject: str) -> str:
        names = ", ".join(field.name for field in self.fields)
        return (
            f"{subject} does not cover the part {self.name}; leave out its parameters ({names}), "
            "or use solve with the method search"
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class StandingPart(Part):
    """A part that every model has. Its block is the model itself, and its Params are mutable.

    With many buyers, each has its own copy of a part whose `party` is the buyer.
    """

    party: Party
