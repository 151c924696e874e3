"""Play the physical system, as a check that does not rest on the expected-cost formulas."""

from jels_pyomo.studies.simulation.api import Simulation, simulate

__all__ = ["Simulation", "simulate"]
