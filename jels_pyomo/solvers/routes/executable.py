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
from jels_pyomo.solvers.base import DEFAULT_SECONDS, Options, Reply, Solver, Status, refused_option
from jels_pyomo.solvers.problem import Problem
from jels_pyomo.solvers.routes import ipopt
from jels_pyomo.solvers.routes.pyomo import status_of_results
from jels_pyomo.solvers.scaled_model import scaled_model
from jels_pyomo.solvers.scaling import Scaled

_GRACE_SECONDS = 1.0


def find_executable() -> str | None:
    """On PATH, or where `idaes get-extensions` puts it."""
    usual = Path.home() / ".idaes"
    if os.name == "nt":
        usual = Path(os.environ.get("LOCALAPPDATA", ""), "idaes")
    idaes_folder = Path(os.environ.get("IDAES_DATA", usual), "bin")
    return shutil.which("ipopt") or shutil.which("ipopt", path=idaes_folder)


class ExecutableIpopt(Solver):
    """Runs in a folder of its own, so it reads no stray ipopt.opt and leaves no files."""

    def __init__(self, options: Options, verbose: bool) -> None:
        super().__init__(options, verbose)
        found = find_executable()
        cure = "put one on PATH, or run: pip install idaes-pse && idaes get-extensions"
        if found is None:
            raise SolverUnavailableError(f"there is no ipopt executable; {cure}")
        self._path = str(Path(found).absolute())
        try:
            said = subprocess.check_output([self._path, "-v"], text=True, timeout=10)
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
            command = [self._path, "problem.nl", "-AMPL", *(f"{k}={v}" for k, v in options.items())]
            try:
                done = subprocess.run(
                    command, cwd=folder, capture_output=True, timeout=seconds + _GRACE_SECONDS
                )
            except subprocess.TimeoutExpired:
                return Reply(Status.STOPPED, "the time limit was reached")
            log = (done.stdout + done.stderr).decode(errors="replace")
            if self.verbose:
                print(log)
            self._raise_for_refused_option(log)
            solution_file = Path(folder, "problem.sol")
            if not solution_file.exists():
                return Reply(Status.FAILED, f"exit code {done.returncode}: {log.strip()[-200:]}")
            results = ResultsReader_sol()(str(solution_file))
        status, reason = status_of_results(results)
        if not len(results.solution) or not results.solution(0).variable:
            return Reply(Status.FAILED if status is Status.CONVERGED else status, reason)
        for position, variable in enumerate(written.variables):
            value = results.solution(0).variable[f"v{position}"]["Value"]
            variable.set_value(value, skip_validation=True)
        return Reply(status, reason, [x.value for x in m.x.values()])

    def _raise_for_refused_option(self, log: str) -> None:
        objections = re.findall(r"(?im)^.*(?:unknown|invalid|not a valid|failed to set).*$", log)
        for name, value in self.options.items():
            if any(re.search(rf"\b{re.escape(name)}\b", line) for line in objections):
                raise refused_option("IPOPT", name, value)
