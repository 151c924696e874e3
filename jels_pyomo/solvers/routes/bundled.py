"""The IPOPT inside CasADi, which every installation has."""

import contextlib
import io
import re
import tempfile
from pathlib import Path
from weakref import WeakKeyDictionary

import casadi

from jels_pyomo.solvers.base import Options, Reply, Solver
from jels_pyomo.solvers.problem import Problem
from jels_pyomo.solvers.routes import ipopt
from jels_pyomo.solvers.routes.interrupts import interrupt_deferred
from jels_pyomo.solvers.routes.options import as_option_file, normalised, refused_option
from jels_pyomo.solvers.scaling import Scaled
from jels_pyomo.solvers.translation import Translation, arguments_of, translation_of

QUIET = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
# The last solver made for each translation, with its options and its time limit.
_made: WeakKeyDictionary[Translation, tuple[Options, float, casadi.Function]] = WeakKeyDictionary()


def bundled_label(title: str, package: str) -> str:
    """A solver's name, with its version where CasADi's wheel records one."""
    record = Path(casadi.__file__).parent / "pkgconfig" / f"{package}.pc"
    found = re.search(r"^Version: *(\S+)", record.read_text(), re.M) if record.exists() else None
    return f"{title}{f' {found[1]}' if found else ''} (CasADi {casadi.__version__})"


class BundledIpopt(Solver):
    def __init__(self, options: Options, verbose: bool) -> None:
        super().__init__(normalised(options), verbose)
        self.label = bundled_label("IPOPT", "ipopt")
        for name, value in self.options.items():
            if not _is_accepted(name, value):
                raise refused_option("IPOPT", name, value)

    def run(self, problem: Problem, scaled: Scaled, seconds: float) -> Reply:
        with interrupt_deferred(), (translation := translation_of(problem)).in_use:
            options = {"print_level": 5 if self.verbose else 0} | self.options
            made_with, made_for, nlpsol = _made.get(translation, ({}, 0, None))
            # CasADi fixes options when it makes a solver, so the clock is reset only in steps.
            if nlpsol is None or made_with != options or not 0.9 * made_for <= seconds <= made_for:
                nlpsol = self._make(translation, options, seconds)
                _made[translation] = (options, seconds, nlpsol)
            answer = nlpsol(**arguments_of(problem, scaled))
            reason = nlpsol.stats()["return_status"]
            point, multipliers = answer["x"].full(), answer["lam_g"].full()
        return ipopt.in_process_reply(reason, point, multipliers, self.options)

    def _make(self, translation: Translation, options: Options, seconds: float) -> casadi.Function:
        settings = QUIET | {"ipopt": ipopt.in_process_options(options, seconds)}
        return casadi.nlpsol("ipopt", "ipopt", translation.nlp(), settings)


def _is_accepted(name: str, value: object) -> bool:
    """CasADi would cut 10.5 down to an integer, so IPOPT reads the option from a file too."""
    x = casadi.SX.sym("x")
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        file = Path(folder, "trial.opt")
        file.write_text(as_option_file({name: value}) if isinstance(value, float) else "")
        trial = QUIET | {"ipopt": {"option_file_name": str(file), name: value}}
        try:
            casadi.nlpsol("trial", "ipopt", {"x": x, "f": x * x}, trial)
        except (RuntimeError, NotImplementedError):
            return False
    return True
