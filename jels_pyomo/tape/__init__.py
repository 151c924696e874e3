"""Pyomo's expressions as a list of operations in which every number is an input."""
