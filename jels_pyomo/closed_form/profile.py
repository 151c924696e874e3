"""The best Q and n, in closed form, once q, D and S are chosen."""

from dataclasses import dataclass

import numpy as np

from jels_pyomo.inputs.columns import Columns
from jels_pyomo.model import costs
from jels_pyomo.model.policy import CAPACITY_TOLERANCE

Array = np.ndarray


@dataclass(frozen=True)
class Profile:
    """The loss (a + b/n)/Q + (G + H n) Q + rest, which is Eq. 38 less any revenue."""

    p: Columns
    a: Array
    b: Array
    G: Array
    H: Array
    rho: Array
    rest: Array
    store_limited: bool
    agreed_size: Array | None

    def shipment_size(self, n: Array) -> Array:
        """The best Q for n shipments: Eq. 40, cut to the space limits."""
        if self.agreed_size is not None:
            return self.agreed_size
        Q = np.minimum(np.sqrt((self.a + self.b / n) / self._holding(n)), self.p.buyer_space)
        if self.store_limited:
            Q = np.minimum(Q, self.p.vendor_space / self.vendor_peak(n, 1))
        return Q

    def loss(self, n: Array) -> Array:
        """The cost less any revenue, with n shipments of the best size."""
        Q = self.shipment_size(n)
        loss = (self.a + self.b / n) / Q + self._holding(n) * Q + self.rest
        if self.store_limited and self.agreed_size is not None:
            fits = self.vendor_peak(n, Q) <= self.p.vendor_space * (1 + CAPACITY_TOLERANCE)
            return np.where(fits, loss, np.inf)
        return loss

    def vendor_peak(self, n: Array, Q: Array | float) -> Array:
        """The vendor's peak stock. On a full line, more shipments add none."""
        return costs.vendor_peak_stock(np.where(self.rho < 1, n, 1), Q, self.rho)

    def relaxed_shipments(self) -> Array:
        """The best n if it need not be whole (Eq. 43).

        The loss is convex in Q and the batch nQ, and the limits are linear in them. So the
        best whole n is next to this one.
        """
        batch = np.sqrt(self.b / self.H)
        if self.agreed_size is not None:
            Q = self.agreed_size
        elif self.store_limited:
            Q = np.minimum(self._size_within_store(), self.p.buyer_space)
        else:
            Q = np.minimum(np.sqrt(self.a / np.maximum(self.G, 0)), self.p.buyer_space)
        if self.store_limited:
            room = (self.p.vendor_space - self.rho * Q) / (1 - self.rho)
            batch = np.where(self.rho < 1, np.minimum(batch, room), batch)
        # fmax reads the 0/0 of "no set-up cost" as the fewest shipments.
        return np.minimum(np.fmax(batch / Q, self.p.n_low), self.p.n_high)

    def best_shipments(self) -> tuple[Array, Array]:
        """The best whole n, and the loss there."""
        below = np.floor(self.relaxed_shipments())
        above = np.minimum(below + 1, self.p.n_high)
        loss_below, loss_above = self.loss(below), self.loss(above)
        return np.where(loss_above < loss_below, above, below), np.minimum(loss_below, loss_above)

    def _holding(self, n: Array) -> Array:
        """G + H n. fmax reads the 0 * inf of continuous production as 0."""
        return self.G + np.fmax(self.H * n, 0)

    def _size_within_store(self) -> Array:
        """Q at the multiplier for the vendor's space that makes rho Q + (1 - rho) nQ just fit.

        The inverse square of that use is concave in the multiplier, so Newton's method climbs to
        the root from below in a few steps.
        """
        space, idle = self.p.vendor_space, 1 - self.rho
        rho = np.maximum(self.rho, 1e-12)
        holding = np.where(idle > 0, self.H / idle, 1.0)
        least_G = self.a * (rho / space) ** 2
        multiplier = np.maximum((least_G - self.G) / rho, self.b * idle / space**2 - holding)
        multiplier = np.maximum(multiplier, 0)
        for _ in range(5):
            G, H = (
                np.maximum(self.G + multiplier * rho, least_G),
                np.maximum(holding + multiplier, 1e-300),
            )
            for_lot, for_batch = rho * np.sqrt(self.a / G), np.sqrt(self.b * idle / H)
            use = for_lot + for_batch
            step = use * ((use / space) ** 2 - 1) / (for_lot * rho / G + for_batch / H)
            multiplier = multiplier + np.fmax(step, 0)
        multiplier = np.where(np.isfinite(space), multiplier, 0)
        return np.sqrt(self.a / np.maximum(self.G + multiplier * rho, least_G))
