"""An `ipopt` executable, spoken to in AMPL's file formats."""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from pyomo.opt.plugins.sol import ResultsReader_sol
from pyomo.repn.plugins.nl_writer import NLWriter

from jels_pyomo.errors import SolverUnavailableError
from jels_pyomo.solvers.base import DEFAULT_SECONDS, Options, Reply, Solver, Status
from jels_pyomo.solvers.problem import Problem
from jels_pyomo.solvers.routes import ipopt
from jels_pyomo.solvers.routes.options import (
    as_option_file,
    normalised,
    refuse_add_ons,
    refused_option,
)
from jels_pyomo.solvers.routes.pyomo import status_of_results
from jels_pyomo.solvers.scaled_model import scaled_model
from jels_pyomo.solvers.scaling import Scaled

_GRACE_SECONDS = 1.0
_OBJECTION = re.compile("OPTION_INVALID|EXIT: (Invalid option|Library loading)")


def _idaes_folder() -> Path:
    """Where `idaes get-extensions` puts its solvers and their libraries."""
    usual = Path.home() / ".idaes"
    if os.name == "nt":
        usual = Path(os.environ.get("LOCALAPPDATA", ""), "idaes")
    return Path(os.environ.get("IDAES_DATA", usual), "bin")


def find_executable() -> str | None:
    return shutil.which("ipopt") or shutil.which("ipopt", path=_idaes_folder())


def _environment_for(executable: Path) -> dict[str, str]:
    """Without AMPL's variables for options, and with the library path that IDAES sets."""
    stray = ("ipopt_options", "pounce_options")
    environment = {k: v for k, v in os.environ.items() if k.lower() not in stray}
    folder = _idaes_folder().resolve()
    if folder in (executable.parent.resolve(), executable.resolve().parent):
        for name in ["PATH"] if os.name == "nt" else ["LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"]:
            environment[name] = os.pathsep.join(filter(None, [environment.get(name), str(folder)]))
    return environment


class ExecutableIpopt(Solver):
    """Runs in a folder of its own, so it reads no stray ipopt.opt and leaves no files."""

    def __init__(self, options: Options, verbose: bool) -> None:
        super().__init__(normalised(options), verbose)
        found = find_executable()
        cure = "put one on PATH, or run: pip install idaes-pse && idaes get-extensions"
        if found is None:
            raise SolverUnavailableError(f"there is no ipopt executable; {cure}")
        self._path = str(Path(found).absolute())
        self._environment = _environment_for(Path(self._path))
        try:
            said = subprocess.check_output(
                [self._path, "-v"], text=True, timeout=10, env=self._environment
            )
            self.label = f"{' '.join(said.split()[:2])} (executable)"
        except (OSError, subprocess.SubprocessError) as error:
            raise SolverUnavailableError(f"{found} does not run; {cure}") from error

    def run(self, problem: Problem, scaled: Scaled, seconds: float) -> Reply:
        seconds = DEFAULT_SECONDS if seconds == float("inf") else seconds
        m = scaled_model(problem, scaled)
        # Older executables know no max_wall_time.
        options = ipopt.OPTIONS | {"max_cpu_time": seconds} | self.options
        with tempfile.TemporaryDirectory() as folder:
            with Path(folder, "problem.nl").open("w", newline="") as stream:
                written = NLWriter().write(m, stream, linear_presolve=False)
            # The command line takes only some of IPOPT's options.
            Path(folder, "ipopt.opt").write_text(as_option_file(options))
            try:
                done = subprocess.run(
                    [self._path, "problem.nl", "-AMPL"],
                    cwd=folder,
                    env=self._environment,
                    capture_output=True,
                    timeout=seconds + _GRACE_SECONDS,
                )
            except subprocess.TimeoutExpired:
                return Reply(Status.STOPPED, "the time limit was reached")
            log = (done.stdout + done.stderr).decode(errors="replace")
            if self.verbose:
                print(log)
            solution_file = Path(folder, "problem.sol")
            if not solution_file.exists():
                self._raise_for_refused_option(log)
                return Reply(Status.FAILED, f"exit code {done.returncode}: {log.strip()[-200:]}")
            results = ResultsReader_sol()(str(solution_file))
        status, reason = status_of_results(results)
        if status is Status.FAILED and _OBJECTION.search(log):
            self._raise_for_refused_option(log)
        if not len(results.solution) or not results.solution(0).variable:
            return Reply(Status.FAILED if status is Status.CONVERGED else status, reason)
        for position, variable in enumerate(written.variables):
            value = results.solution(0).variable[f"v{position}"]["Value"]
            variable.set_value(value, skip_validation=True)
        return Reply(status, reason, [x.value for x in m.x.values()])

    def _raise_for_refused_option(self, log: str) -> None:
        """IPOPT's objection names the option, unless a library is missing."""
        for name, value in self.options.items():
            if re.search(rf'(?i)("|option:? ){re.escape(name)}\b', log):
                raise refused_option("IPOPT", name, value)
        refuse_add_ons("IPOPT", self.options)
