import json
import math
import os

import pandas as pd
import pytest
from openpyxl import load_workbook

import jels_pyomo as jels
from jels_pyomo.files.output import encode, save_table, write_atomically
from jels_pyomo.files.terminal import to_terminal

LABELS = ["007", "=A1", "'=x", "-5", "a|b *c*", r"\input{x} 5% $_", "Café\nline"]
FRAME = pd.DataFrame({"=sku": LABELS, "P": [math.inf, math.nan, 1 / 3, -2, 4, 5, 6]})


@pytest.mark.filterwarnings("ignore:.*row 3. no values")
@pytest.mark.parametrize("form", ["csv", "tsv", "xlsx"])
def test_what_is_written_reads_back(tmp_path, form):
    save_table(FRAME, path := tmp_path / f"t.{form}", form)
    pd.testing.assert_frame_equal(jels.read_table(path), FRAME, check_dtype=False)


def test_text_stays_text(tmp_path):
    assert b"\n'=A1,\n" in encode(FRAME, "csv")
    save_table(FRAME, tmp_path / "t.xlsx", "xlsx")
    assert {cell.data_type for cell in load_workbook(tmp_path / "t.xlsx").active["A"]} == {"s"}
    assert rb"\textbackslash{}input\{x\} 5\% \$\_ & 5 \\" in encode(FRAME, "latex")
    assert rb"| a\|b \*c\* | 4 |" in encode(FRAME, "markdown")
    assert "\x1b" not in to_terminal(FRAME.assign(note="\x1b[2J"), 80)


def test_json_is_strict():
    rows = json.loads(encode(FRAME, "json"), parse_constant=pytest.fail)
    assert [row["P"] for row in rows[:3]] == ["inf", None, 1 / 3]


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    write_atomically(path := tmp_path / "t.csv", b"old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(jels.InputError, match="No space"):
        write_atomically(path, b"new")
    assert [(file, file.read_bytes()) for file in tmp_path.iterdir()] == [(path, b"old")]
