"""Stored pickles of a Plan name this module."""

from jels_pyomo.networks.plan import Plan

__all__ = ["Plan"]
