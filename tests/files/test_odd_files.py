"""Files that are too large, or are not quite what their names say."""

import datetime
import io
import zipfile

import pandas as pd
import pyarrow as pa
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from pyarrow import parquet

import jels_pyomo as jels
from jels_pyomo.files.formats import to_markdown
from jels_pyomo.files.reading import cells, delimited, grid, ods
from tests.files.test_file_kinds import SCENARIO, with_xml, workbook

pytestmark = pytest.mark.filterwarnings("ignore::jels_pyomo.Notice")


def test_parquet_keeps_its_labels():
    frame = pd.DataFrame({"demand": [100, 200]}, index=["Pin", "Nut"])
    assert jels.read_table(io.BytesIO(frame.to_parquet()))["index"].tolist() == ["Pin", "Nut"]
    numbered = frame.set_axis([7, 3]).to_parquet()
    assert list(jels.read_table(io.BytesIO(numbered))) == ["demand"]
    table = pa.table({"sku": [2**60 + 1, None], "demand": [100, 200]})
    parquet.write_table(table, content := io.BytesIO())
    frame = jels.read_table(io.BytesIO(content.getvalue()))
    assert (frame["sku"].tolist(), frame["demand"][0]) == ([2**60 + 1, ""], 100)


def test_markdown_reads_back():
    labels = ["A|B", "R&D", '"Big" one', '"open', r"a\|b *c*", "x\\", "'=x", "<b>", "a, b; c"]
    frame = pd.DataFrame({"R&D | sku": labels, "demand": range(100, 109)})
    found = jels.read_table(io.StringIO(to_markdown(frame)))
    assert found.to_dict("list") == frame.to_dict("list")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("start", ["<html><body>", "\n", '<?xml version="1.0"?>'])
def test_a_web_page_named_xls_is_called_one(saved, start, encoding):
    page = f"{start}<TABLE><tr><td>demand</td></tr><tr><td>5</td></tr></TABLE>"
    with pytest.raises(jels.InputError, match=r"web page or XML.* save it as \.xlsx"):
        jels.read_table(saved(page.encode(encoding), "t.xls"))


@pytest.mark.parametrize("rename", [str.upper, str.lower, lambda name: name.replace("/", "\\")])
def test_the_names_in_a_zip_may_have_backslashes_or_another_case(rename):
    file = workbook(change=lambda sheet: setattr(sheet["A2"], "value", "Pin"))
    with zipfile.ZipFile(file) as old, zipfile.ZipFile(content := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(rename(name), old.read(name))
    frame = jels.read_table(io.BytesIO(content.getvalue()))
    assert (frame["sku"][0], frame["demand"].tolist()) == ("Pin", [1000, 2500, 4000])


def test_a_macro_sheet_is_passed_over():
    kind = "http://schemas.microsoft.com/office/2006/relationships/xlMacrosheet"
    link = f'<Relationship Id="m" Type="{kind}" Target="macrosheets/sheet1.xml"/></Relationships>'
    sheet = '<sheets><sheet xmlns:r="r" name="Macro1" sheetId="9" r:id="m"/>'
    file = with_xml(workbook(), lambda xml: xml.replace("<sheets>", sheet), "xl/workbook.xml")
    file = with_xml(
        file, lambda xml: xml.replace("</Relationships>", link), "xl/_rels/workbook.xml.rels"
    )
    assert jels.read_table(file)["demand"].tolist() == [1000, 2500, 4000]


def test_dates_may_count_from_1904():
    day = datetime.datetime(2024, 3, 1)
    file = workbook(
        [["checked", "demand"], [day, 5]], lambda s: setattr(s.parent, "epoch", CALENDAR_MAC_1904)
    )
    assert jels.read_table(file)["checked"][0] == day


def test_a_no_break_space_in_yaml_is_a_space(saved):
    text = "".join(f"{k}\xa0:\xa0{v}\n" for k, v in SCENARIO.to_dict().items())
    assert jels.load(saved(text, "s.yaml")) == jels.load(io.StringIO(text)) == SCENARIO


def test_a_fault_in_yaml_names_its_line_and_the_cure(saved):
    with pytest.raises(jels.InputError, match=r"line 2, 'P:8000'; .* a space after the colon"):
        jels.load(saved("D: 1\nP:8000\nS: 4\n", "s.yaml"))


@pytest.mark.parametrize("nested", [False, True])
def test_parquet_is_measured_with_its_repeated_text_unpacked(monkeypatch, nested):
    text = ["x" * 10_000] if nested else "x" * 10_000
    content = pd.DataFrame({"note": [text] * 500, "demand": 5}).to_parquet()
    assert len(jels.read_table(io.BytesIO(content))) == 500
    monkeypatch.setattr(grid, "MOST_BYTES", 10**6)
    with pytest.raises(jels.InputError, match="unpacks to more than 1 MB"):
        jels.read_table(io.BytesIO(content))


def repeated(rows, down, across):
    value = 'office:value-type="float" office:value="1"'
    cell = f'<t:table-cell t:number-columns-repeated="{across}" {value}/>'
    row = f'<t:table-row t:number-rows-repeated="{down}">{cell}</t:table-row>'
    table = f'<t:table t:name="s">{row * rows}</t:table>'
    body = f"<t:body><t:spreadsheet>{table}</t:spreadsheet></t:body>"
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", f'<t:all xmlns:t="t" xmlns:office="o">{body}</t:all>')
    return io.BytesIO(content.getvalue())


@pytest.mark.parametrize(
    ("shape", "words"),
    [
        ((30, 1000, 1000), "over 20,000,000 cells"),
        ((1, 19_000_000, 1), "limit is 5,000,000"),
        ((1, 1, 19_000_000), "limit is 16,384"),
    ],
)
def test_ods_past_a_limit_is_refused_before_any_cell_is_filled(monkeypatch, shape, words):
    monkeypatch.delattr(ods, "formatted")
    with pytest.raises(jels.InputError, match=words):
        jels.read_table(repeated(*shape))


def test_ods_with_too_many_cells_is_refused_unparsed(monkeypatch):
    monkeypatch.setattr(ods, "_MOST_CELLS", 10)
    monkeypatch.delattr(ods, "ElementTree")
    with pytest.raises(jels.InputError, match="over 10 cells"):
        jels.read_table(repeated(11, 1, 1))


def test_text_past_a_limit_is_refused_from_its_start(monkeypatch):
    monkeypatch.setattr(delimited, "_START", 100_000)
    monkeypatch.setattr(delimited, "MOST_CELLS", 100_000)
    with pytest.raises(jels.InputError, match="over 16,384 columns"):
        jels.read_table(io.StringIO("D,S\n" + "1," * 60_000))
    with pytest.raises(jels.InputError, match="over 100,000 cells"):
        jels.read_table(io.StringIO("D,S\n" + "1,2\n" * 60_000))
    assert len(jels.read_table(io.StringIO("D,S\n" + "1,2,,,,,,,,\n" * 12_000))) == 12_000


def test_running_out_of_memory_is_one_line(saved, command, monkeypatch):
    def exhaust(*_):
        raise MemoryError

    monkeypatch.setattr(cells, "_workbook", exhaust)
    code, out, error = command("check", saved(workbook().getvalue(), "t.xlsx"))
    assert (code, out, error.count("\n")) == (3, "", 1)
    assert "out of memory; split the table" in error
