"""Rows of the paper's model that also pay for the space and the money that they use.

This is the subproblem of a Lagrangian relaxation, solved by the closed forms.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jels_pyomo.closed_form.proof import is_covered, least_loss
from jels_pyomo.closed_form.reduced_problem import ReducedProblem
from jels_pyomo.closed_form.scan import scan
from jels_pyomo.inputs.columns import Columns
from jels_pyomo.model.policy import Policies


class Responses(NamedTuple):
    """A policy for each row, and its loss before any charge. `uses` has a column for each limit."""

    policies: Policies
    loss: np.ndarray
    uses: np.ndarray


@dataclass(frozen=True)
class ChargedRows:
    """`p` also has each row's `space` for a unit, and the range `n_low` to `n_high` of its n.

    Multipliers and uses are in the order: the buyer's space, the vendor's space, money.
    """

    p: Columns
    moments: str

    def among(self, rows: np.ndarray, **columns: np.ndarray | float) -> "ChargedRows":
        """These rows, perhaps with another range of n."""
        return ChargedRows(self.p.take(rows).replace(**columns), self.moments)

    def best(self, multipliers: np.ndarray) -> Responses:
        """Each row's best policy that trades. With a price, it may make a loss."""
        size = self.p.size
        decisions, loss, uses = np.empty((5, size)), np.empty(size), np.empty((size, 3))
        for rows, reduced in self._kinds(multipliers):
            at, space = scan(reduced), reduced.p.space
            with np.errstate(all="ignore"):
                peak = reduced.profile(at.q, at.D, at.S).vendor_peak(at.n, at.Q)
                uses[rows] = np.transpose(
                    [at.Q * space, peak * space, reduced.invested(at.q, at.S)]
                )
                loss[rows] = at.loss - uses[rows] @ multipliers
            decisions[:, rows] = at.n, at.Q, at.q, at.D, at.S
        return Responses(Policies(*decisions), loss, uses)

    def bound(self, multipliers: np.ndarray, least: np.ndarray) -> tuple[float, bool]:
        """A bound on the sum of the `least` charged losses, and whether it is proven."""
        kinds = self._kinds(multipliers)
        if not all(is_covered(reduced) for _, reduced in kinds):
            return float(least.sum()), False
        bounds = [least_loss(reduced, least[rows], gap=1e-7).sum() for rows, reduced in kinds]
        return float(sum(bounds)), True

    def _kinds(self, multipliers: np.ndarray) -> list[tuple[np.ndarray, ReducedProblem]]:
        """The rows with a price and those without, each with their problem."""
        priced, (for_buyer, for_vendor, for_money), kinds = np.isnan(self.p.D), multipliers, []
        for rows in filter(len, (np.flatnonzero(priced), np.flatnonzero(~priced))):
            p = self.p.take(rows)
            reduced = ReducedProblem.of(p, self.moments).where(n_low=p.n_low, n_high=p.n_high)
            charged = reduced.with_charges(for_buyer * p.space, for_vendor * p.space, for_money)
            kinds.append((rows, charged))
        return kinds
