"""Stored pickles of a Simulation name this module."""

from jels_pyomo.studies.simulation import Simulation

__all__ = ["Simulation"]
