"""How demand answers to the price. A part may supply another curve than the paper's line."""

from pyomo.core.base.block import BlockData

from jels_pyomo.model import costs
from jels_pyomo.model.costs import Symbols, Term

# A curve whose price divides by D keeps D above zero. This much counts as selling nothing.
LEAST_DEMAND = 1e-30


class DemandCurve:
    """D = l - m price (Section 3.4). `p` is anything that has l and m."""

    least_demand: float = 0
    # Whether D is at most l.
    is_bounded = True
    # What l and m mean, if not what the list of parameters says.
    meaning = ""
    # For a curve that is not bounded: the error if the profit is not either.
    if_unbounded = ""

    def price(self, p: Symbols, D: Term) -> Term:
        return costs.price(p, D)

    def demand(self, p: Symbols, price: Term) -> Term:
        return p.l - p.m * price

    def revenue(self, m: BlockData) -> Term:
        """The yearly revenue of a model that has m.D and m.price."""
        return costs.revenue(m, m.D)

    def market_size(self, l: float) -> float:
        """A demand beside which a billionth is none."""
        return l

    def as_a_line(self, p: Symbols, most: float) -> tuple[float, float]:
        """For starting points: the l and m of a line whose revenue peaks near the best demand.

        That demand is at `most` this.
        """
        return p.l, p.m


LINE = DemandCurve()
