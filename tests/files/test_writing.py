import datetime
import io
import json
import math
import os
import sys
import tracemalloc
import zipfile
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from python_calamine import CalamineWorkbook

import jels_pyomo as jels
from jels_pyomo.files import delimited, workbook
from jels_pyomo.files.output import encode, save_table, write_atomically
from jels_pyomo.files.terminal import to_terminal
from jels_pyomo.inputs.choices import FORMATS
from tests.helpers import MODELS

LABELS = ["007", "=A1", "'=x", "-5", "a|b *c*", r"\input{x} 5% $_", "Café\nline"]
FRAME = pd.DataFrame({"=sku": LABELS, "P": [math.inf, math.nan, 1 / 3, -2, 4, 5, 6]})
DISCS = MODELS / "brake-discs.toml"
DAY, MOMENT = datetime.date(2024, 2, 29), datetime.datetime(2024, 2, 29, 3, 4, 5)


def objects(**columns):
    return pd.DataFrame({name: pd.Series(cells, dtype=object) for name, cells in columns.items()})


def cells_of(content, sheet="results"):
    return CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_name(sheet).to_python()


def parts_of(content):
    """Parsing is strict, so this fails on what a spreadsheet would refuse to open."""
    with zipfile.ZipFile(io.BytesIO(content)) as book:
        return {name: ElementTree.fromstring(book.read(name)) for name in book.namelist()}


def looks(frame):
    """The number format of each cell of the first row, and each column's width."""
    parts = parts_of(encode(frame, "xlsx"))
    sheet, styles = parts["xl/worksheets/sheet1.xml"], parts["xl/styles.xml"]
    codes = {"0": "General", "3": "#,##0", "4": "#,##0.00"}
    codes |= {f.get("numFmtId"): f.get("formatCode") for f in styles.findall(".//{*}numFmt")}
    by_style = [codes[style.get("numFmtId")] for style in styles.find("{*}cellXfs")]
    widths = [
        float(span.get("width"))
        for span in sheet.find("{*}cols")
        for _ in range(int(span.get("min")), int(span.get("max")) + 1)
    ]
    return [by_style[int(cell.get("s", 0))] for cell in sheet.find("{*}sheetData")[1]], widths


def doubles():
    """Any bits, everyday sizes, and the neighbours of the powers at which notation changes."""
    rng = np.random.default_rng(0)
    powers = np.r_[10.0 ** np.arange(-30, 30), 2.0 ** np.arange(-60, 70)]
    edges = [powers, np.nextafter(powers, 0), [0.0, -0.0, 5e-324, sys.float_info.max, 0.1 + 0.2]]
    numbers = np.concatenate([np.frombuffer(rng.bytes(8000)), *edges])
    return np.r_[numbers[np.isfinite(numbers)], rng.lognormal(0, 12, 3000)]


@pytest.mark.filterwarnings("ignore:.*row 3. no values")
@pytest.mark.parametrize("form", ["csv", "tsv", "xlsx"])
def test_what_is_written_reads_back(tmp_path, form):
    save_table(FRAME, path := tmp_path / f"t.{form}", form)
    pd.testing.assert_frame_equal(jels.read_table(path), FRAME, check_dtype=False)


def test_text_stays_text():
    assert b"\n'=A1,\n" in encode(FRAME, "csv")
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


@pytest.mark.parametrize("form", ["csv", "xlsx", "parquet"])
def test_every_double_reads_back_bit_for_bit(form):
    numbers = doubles()
    content = encode(pd.DataFrame({"x": numbers}), form)
    back = {
        "csv": lambda: list(map(float, content.split()[1:])),
        "xlsx": lambda: [row[0] for row in cells_of(content)[1:]],
        "parquet": lambda: pq.read_table(io.BytesIO(content))["x"].to_pylist(),
    }[form]()
    assert np.array(back).tobytes() == numbers.tobytes()


