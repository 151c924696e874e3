"""A file for each way to reach a solver.

To add one, subclass `Solver` here. Its `run` takes the scaled problem and returns the solver's
unchecked reply. Add it to `_CLASSES` in `registry`, and to `LOCAL_SOLVERS` in tests/helpers.py.
Scaling, the feasibility check and shadow prices come from the layers above.

Only these replies count as converged:

- IPOPT: Solve_Succeeded. Solved_To_Acceptable_Level does not, though Pyomo reads it as optimal.
  IPOPT's default relaxation of bounds is off.
- Bonmin: SUCCESS. INFEASIBLE after a failed relaxation is a failure. Its bound assumes convexity,
  and is not reported.
- Uno: a feasible KKT point, but not a small step or a Fritz John point.
- SLEQP: optimal. CasADi reports deadpoint as a success too.
- SCIP: optimal, or gaplimit at 1e-6.
- MAiNGO: GLOBALLY_OPTIMAL. Its bound is never reported closer than the gap asked for.
"""
