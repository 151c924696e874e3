"""Toy parts and the manual's are added to a copy of the package, where the `with_` files run."""

import ast
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from jels_pyomo.parts import ADDED, ADDED_REPORTS
from tests.helpers import ROOT

HERE = Path(__file__).parent


def test_a_part_is_one_file_and_one_line(tmp_path):
    parts = shutil.copytree(ROOT / "jels_pyomo", tmp_path / "jels_pyomo") / "parts"
    toys = [Path(shutil.copy(toy, parts)).stem for toy in sorted(HERE.glob("toy_*.py"))]
    manual = (ROOT / "docs" / "parts.md").read_text(encoding="utf-8")
    (parts / "unloading.py").write_text(re.findall(r"(?s)```python\n(.*?)```", manual)[0])
    listing = parts / "__init__.py"
    last = '    "max_shipments",\n'
    lines = "".join(f'    "{name}",\n' for name in [*toys, "unloading"])
    listing.write_text(listing.read_text().replace(last, last + lines))
    tests = [shutil.copy(file, tmp_path) for file in HERE.glob("with_*.py")]
    shutil.copy(ROOT / "tests" / "data" / "formats" / "result.pickle", tmp_path)
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-W", "error", "--tb=short", *tests],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert run.returncode == 0, run.stdout + run.stderr


def test_only_the_simulation_and_fit_know_a_part_by_name():
    names = {name for part in ADDED for name in (part.name, *(f.name for f in part.fields))}
    names |= set(ADDED_REPORTS)
    allowed = ("parts/", "studies/simulation/", "studies/fitting/", "files/fitted.py")
    found = set()
    for file in (ROOT / "jels_pyomo").rglob("*.py"):
        if not (place := file.relative_to(ROOT / "jels_pyomo").as_posix()).startswith(allowed):
            for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
                word = node.attr if isinstance(node, ast.Attribute) else getattr(node, "value", "")
                if isinstance(word, str) and word in names:
                    found.add((place, word))
    # The backlog is one of the model's quantities too.
    assert found == {("model/quantities.py", "backlog"), ("model/components.py", "backlog")}
