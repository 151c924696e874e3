"""A toy part and the manual's are added to a copy of the package, where `with_toy.py` is run."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from tests.helpers import ROOT

HERE = Path(__file__).parent


def test_a_part_is_one_file_and_one_line(tmp_path):
    parts = shutil.copytree(ROOT / "jels_pyomo", tmp_path / "jels_pyomo") / "parts"
    shutil.copy(HERE / "toy_material.py", parts)
    manual = (ROOT / "docs" / "parts.md").read_text(encoding="utf-8")
    (parts / "unloading.py").write_text(re.findall(r"(?s)```python\n(.*?)```", manual)[0])
    listing = parts / "__init__.py"
    last = '    "max_shipments",\n'
    listing.write_text(listing.read_text().replace(last, f'{last}"toy_material", "unloading",\n'))
    shutil.copy(HERE / "with_toy.py", tmp_path)
    shutil.copy(ROOT / "tests" / "data" / "formats" / "result.pickle", tmp_path)
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-W", "error", "--tb=short", "with_toy.py"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert run.returncode == 0, run.stdout + run.stderr
