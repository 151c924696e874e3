"""Global search of any small Pyomo problem. Nothing here knows about lot sizing.

`reader` turns the problem into a `graph` of `nodes`. `tree` splits the variables' ranges into
boxes, `relaxation` bounds the objective in each, and `descent` finds good points. `pieces` then
states the smooth problem around the best point, for a local solver to finish.
"""
