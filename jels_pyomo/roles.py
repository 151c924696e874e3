"""Stored pickles of a model name this module."""

from jels_pyomo.model.roles import Role

__all__ = ["Role"]
