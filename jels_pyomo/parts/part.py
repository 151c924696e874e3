"""What a part states about itself. docs/parts.md has an example."""

import dataclasses
from collections.abc import Callable, Hashable, Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import reduce
from types import SimpleNamespace
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from pyomo.core.expr.numvalue import NumericValue

from jels_pyomo.errors import InputError
from jels_pyomo.inputs.fields import Field, Rule, Value, absent
from jels_pyomo.model.costs import Term
from jels_pyomo.model.demand_curve import DemandCurve
from jels_pyomo.model.quantities import FLOWS, Adjustment, Quantity
from jels_pyomo.model.roles import Party, Role, mark
from jels_pyomo.solvers.problem import Row

if TYPE_CHECKING:
    from jels_pyomo.results import Result

T = TypeVar("T")
# Takes the model, or one product's or buyer's block of it, and then the part's own block.
Hook = Callable[[BlockData, BlockData], T]
# Takes parameters by symbol: as numbers, as columns, or as the Params of the part's block.
Rate = Callable[[SimpleNamespace], Term]
Figure = float | tuple[float, ...]
Decisions = Mapping[str, Figure]
# A solver ends no further than this from an edge that it is pressed against, relative to its size.
EDGE_TOLERANCE = 1e-7
# With many buyers, these are the only quantities that belong to one party alone.
_ADJUSTABLE: dict[Party, set[Quantity]] = {
    "buyer": {"psi", "backlog", "buyer_stock", "buyer_peak"},
    "vendor": {"vendor_stock", "vendor_peak"},
}


@dataclass(frozen=True)
class Report:
    """A result field. `source` finds its expression, or its value, in the part's block.

    It is a count if `whole`, and a list if `many`. A line that never stops has none `per_batch`.
    An `outcome` follows from the policy, so `regret` does not hold it. One that people carry out
    in whole units says how it is `rounded`.
    """

    name: str
    unit: str
    source: Callable[[BlockData], NumericValue | Figure | None]
    whole: bool = False
    many: bool = False
    per_batch: bool = False
    outcome: bool = False
    rounded: Callable[[float], int] | None = None


class Baseline(NamedTuple):
    """A policy to compare with: the best that invests nothing and meets these `rows`."""

    rows: Hook[Iterable[Row]]
    objective: Report
    saved: Report