@pytest.mark.parametrize(("form", "separator"), [("csv", ","), ("tsv", "\t")])
def test_delimited_text_is_what_pandas_writes(monkeypatch, form, separator):
    monkeypatch.setattr(delimited, "_CELLS_AT_ONCE", 5000)
    numbers = np.r_[doubles(), math.inf, -math.inf, math.nan]
    columns = {
        'a "b", c': pd.Series(["a,b", 'say "x"', "a\tb", "two\nlines", " é ", "", None, "null"]),
        "count": pd.Series([1, None, -(2**62)], dtype="Int64"),
        "flag": pd.Series([True, False]),
        "single": pd.Series([0.1, None], dtype="float32"),
        "day": pd.Series(pd.to_datetime([DAY, None])),
        "moment": pd.Series(pd.to_datetime([DAY, MOMENT])),
        "kind": pd.Series(["x", None], dtype="category"),
        "mixed": pd.Series([1, True, 1.0, "one", None, DAY]),
    }
    frame = pd.DataFrame(
        {k: v.take(np.arange(len(numbers)) % len(v)).array for k, v in columns.items()}
    ).assign(x=numbers)
    for part in (frame, frame[["x"]], frame[:0]):
        theirs = part.to_csv(index=False, sep=separator, lineterminator="\n")
        assert encode(part, form).decode().split("\n") == theirs.split("\n")


def test_only_a_file_beyond_ascii_has_a_byte_order_mark(tmp_path):
    for header, last, marked in [("a", "b", False), ("a", "é", True), ("é", "b", True)]:
        save_table(pd.DataFrame({header: ["a", last]}), path := tmp_path / "t.csv", "csv")
        assert path.read_text("utf-8") == "\ufeff" * marked + f"{header}\na\n{last}\n"


def test_a_csv_file_is_never_whole_in_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "_CELLS_AT_ONCE", 1000)
    frame = pd.DataFrame(np.random.default_rng(0).random((10_000, 10)))
    tracemalloc.start()
    save_table(frame, path := tmp_path / "t.csv", "csv")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < path.stat().st_size / 2


def test_a_workbook_keeps_each_cell_as_it_is():
    texts = ["007", "=A1", "1e5", "TRUE", "2024-01-02", "https://example.org", " a ", "#N/A"]
    texts += ["<r>&</r>", "_x0041_", "a\uffffb\ufffe", "a\x00\x01\x1b\rb"]
    kept = [*texts, 1.0, True, 2.5, DAY, MOMENT]
    zoned = MOMENT.replace(tzinfo=datetime.UTC)
    changed = [(math.inf, "inf"), (None, ""), (pd.NA, ""), (2**60, str(2**60)), (zoned, str(zoned))]
    changed += [([1, 0.5], "1 0.5"), (((0, 2), (9, 1)), "0:2 9:1"), ("\ud800", "\ufffd")]
    frame = objects(a=[*kept, *(given for given, _ in changed)])
    content = encode(frame, "xlsx")
    back = [row[0] for row in cells_of(content)[1:]]
    expected = [*kept, *(written for _, written in changed)]
    assert [(type(cell), cell) for cell in back] == [(type(cell), cell) for cell in expected]
    sheet = parts_of(content)["xl/worksheets/sheet1.xml"]
    assert sheet.findall(".//{*}f") == sheet.findall(".//{*}hyperlink") == []


def test_typed_columns_keep_their_types_under_any_index():
    frame = pd.DataFrame(
        {
            "n": pd.array([3, None], "Int64"),
            "day": pd.to_datetime([DAY, None]).as_unit("us"),
            "P": [-math.inf, 2.0],
            "sku": ["1", None],
        },
        index=[7, 7],
    )
    assert cells_of(encode(frame, "xlsx"))[1:] == [[3, DAY, "-inf", "1"], ["", "", 2, ""]]
    back = pd.read_parquet(io.BytesIO(encode(frame, "parquet")))
    pd.testing.assert_frame_equal(back, frame.reset_index(drop=True), check_dtype=False)
    assert cells_of(encode(frame[:0], "xlsx")) == [list(frame)]


@pytest.mark.parametrize("form", FORMATS)
def test_no_character_breaks_a_format(form):
    frame = objects(a=["a\ud800z", "\uffff\ufffe", "\x00\x1b\r"], b=[1, 2, 3])
    frame.columns = pd.Index(["a\udfff", "b\uffff"], dtype=object)
    content = to_terminal(frame, 80).encode() if form == "table" else encode(frame, form)
    if form == "xlsx":
        assert parts_of(content)
        assert cells_of(content)[1][0] == "a\ufffdz"
    elif form == "parquet":
        assert pq.read_table(io.BytesIO(content))[0][0].as_py() == "a\ufffdz"
    else:
        assert ("a\\ud800z" if form == "json" else "a\ufffdz") in content.decode()


