"""Play the physical system, as a check that does not rest on the expected-cost formulas.

With parts, this is what happens:

- Uncertain demand: the buyer orders when its usable stock, plus orders, less what it owes, falls to
  the reorder point. It buys the cheapest cuts. A lot on order counts at its expected usable units,
  and can be sold as soon as it arrives. A share of each shortage may leave. Lead times are normal
  but never negative, and no order overtakes another.
- Backorders: a lot arrives when the backlog is owed. Each customer is served once a unit has passed
  inspection.
- Geometric and free lots: each arrives as the last runs out.
- Consignment: lots leave when made, and wait unopened. The delayed ones follow at the pace at which
  the buyer uses lots up.
- Freight: each lot pays the rate for its size, and takes `trucks`, or else the fewest that carry
  it.
- Raw material: each order arrives as the line uses up the last.
- Decay: stock spoils while it waits. The line works on each lot until enough of it will survive.
- Rework takes the line's time, and repaired units go on the shelf.
- Interest and emissions follow from each lot's sales and stock.

Unless the regime is `coordinated`, lots are equal and arrive when needed. A late lot keeps its
place in the schedule and counts as negative stock, at no penalty.
"""

from jels_pyomo.studies.simulation.api import Simulation, simulate

__all__ = ["Simulation", "simulate"]
