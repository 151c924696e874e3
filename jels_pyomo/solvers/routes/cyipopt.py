"""IPOPT in this process through cyipopt, with derivatives from CasADi.

Pyomo's own cyipopt plug-in needs the ASL library, which pip does not install.
"""

import contextlib
import io
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import casadi
import numpy as np
from pyomo.common.tee import capture_output

from jels_pyomo.errors import SolverUnavailableError, missing_extra
from jels_pyomo.solvers.base import Options, Reply, Solver
from jels_pyomo.solvers.problem import Problem
from jels_pyomo.solvers.routes import ipopt
from jels_pyomo.solvers.routes.interrupts import interrupt_deferred
from jels_pyomo.solvers.routes.options import normalised, refused_option
from jels_pyomo.solvers.scaling import Scaled
from jels_pyomo.solvers.translation import Translation, inputs_of, translation_of

if TYPE_CHECKING:
    import cyipopt

_callbacks: WeakKeyDictionary[Translation, "_Callbacks"] = WeakKeyDictionary()


class Cyipopt(Solver):
    def __init__(self, options: Options, verbose: bool) -> None:
        super().__init__(normalised(options), verbose)
        try:
            import cyipopt
        except ImportError as error:
            advice = missing_extra("cyipopt", "cyipopt")
            if sys.platform == "win32" or sys.version_info >= (3, 14):  # The extra is empty there.
                advice = "cyipopt is not installed; run: conda install -c conda-forge cyipopt"
            raise SolverUnavailableError(advice) from error
        self._library = cyipopt
        self.label = f"IPOPT {'.'.join(map(str, cyipopt.IPOPT_VERSION))} (cyipopt)"
        self._clock = "max_wall_time" if cyipopt.IPOPT_VERSION >= (3, 14) else "max_cpu_time"
        self._accepted: Options | None = None

    def run(self, problem: Problem, scaled: Scaled, seconds: float) -> Reply:
        with interrupt_deferred() as pressed, contextlib.ExitStack() as cleanup:
            translation = translation_of(problem)
            cleanup.enter_context(translation.in_use)
            if translation not in _callbacks:
                _callbacks[translation] = _Callbacks(translation)
            callbacks = _callbacks[translation]
            callbacks.begin(inputs_of(problem, scaled), pressed)
            sizes = len(problem.variables), len(problem.rows)
            nlp = self._library.Problem(*sizes, callbacks, *scaled.bounds, *scaled.row_limits)
            options = ipopt.in_process_options(self._checked_options(nlp), seconds, self._clock)
            if self.verbose:
                # IPOPT writes to the process's own output, which a notebook does not show.
                folder = cleanup.enter_context(tempfile.TemporaryDirectory())
                log = Path(str(options.get("output_file") or Path(folder, "log")))
                options = {"file_print_level": 5} | options | {"output_file": str(log)}
                cleanup.callback(lambda: log.exists() and print(log.read_text()))
            cleanup.callback(nlp.close)
            for name, value in options.items():
                nlp.add_option(name, value)
            point, info = nlp.solve(scaled.start)
        reason = ipopt.NAMES.get(info["status"], f"return code {info['status']}")
        return ipopt.in_process_reply(reason, point, info["mult_g"], self.options)

    def _checked_options(self, nlp: "cyipopt.Problem") -> Options:
        if self._accepted is None:
            self._accepted = {k: _accepted_value(nlp, k, v) for k, v in self.options.items()}
        return self._accepted


def _accepted_value(nlp: "cyipopt.Problem", name: str, value: object) -> object:
    """cyipopt takes no int for a real option, and prints its objections."""
    with capture_output(io.StringIO(), capture_fd=True):
        for form in [value, float(value)] if isinstance(value, int) else [value]:
            with contextlib.suppress(TypeError, OverflowError):
                nlp.add_option(name, form)
                return form
    raise refused_option("IPOPT", name, value)


class _Callbacks:
    """The functions that cyipopt calls. Buffers avoid CasADi's cost of converting arguments."""

    def __init__(self, t: Translation) -> None:
        weight, multipliers = casadi.SX.sym("weight"), casadi.SX.sym("multiplier", t.g.numel())
        jacobian = casadi.jacobian(t.g, t.x)
        hessian = casadi.tril(casadi.hessian(weight * t.f + casadi.dot(multipliers, t.g), t.x)[0])
        self._patterns = [np.array(m.sparsity().get_triplet(), int) for m in (jacobian, hessian)]
        symbols = [t.x, t.p, multipliers, weight]
        self._inputs = [np.zeros(symbol.numel()) for symbol in symbols]
        outputs = {
            "objective": casadi.densify(t.f),
            "gradient": casadi.densify(casadi.gradient(t.f, t.x)),
            "constraints": casadi.densify(t.g),
            "jacobian": jacobian,
            "hessian": hessian,
        }
        self._calls = {}
        for name, output in outputs.items():
            buffer, call = casadi.Function(f"nlp_{name}", symbols, [output]).buffer()
            result = np.zeros(output.nnz())
            for position, values in enumerate(self._inputs):
                buffer.set_arg(position, values.data)
            buffer.set_res(0, result.data)
            self._calls[name] = (buffer, call, result)
        self._pressed: list = []

    def begin(self, inputs: np.ndarray, pressed: list) -> None:
        self._inputs[1][:], self._pressed = inputs, pressed

    def _evaluate(self, name: str, x: np.ndarray) -> np.ndarray:
        _, call, result = self._calls[name]
        self._inputs[0][:] = x
        call()
        return result.copy()

    def objective(self, x: np.ndarray) -> float:
        return self._evaluate("objective", x)[0]

    def gradient(self, x: np.ndarray) -> np.ndarray:
        return self._finite(self._evaluate("gradient", x))

    def constraints(self, x: np.ndarray) -> np.ndarray:
        return self._evaluate("constraints", x)

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        return self._finite(self._evaluate("jacobian", x))

    def hessian(self, x: np.ndarray, multipliers: np.ndarray, weight: float) -> np.ndarray:
        self._inputs[2][:], self._inputs[3][:] = multipliers, weight
        return self._finite(self._evaluate("hessian", x))

    def jacobianstructure(self) -> tuple:
        return tuple(self._patterns[0])

    def hessianstructure(self) -> tuple:
        return tuple(self._patterns[1])

    def intermediate(self, *progress: float) -> bool:
        return not self._pressed

    @staticmethod
    def _finite(derivatives: np.ndarray) -> np.ndarray:
        """IPOPT does not check derivatives, and its linear solver can crash on a NaN."""
        if not np.isfinite(derivatives).all():
            from cyipopt import CyIpoptEvaluationError

            raise CyIpoptEvaluationError
        return derivatives
