"""A model as a file for another solver.

`restate` reads the model into a `plain` one that every format holds, `names` makes its names
legal, and `writers` hands it to Pyomo.
"""
