"""Call one of CasADi's solvers. Runs in the child, without Pyomo."""

import ctypes
import math
import time
from pathlib import Path

import casadi


def uno_facts(options: dict[str, object]) -> dict[str, object]:
    """Uno's version, and the options it does not know: CasADi drops those in silence."""
    files = Path(casadi.__file__).parent.glob("libuno*")
    uno = ctypes.CDLL(str(next(f for f in files if f.suffix in (".so", ".dylib", ".dll"))))
    numbers = [ctypes.c_int32() for _ in range(3)]
    uno.uno_get_version(*map(ctypes.byref, numbers))
    uno.uno_create_solver.restype = ctypes.c_void_p
    solver = ctypes.c_void_p(uno.uno_create_solver())
    unknown = [
        name for name in options if uno.uno_get_solver_option_type(solver, name.encode()) < 0
    ]
    uno.uno_destroy_solver(solver)
    return {
        "version": ".".join(str(number.value) for number in numbers),
        "unknown": [name for name in unknown if name != "preset"],
    }


def solve(plugin: str, nlp: casadi.Function, settings: dict, arguments: dict) -> dict[str, object]:
    solver = casadi.nlpsol(plugin, plugin, nlp, settings)
    start = time.monotonic()
    answer = solver(**arguments)
    stats = solver.stats()
    return {
        "point": answer["x"].full(),
        "objective": float(answer["f"]),
        "rows": answer["g"].full().ravel(),
        "reason": stats["return_status"],
        # Uno's return status is the same for its limits on time and on iterations.
        "out_of_time": time.monotonic() - start >= settings[plugin].get("time_limit", math.inf),
    }
