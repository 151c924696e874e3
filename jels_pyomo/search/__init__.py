"""Global search of any small Pyomo problem. Nothing here knows about lot sizing.

- `api`, `statement`, `bounded_tape`: the entry, and a problem on a tape with its structure apart
  from its numbers.
- `translation`, `operations`, `algebra`, `jumps`, `constants`, `domains`, `graph`: from the tape to
  arrays of nodes. A graph relies only on the sign and kind of each constant, so it serves every
  scenario of that kind.
- `tree`, `workspace`: one scenario's search. It calls the kernels for a few milliseconds at a time,
  so that Ctrl-C and the clock get a turn. Once the gap is closed it goes on towards 1e-7, for as
  many boxes again or 30,000, which separates near ties. It then tries the neighbours of each whole
  number.
- `finish`, `pieces`: the last step, by the descent or by a solver on one smooth piece. There the
  integers are fixed, and each step function is replaced by its value and two constraints that keep
  it there.
- `engine`, `compilation`, `linking`, `references`: whether the kernels run as Python or through
  Numba. The last two use Numba's lower-level interface, which cuts compiling to a quarter.

To support a new function, state it in `operations` in terms of the existing nodes, or add a curve
to `kernels.curves`. Then add it to tests/search/random_problems.py, which checks each step against
mpmath.
"""
