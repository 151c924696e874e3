"""Many solves: tables, grids, sensitivity and sharing the gain. And the simulation."""
