"""Lagrangian relaxation of limits that many products share.

Charge a rent for each limit and the products come apart. Their least losses, less the rent on
what is available, bound the loss of any feasible plan; the best rents give the best bound.
"""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from scipy.optimize import linprog

from jels_pyomo.closed_form.profile import Array
from jels_pyomo.closed_form.proof import least_loss
from jels_pyomo.closed_form.reduced_problem import ReducedProblem
from jels_pyomo.closed_form.scan import Points, scan
from jels_pyomo.inputs.columns import Columns
from jels_pyomo.model import costs

_MOST_CUTS = 200
_SETTLED = 1e-9


@dataclass(frozen=True)
class Market:
    """`limits` and rents are in the order: buyer's space, vendor's space, money. Unset is inf."""

    p: Columns
    moments: str
    limits: Array

    def _kinds(self, rents: Array, rows: Array) -> list[tuple[Array, ReducedProblem]]:
        """The rows, grouped into reduced problems, with their positions among `rows`."""
        priced, kinds = np.isnan(self.p.D[rows]), []
        for positions in filter(len, (np.flatnonzero(priced), np.flatnonzero(~priced))):
            p = self.p.take(rows[positions])
            reduced = ReducedProblem.of(p, self.moments).where(n_low=p.n_low, n_high=p.n_high)
            rented = reduced.with_rents(rents[0] * p.space, rents[1] * p.space, rents[2])
            kinds.append((positions, rented))
        return kinds

    def respond(self, rents: Array, rows: Any = None, n: Any = None) -> tuple[Points, Array]:
        """Each product's best trading policy at these rents, and its use of each limit.

        Give `rows` and `n` to hold the number of shipments.
        """
        rows = np.arange(self.p.size) if rows is None else rows
        found, use = np.empty((len(fields(Points)), len(rows))), np.empty((3, len(rows)))
        for positions, reduced in self._kinds(rents, rows):
            at = scan(
                reduced if n is None else reduced.where(n_low=n[positions], n_high=n[positions])
            )
            with np.errstate(all="ignore"):
                peak = costs.vendor_peak_stock(at.n, at.Q, reduced.profile(at.q, at.D, at.S).rho)
                invested = reduced.invested(at.q, at.S)
            use[:, positions] = at.Q * reduced.p.space, peak * reduced.p.space, invested
            found[:, positions] = [getattr(at, field.name) for field in fields(Points)]
        return Points(*found), use

    def trading(self, points: Points) -> Array:
        """A product that sets its price drops out if it makes a loss."""
        return ~np.isnan(self.p.D) | (points.loss < 0)

    def best_rents(self) -> Array:
        """Kelley's cutting planes on the dual function, which is concave in at most three rents."""
        shared = np.flatnonzero((self.limits < np.inf) & (self.limits > 0))
        rents = best = np.zeros(3)
        cuts: list[list[float]] = []
        heights, box = [], np.full(len(shared), 0.05)
        for _ in range(_MOST_CUTS):
            points, use = self.respond(rents)
            trading = self.trading(points)
            excess = use[shared][:, trading].sum(axis=1) / self.limits[shared] - 1
            value = points.loss[trading].sum() - rents[shared] @ self.limits[shared]
            if not cuts:
                if (excess <= 0).all():
                    break
                # In units of the first loss, and measured from it, the LP keeps its precision.
                origin = highest = value
                unit = np.abs(points.loss[trading]).sum()
            if value > highest:
                highest, best = value, rents
            spent = rents[shared] * self.limits[shared] / unit
            cuts.append([1, *(-1e3 * excess)])
            heights.append(1e3 * ((value - origin) / unit - excess @ spent))
            bounds = [(None, None), *((0, top) for top in box)]
            lp = linprog([-1, *np.zeros(len(shared))], A_ub=cuts, b_ub=heights, bounds=bounds)
            if not lp.success:
                break
            pressing = lp.x[1:] > 0.999 * box
            box = np.where(pressing, 4 * box, box)
            promised = origin + lp.x[0] * unit / 1e3
            if not pressing.any() and promised - highest <= _SETTLED * max(unit, abs(highest)):
                break
            rents = np.zeros(3)
            rents[shared] = np.maximum(lp.x[1:], 0) * unit / self.limits[shared]
        return best

    def bound(self, rents: Array) -> tuple[float, bool]:
        """The Lagrangian bound on the loss, and whether each product's part of it is proven."""
        points, _ = self.respond(rents)
        least = np.where(self.trading(points), points.loss, 0)
        kinds = self._kinds(rents, np.arange(self.p.size))
        proven = not any(reduced.lowers_setup or reduced.store_limited for _, reduced in kinds)
        for positions, reduced in kinds if proven else []:
            least[positions] = least_loss(reduced, least[positions], gap=1e-7)
        return float(least.sum() - rents @ np.where(rents > 0, self.limits, 0)), proven