@pytest.mark.parametrize(("letter", "most"), [("x", 32_767), ("\U0001f600", 16_383)])
def test_a_label_too_long_for_a_cell_is_cut_with_a_note(letter, most):
    assert cells_of(encode(objects(a=[letter * most]), "xlsx"))[1] == [letter * most]
    with pytest.warns(jels.Notice, match="remark is cut short") as notes:
        content = encode(objects(remark=[letter * (most + 1), letter * 50_000]), "xlsx")
    assert len(notes) == 1
    for (text,) in cells_of(content)[1:]:
        assert text == letter * (len(text) - 3) + "..."
        assert len(text.encode("utf-16-le")) == 2 * 32_767


def test_the_header_is_bold_frozen_and_filtered():
    parts = parts_of(encode(FRAME, "xlsx"))
    sheet, styles = parts["xl/worksheets/sheet1.xml"], parts["xl/styles.xml"]
    pane = sheet.find(".//{*}pane")
    assert (pane.get("state"), pane.get("topLeftCell")) == ("frozen", "A2")
    assert sheet.find("{*}autoFilter").get("ref") == "A1:B8"
    style = styles.find("{*}cellXfs")[int(sheet.find(".//{*}c").get("s"))]
    assert styles.find("{*}fonts")[int(style.get("fontId"))].find("{*}b") is not None


@pytest.mark.parametrize(
    ("cells", "code", "widest"),
    [
        ([37350.011, 5.123456], "#,##0.000", "37,350.011"),
        ([1234567.891, 0, math.inf], "#,##0.00", "1,234,567.89"),
        ([5000.0, 12.0], "#,##0", "5,000"),
        ([0.1, 0.25], "#,##0.00", "0.25"),
        ([9000.5] * 999 + [0.00012345678], "#,##0.0000000", "9,000.5000000"),
        ([9000.5] * 999 + [-4e-9], "General", "-4.00000E-09"),
        ([1e300], "General", "1.00E+300"),
        ([2024] * 999 + [12345678901], "General", "12345678901"),
        (pd.to_datetime([DAY]), "yyyy-mm-dd", "2024-02-29"),
        (pd.to_datetime([MOMENT]), "yyyy-mm-dd hh:mm:ss", "2024-02-29 03:04:05"),
        (["a label of some length"], "General", "a label of some length"),
        (["x" * 500], "General", "x" * 59),
    ],
)
def test_a_column_shows_its_smallest_number_and_fits_its_widest(cells, code, widest):
    codes, (width,) = looks(pd.DataFrame({"a": cells}))
    assert codes == [code]
    assert len(widest) < width < len(widest) + 7


def test_a_format_reaches_no_other_column():
    frame = pd.DataFrame([[5.0, 1e-9, 5.0, 1e-9]], columns=["*", "a", "b", "b"])
    assert looks(frame)[0] == ["General"] * 4
    assert cells_of(encode(frame, "xlsx")) == [list(frame), [5, 1e-9, 5, 1e-9]]