@dataclass(frozen=True, kw_only=True, eq=False)
class Part:
    """A part is on when a parameter has a value other than its default. Most need few of these."""

    # The name of its block in the model.
    name: str
    # With many buyers, whether each has its own copy or the vendor has one. None is both's.
    party: Party | None

    # ---- Its parameters.
    fields: tuple[Field, ...]
    # It needs exactly one of `one_of`, at least one of `any_of`, and the paper's in `needs`.
    one_of: tuple[str, ...] = ()
    any_of: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()
    # Parameters of the paper's that it works out from its own.
    supplies: Mapping[str, Rate] = dataclasses.field(default_factory=dict)
    # What to tell a user who gives one of those in per cent.
    in_per_cent: Mapping[str, str] = dataclasses.field(default_factory=dict)
    # These apply only where the part is on. A test may get columns, so it uses & and ~.
    rules: tuple[Rule, ...] = ()
    # The comment above its parameters in `jels init`.
    heading: str = ""
    # The parameter of the paper's that they follow in lists, if not the last.
    after: str = ""

    # ---- Its formulas.
    # Whatever of its values the formulas depend on, such as whether a cost is zero. It is found in
    # `b.shape`, and rows of a table share a model only if it is equal.
    shape: Callable[[SimpleNamespace], Hashable] = lambda values: ()
    # Adds what the adjustments use. It runs before the first, and may read earlier quantities.
    declare: Hook[None] | None = None
    adjusts: tuple[Adjustment, ...] = ()
    # The quantities that its formulas take to be the paper's, bar scaling and adding.
    assumes: tuple[Quantity, ...] = ()
    # In place of the paper's straight line.
    curve: Callable[[SimpleNamespace], DemandCurve] | None = None
    # Adds components to its block. Rewriting a formula of the model is an error, since that would
    # erase what another part did. One that reads a value itself is built again for each row.
    pose: Hook[None] | None = None

    # ---- What it can do, and what the methods must know of it.
    # For `vendor_leads`, Q must stay the buyer's only free size, with no limit that moves with D
    # or q. `not_with_leader` has the parameters that break this.
    suits_leader: bool = False
    not_with_leader: tuple[str, ...] = ()
    needs_one_buyer: bool = False
    # What its terms add in effect to S, h_b or h_v. Rules and solved-out variables use the sum.
    acts_like: Mapping[str, Rate] = dataclasses.field(default_factory=dict)
    # A vendor's term that no decision moves. The search leaves it out.
    constant: Hook[NumericValue | None] | None = None
    # If so, continuous production may pay even with no set-up cost.
    charges_each_batch: bool = False
    # Gives its variables values that suit those of n and Q.
    start: Hook[None] | None = None
    # Rounds a solver's point onto a breakpoint that it nearly reached.
    settle: Hook[None] | None = None
    # Expressions that are never negative, to help the proof. A false one makes the bound wrong.
    valid_inequalities: Hook[Iterable[NumericValue]] | None = None
    # A variable and its best value, if no other decision moves that. The proof skips the
    # variable, unless the model was edited or another part depends on it.
    solved_out: Hook[Iterable[tuple[VarData, NumericValue]]] | None = None
    # These restate the block for continuous production, and for parties who act alone.
    continuous: Hook[AbstractContextManager[object]] | None = None
    without_agreement: Hook[AbstractContextManager[str]] | None = None

    # ---- How its decisions are held.
    # Variables that `evaluate` takes from Q.
    set_by_policy: tuple[str, ...] = ()
    # Fixes the decisions given to `evaluate`, where a report is no variable or expression.
    hold: Callable[[BlockData, BlockData, Decisions], None] | None = None
    # From the values, Q and the decisions, those that `regret` holds in another scenario.
    carry: Callable[[SimpleNamespace, float, Decisions], Decisions] | None = None

    # ---- What it tells.
    reports: tuple[Report, ...] = ()
    baseline: Baseline | None = None
    # Sentences for the result's message. The third argument says whether the model was changed.
    notes: Callable[[BlockData, BlockData, bool], Iterable[str]] | None = None
    # Advice for each constraint that cannot hold.
    cures: Mapping[str, str] = dataclasses.field(default_factory=dict)
    # For the report. Those of `delivery` replace the sentence on how the lots arrive.
    sentences: "Callable[[Result], Iterable[str]] | None" = None
    delivery: "Callable[[Result], Iterable[str]] | None" = None

    def is_on(self, p: object) -> np.bool_ | np.ndarray:
        """Whether it is on in Parameters, or in each row of anything that has their columns."""
        return reduce(np.logical_or, (_is_set(f, getattr(p, f.symbol)) for f in self.fields))

    def values(self, given: Mapping[str, Value | None]) -> SimpleNamespace:
        """Its parameters by symbol. One that is given as None or NaN has its default."""
        own = SimpleNamespace()
        for field in self.fields:
            value = given.get(field.symbol)
            setattr(own, field.symbol, field.default if value is None or value != value else value)
        return own

    def lacks(self, given: Iterable[Field]) -> list[str]:
        """What must be added to these parameters to make the part whole."""
        names = {field.name for field in given}
        needed = [field.name for field in self.fields if field.required and field.name not in names]
        for choice in filter(None, (self.one_of, self.any_of)):
            if names.isdisjoint(choice):
                needed.append(" or ".join(choice))
        needed += [name for name in self.needs if name not in names]
        return needed

    @property
    def alters_flows(self) -> bool:
        return any(adjustment.quantity in FLOWS for adjustment in self.adjusts)

    @property
    def suits_many_buyers(self) -> bool:
        if self.party is None or self.needs_one_buyer:
            return False
        return {adjustment.quantity for adjustment in self.adjusts} <= _ADJUSTABLE[self.party]

    def clash_with(self, other: "Part") -> str | None:
        """A quantity that one of the two sets, and that the other sets too or assumes is not."""
        if self.curve and other.curve:
            return "demand curve"
        for setter, second in ((self, other), (other, self)):
            for name in setter._sets():
                if name in second._sets() or name in second.assumes:
                    return name.replace("_", " ")
        return None

    def refusal(self, subject: str, instead: str = "solve with the method search") -> str:
        names = ", ".join(field.name for field in self.fields)
        return (
            f"{subject} does not cover the part {self.name}; leave out its parameters ({names}), "
            f"or use {instead}"
        )

    def _sets(self) -> list[Quantity]:
        return [adjustment.quantity for adjustment in self.adjusts if adjustment.how == "sets"]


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
