import os
import signal
import subprocess
import sys

import pandas as pd
import pytest

pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")

# A row with more than the base's setup cost waits for a child, as it would for a slow solver.
EXTEND = """
import subprocess, sys

def extend(m):
    if m.S.value > 1000:
        subprocess.run([sys.executable, "-c", "import time; print(flush=True); time.sleep(100)"])
"""


@pytest.mark.parametrize(
    ("name", "arguments", "column"),
    [
        ("SIGTERM", ["batch", "rows.csv", "--base", "paper-fixed", "--jobs", "2"], "status"),
        ("SIGHUP", ["sensitivity", "paper-fixed", "--set", "S=1000"], "status_low"),
    ],
)
def test_a_signal_keeps_the_rows_and_leaves_no_process(tmp_path, name, arguments, column):
    (tmp_path / "slow.py").write_text(EXTEND)
    (tmp_path / "rows.csv").write_text("S\n1\n2\n2000\n3000\n")

    def as_a_background_job():
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGHUP, signal.SIG_DFL)

    # The signal arrives outside the solver, so the one that is quickest to import serves.
    flags = ["--extend=slow.py", "--output=out.csv", "--solver=ipopt-bundled"]
    with subprocess.Popen(
        [sys.executable, "-m", "jels_pyomo", *arguments, *flags],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        preexec_fn=as_a_background_job,
    ) as process:
        for _ in range(2 if "--jobs" in arguments else 1):
            assert process.stdout.readline()
        process.send_signal(getattr(signal, name))
        assert process.wait(timeout=60) == 130
        process.communicate(timeout=30)  # Every descendant holds this pipe open.
    assert set(pd.read_csv(tmp_path / "out.csv")[column]) >= {"optimal", "failed"}
