"""Runs one of CasADi's solvers in a process that can be killed. Started as a script.

It reads pickled requests on standard input and answers on standard output. Whatever the
solver prints goes to standard error.
"""

import contextlib
import ctypes
import math
import os
import pickle
import sys
import time
from pathlib import Path
from typing import Any

import casadi


def uno_facts(options: dict[str, Any]) -> dict[str, Any]:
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


def solve(plugin: str, nlp: Any, settings: dict, arguments: dict) -> dict[str, Any]:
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


def main() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        task, arguments = pickle.load(sys.stdin.buffer)
        try:
            reply = uno_facts(*arguments) if task == "uno_facts" else solve(*arguments)
        except Exception as error:  # Reported by the parent.
            reply = {"error": str(error)}
        sys.stdout.flush()
        with contextlib.suppress(OSError, TypeError):
            ctypes.CDLL(None).fflush(None)
        pickle.dump(reply, replies)
        replies.flush()


if __name__ == "__main__":
    main()
