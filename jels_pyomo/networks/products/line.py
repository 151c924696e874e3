"""One product's block in the model of them all, and the columns that it holds."""

import contextlib
import math
from collections.abc import Iterator

from pyomo.core.base.block import BlockData
from pyomo.core.expr.numvalue import NumericValue

from jels_pyomo.inputs.catalogue import BY_NAME
from jels_pyomo.model.added import blocks_of
from jels_pyomo.model.continuous import continuous_production
from jels_pyomo.model.formulations import SMALLEST
from jels_pyomo.model.hooks import constant_cost, start_parts
from jels_pyomo.model.policy import CONTINUOUS, Policy
from jels_pyomo.model.state import is_priced, may_close, place
from jels_pyomo.networks.products.master import IDLE, Column
from jels_pyomo.optimise.allowed_shipments import AllowedShipments
from jels_pyomo.optimise.starting_points import FirstGuess
from jels_pyomo.solvers.conditions import variables_of
from jels_pyomo.solvers.problem import Condition, active_constraints, refusing_sos
from jels_pyomo.solvers.variables import bounded, held, restore, rewritten, suggest
from jels_pyomo.tape.domains import bounds_of
from jels_pyomo.tape.values import Known, evaluate

SHARED = [BY_NAME[name] for name in ("buyer_space", "vendor_space", "investment_budget")]
# The range of each of a line's whole numbers.
Region = tuple[tuple[float, float], ...]
_ZERO_IF_IDLE = ("revenue", "buyer_cost", "vendor_cost", "buyer_peak_stock", "vendor_peak_stock")


def uses_of(line: BlockData) -> tuple[NumericValue, ...]:
    """What a product takes of each shared limit. Without parts, the buyer's peak stock is Q."""
    peak = line.buyer_peak_stock if blocks_of(line) else line.Q
    space = line.space_per_unit
    return space * peak, space * line.vendor_peak_stock, line.investment


class ProductLine:
    """Make it before `extend` is called, and call `adopt` afterwards."""

    def __init__(self, line: BlockData) -> None:
        self.line, self.variables, self.uses = line, variables_of(line), uses_of(line)
        self.built_in = refusing_sos(active_constraints(line))
        self.cost = line.total_cost - constant_cost(line)
        self.loss = self.cost - line.revenue if is_priced(line) else self.cost

    def adopt(self, guess: FirstGuess, allowed: AllowedShipments, own: list[Condition]) -> None:
        """`own` are the user's constraints that concern this product alone."""
        line, self.guess, self.allowed, self.own = self.line, guess, allowed, own
        self.built_in = [c for c in self.built_in if c.active]
        self.is_plain = not (own or blocks_of(line))
        self.may_idle = may_close(line) and not line.n.fixed
        self.integers = [v for v in self.variables if v.is_integer() and not v.fixed]
        self.region: Region = tuple(
            (allowed.low, allowed.top) if v is line.n else bounds_of(v) for v in self.integers
        )

    def load(self, point: Policy | list[float | None]) -> None:
        """Give the variables a column's values."""
        if isinstance(point, Policy):
            suggest(self.line.n, min(max(point.n, self.allowed.low), self.allowed.top))
            place(self.line, point)
        else:
            restore(self.variables, point)

    @property
    def idle_policy(self) -> Policy:
        return Policy(1, SMALLEST, self.line.q0.value, 0, self.line.S.value)

    @contextlib.contextmanager
    def posed_for(self, n: float) -> Iterator[list[Condition]]:
        """The line with its whole numbers held. Yields the built-in constraints that apply."""
        line, rows = self.line, list(self.built_in)
        with contextlib.ExitStack() as stack:
            if n == IDLE:
                self.load(self.idle_policy)
                stack.enter_context(held(self.variables))
                # A part's formulas need not vanish with the demand, or even have a value there.
                for name in _ZERO_IF_IDLE:
                    if line.component(name) is not None:
                        left = constant_cost(line) if name == "vendor_cost" else 0.0
                        stack.enter_context(rewritten(line.component(name), left))
                rows = []
            elif n == CONTINUOUS:
                rows.append(stack.enter_context(continuous_production(line)))
            stack.enter_context(held([v for v in self.integers if v.is_integer()]))
            yield rows

    def selling(self, share: float) -> contextlib.AbstractContextManager[None]:
        """At least this share of its present demand, since D = 0 is a pole that none can reach."""
        if not self.may_idle:
            return contextlib.nullcontext()
        return bounded(D := self.line.D, max(share * D.value, D.lb or 0))

    def column(self, n: float) -> Column:
        """The policy that the line holds, while it is posed for n."""
        piece: tuple[float | None, ...] = (n,)
        if not (self.is_plain or n == IDLE):
            piece = tuple(
                v.value if v.is_integer() or v.value in v.bounds else None for v in self.variables
            )
        point, known = [variable.value for variable in self.variables], Known()
        uses = tuple(evaluate(use, known) for use in self.uses)
        return Column(n, piece, point, evaluate(self.loss, known), uses)

    def column_at(self, n: float) -> Column:
        with self.posed_for(n):
            return self.column(n)

    def idle_column(self) -> Column:
        return Column(IDLE, (IDLE,), self.idle_policy, 0.0, (0.0, 0.0, 0.0))

    def unless_at_a_loss(self, column: Column) -> Column:
        """The column, or no trade if that is allowed and no worse."""
        drops_out = self.may_idle and column.n != IDLE and column.loss >= 0
        return self.idle_column() if drops_out else column

    def rounded(self, fractions: list[float | None], threshold: float) -> Column:
        """The column that a fractional point rounds to. A fraction from `threshold` on goes up."""
        restore(self.variables, fractions)
        for variable in self.integers:
            suggest(variable, math.floor(variable.value + 1 - threshold))
        start_parts(self.line)
        return self.column_at(self.line.n.value)
