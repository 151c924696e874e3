"""Call one of CasADi's solvers. Runs in the child, without Pyomo."""

import ctypes
import math
import time
from pathlib import Path

import casadi

# UNO_OPTION_TYPE_* in Uno_C_API.h.
_UNO_TYPES = {0: int, 1: float, 2: bool, 3: str}


def uno_facts(names: list[str]) -> dict[str, object]:
    """Uno's version, and each option's type; None for one that it does not know."""
    files = Path(casadi.__file__).parent.glob("libuno*")
    uno = ctypes.CDLL(str(next(f for f in files if f.suffix in (".so", ".dylib", ".dll"))))
    numbers = [ctypes.c_int32() for _ in range(3)]
    uno.uno_get_version(*map(ctypes.byref, numbers))
    uno.uno_create_solver.restype = ctypes.c_void_p
    solver = ctypes.c_void_p(uno.uno_create_solver())
    types = {n: _UNO_TYPES.get(uno.uno_get_solver_option_type(solver, n.encode())) for n in names}
    uno.uno_destroy_solver(solver)
    return {
        "version": ".".join(str(number.value) for number in numbers),
        "types": types | {"preset": str},
    }


def try_out(plugin: str, settings: dict, option_file: str) -> dict[str, object]:
    """Solve a small problem, with this text in Bonmin's option file."""
    x, file = casadi.SX.sym("x"), Path("bonmin.opt")
    file.write_text(option_file)
    try:
        casadi.nlpsol(plugin, plugin, {"x": x, "f": (x - 1) ** 2, "g": x}, settings)(ubg=2)
    finally:
        file.unlink()
    return {}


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
