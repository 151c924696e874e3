import subprocess
import sys

SCRIPT = """
import sys
import jels_pyomo as jels

def loaded():
    routes = [name for name in sys.modules if name.startswith("jels_pyomo.solvers.routes.")]
    return {name.rpartition(".")[2] for name in routes} | ({"casadi"} & set(sys.modules))

p = jels.example("paper-fixed")
jels.solve(p, method="direct")
assert not loaded(), loaded()
jels.solve(p, solver="ipopt-bundled")
assert {"bundled", "casadi"} <= loaded(), loaded()
assert loaded().isdisjoint({"cyipopt", "executable", "maingo", "plugins", "scip"}), loaded()
"""


def test_a_solvers_modules_are_imported_only_when_it_is_used():
    run = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, timeout=90)
    assert run.returncode == 0, run.stderr