def test_a_table_too_large_for_a_sheet_is_refused_before_solving(command, tmp_path, monkeypatch):
    with pytest.raises(jels.InputError, match="holds 16,384 columns, not 16,385"):
        encode(pd.DataFrame(np.zeros((1, 16_385))), "xlsx")
    for name in ("solve_table", "solve_products", "sweep"):
        monkeypatch.setattr(jels, name, lambda *_, **__: pytest.fail("it began to solve"))
    out = ["-o", tmp_path / "out.xlsx"]
    code, _, said = command("sweep", DISCS, "--vary=S=1:2:1024", "--vary=F=1:2:1024", *out)
    assert (code, "holds 1,048,575 rows, not 1,048,576" in said) == (2, True)
    monkeypatch.setattr(workbook, "_COLUMNS", 20)
    for name in ("batch", "products"):
        code, _, said = command(name, MODELS / "products.csv", "--base", DISCS, *out)
        assert (code, "a sheet holds 20 columns" in said) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "recorded"),
    [
        (
            ["solve", DISCS, "--set", "S=500", "--set", "P=inf", "--no-certify"],
            {"input": DISCS.name, "setup_cost": 500, "production_rate": "inf", "--certify": False}
            | {"--regime": "coordinated", "--method": "search", "--solver": "ipopt"},
        ),
        (
            ["compare", "paper-fixed", "--formulation", "interval", "--no-certify"],
            {"input": "paper-fixed", "--moments": "mean", "--regime": None},
        ),
        (["share", DISCS, "--method", "direct"], {"--solver": None, "setup_cost": 1800}),
        (["sweep", DISCS, "--vary", "S=1,2", "--method", "direct"], {"--vary": "S=1,2"}),
        (["sensitivity", DISCS, "--method", "direct"], {"--change": 0.1, "setup_cost": 1800}),
        (
            ["batch", MODELS / "products.csv", "--base", DISCS, "--method", "direct"],
            {"input": "products.csv", "--base": DISCS.name, "setup_cost": 1800, "--output": None},
        ),
        (
            ["products", MODELS / "products.csv", "--base", DISCS, "--buyer-space", "1e6"],
            {"--buyer-space": 1e6, "--vendor-space": None, "--method": None, "setup_cost": 1800},
        ),
        (["buyers", MODELS / "buyers.csv", "--base", DISCS], {"--frequencies": "common"}),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_a_workbook_records_its_run(command, tmp_path, arguments, recorded):
    path = tmp_path / "out.xlsx"
    assert command(*arguments, "-o", path)[0] == 0
    content = path.read_bytes()
    assert CalamineWorkbook.from_filelike(io.BytesIO(content)).sheet_names == ["results", "about"]
    rows = cells_of(content, "about")
    assert rows[:2] == [["jels_pyomo", jels.__version__], ["command", f"jels {arguments[0]}"]]
    assert {name: dict(rows).get(name) for name in recorded} == recorded


def test_parquet_has_one_type_in_a_column():
    frame = objects(
        mixed=["007", 7, None],
        flags=[True, 2, None],
        days=[DAY, None, DAY],
        times=[DAY, MOMENT, None],
        numbers=[1, 2.5, None],
        huge=[2**70, 1, None],
        sizes=[(1 / 3, 2.0), None, [4.0]],
        pairs=[((0, 2), (9, 1.5)), None, None],
        either=[((0, 2),), "0:3", math.nan],
    )
    assert pq.read_table(io.BytesIO(encode(frame, "parquet"))).to_pydict() == {
        "mixed": ["007", "7", None],
        "flags": ["True", "2", None],
        "days": [DAY, None, DAY],
        "times": ["2024-02-29", "2024-02-29 03:04:05", None],
        "numbers": [1, 2.5, None],
        "huge": [str(2**70), "1", None],
        "sizes": [[1 / 3, 2], None, [4]],
        "pairs": ["0:2 9:1.5", None, None],
        "either": ["0:2", "0:3", None],
    }


def test_parquet_renames_a_repeated_header_with_a_note():
    with pytest.warns(jels.Notice, match=r"another column a is written as a\.2"):
        content = encode(pd.DataFrame([[1, 2, 3]], columns=["a", "a", "a.1"]), "parquet")
    assert pq.read_table(io.BytesIO(content)).to_pylist() == [{"a": 1, "a.2": 2, "a.1": 3}]


def test_a_command_writes_the_same_to_parquet_as_to_json(command, tmp_path):
    sweep = ["sweep", "equal-shipments", "--vary", "shipment_policy=equal,free"]
    path = tmp_path / "out.parquet"
    assert command(*sweep, "-o", path)[0] == 0
    assert pq.read_table(path).to_pylist() == json.loads(command(*sweep, "--format", "json")[1])


def test_parquet_is_refused_before_solving_without_a_file_or_pyarrow(
    command, tmp_path, monkeypatch
):
    monkeypatch.setattr(jels, "solve", lambda *_, **__: pytest.fail("it began to solve"))
    code, _, said = command("solve", DISCS, "--format", "parquet")
    assert (code, "needs --output FILE" in said) == (2, True)
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    code, _, said = command("solve", DISCS, "-o", tmp_path / "out.parquet")
    assert (code, 'pip install ".[parquet]"' in said) == (2, True)


def test_a_tilde_is_the_home_folder(command, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    sweep = ["sweep", DISCS, "--vary", "S=1,2", "--method", "direct"]
    assert command(*sweep, "--output=~/a.csv", "--plot=~/a.svg")[0] == 0
    assert command("export", DISCS, "--output=~/a.tex")[0] == command("init", "~/a.toml")[0] == 0
    assert {path.name for path in tmp_path.glob("a.*")} == {"a.csv", "a.svg", "a.tex", "a.toml"}
    code, _, said = command("batch", "~/a.csv", "-o", tmp_path / "a.csv")
    assert (code, "is also an input" in said) == (2, True)
