"""Encodings, workbooks, JSON, Parquet and archives, and the limits on them."""

import bz2
import gzip
import io
import lzma
import zipfile
from unittest import mock

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

from jaxts.reading import delimited, limits
from jaxts.reading.conversion import as_floats
from jaxts.tables import SeriesWarning, TableError
from tests.support.dialects import workbook, zipped

pytestmark = pytest.mark.filterwarnings("error")

FRAME = pd.DataFrame({"café": [1.234, None, 3]}, pd.date_range("2020", periods=3, freq="MS"))
TEXT = "date,café\n2020-01,1.234\n2020-02,\n2020-03,3\n"
SHEET = [["date", "café"], ["2020-01", 1.234], ["2020-02", ""], ["2020-03", 3]]
COVER = [["Updated", "2024-05-01"], ["Version", 2]]
EXPECTED = {"café": ("2020-01-01", "monthly", [1.234, None, 3])}
RECORDS = FRAME.reset_index(names="date")

FORMATS = {
    **{name: TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-32", "cp1252")},
    **{module.__name__: module.compress(TEXT.encode()) for module in (gzip, bz2, lzma)},
    "zip": zipped({"a/data.csv": TEXT, "__MACOSX/._data.csv": "\0", "README": "Read me."}),
    "workbook": workbook({"Cover": COVER, "Empty": [], "Data": SHEET}),
    "zipped workbook": zipped({"data.xlsx": workbook({"Data": SHEET})}),
    "parquet with an index": FRAME.to_parquet(),
    "records": RECORDS.to_json(orient="records", date_format="iso"),
    "lines": RECORDS.to_json(orient="records", lines=True, date_format="iso"),
    "wrapped": f'{{"rows": 3, "data": {RECORDS.to_json(orient="records", date_format="iso")}}}',
    **{way: FRAME.to_json(orient=way, date_format="iso") for way in ("columns", "index", "split")},
}


@pytest.mark.parametrize("name", FORMATS)
def test_formats_are_told_by_their_contents(read, name):
    assert read(FORMATS[name]) == EXPECTED


def test_another_script_needs_its_encoding(read):
    content = TEXT.replace("café", "цена").encode("cp1251")
    with pytest.raises(TableError, match=r"line 1 .*--encoding"):
        read(content)
    assert list(read(content, encoding="cp1251")) == ["цена"]


def test_two_sheets_of_series_need_a_choice(read):
    content = workbook({"Cover": COVER, "Old": [*SHEET, ["2020-04", 4]], "New": SHEET})
    with pytest.raises(TableError, match=r"'Old', 'New'.*--sheet"):
        read(content)
    assert read(content, sheet="new") == read(content, sheet=3) == EXPECTED
    with pytest.raises(TableError, match="no sheet 'Next'"):
        read(content, sheet="Next")


def test_a_faulty_sheet_does_not_lose_to_a_cover(read):
    content = workbook({"Cover": COVER, "Data": [*SHEET, ["2020-04", "oops"], ["2020-05", 5]]})
    with pytest.raises(TableError, match="sheet 'Data': row 5, column 'café': 'oops'"):
        read(content)


def test_true_numbers_stand_beside_typed_commas(read):
    found = read(workbook({"Data": [*SHEET, ["2020-04", "4,5"]]}))
    assert found["café"][2] == [1.234, None, 3, 4.5]


def test_a_formula_with_an_error_is_missing_aloud(read):
    content = io.BytesIO()
    with pd.ExcelWriter(content, engine="xlsxwriter") as writer:
        FRAME.to_excel(writer)
        writer.sheets["Sheet1"].write_formula("B3", "=1/0", None, "#DIV/0!")
    with pytest.warns(SeriesWarning, match="an error, in cell B3"):
        assert read(content.getvalue()) == EXPECTED


@pytest.mark.parametrize(
    ("limit", "size", "content", "message"),
    [
        ("BYTES", 20, TEXT, "20 bytes;"),
        ("BYTES", 999, gzip.compress(b"1\n" * 999), "bytes when unpacked"),
        ("BYTES", 999, zipped({"a.csv": "1\n" * 999}), "bytes when unpacked"),
        ("CELLS", 7, TEXT, "7 cells"),
        ("CELLS", 5, FORMATS["parquet with an index"], "5 cells"),
        ("COLUMNS", 1, TEXT, "1 columns"),
        ("SERIES_PERIODS", 2, TEXT, "series 'café'.* 2 periods"),
        ("TOTAL_PERIODS", 5, "t,a,b / 1,1,1 / 2,1,1 / 3,1,1", "periods in all"),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isupper() else "",
)
def test_limits(read, monkeypatch, limit, size, content, message):
    monkeypatch.setattr(limits, limit, size)
    with pytest.raises(TableError, match=f"{message}"):
        read(content)


def test_a_stray_cell_does_not_allocate_a_whole_sheet(read):
    archive = zipfile.ZipFile(io.BytesIO(workbook({"Data": SHEET})))
    files = {
        name: archive.read(name).replace(b'"B4"', b'"XFD1048576"') for name in archive.namelist()
    }
    with pytest.raises(TableError, match="reaches XFD1048576"):
        read(zipped(files))


def test_a_warning_raised_as_an_error_is_not_taken_for_damage(read):
    with mock.patch("jaxts.reading.workbook.CalamineWorkbook") as book:
        book.from_filelike.side_effect = DeprecationWarning("a default will change")
        with pytest.raises(DeprecationWarning, match="a default will change"):
            read(FORMATS["workbook"])


def test_a_slice_of_text_with_gaps_converts_whole():
    cells = pa.array(["sales", "", "1.25", "NA", "20.5", "300.75"])[1:]
    assert_array_equal(as_floats(cells), [np.nan, 1.25, np.nan, 20.5, 300.75])


def test_a_mistyped_year_does_not_allocate_a_calendar(read):
    with pytest.raises(TableError, match="jump from 2020-01-01T00:00:01 to 9020"):
        read("t,x / 2020-01-01T00:00:00,1 / 2020-01-01T00:00:01,2 / 9020-01-01T00:00:02,3")


def test_a_large_file_takes_the_fast_parser_and_reads_exactly(collect, monkeypatch):
    names = [f"s{number}" for number in range(2100)]
    days = pd.date_range("2020-01-01", periods=100).strftime("%Y-%m-%d")
    table = pd.MultiIndex.from_product([days, names], names=["ds", "unique_id"]).to_frame()
    table["y"] = [row / 7 if row % 1000 else None for row in range(len(table))]
    monkeypatch.setattr(delimited, "grid_of_rows", None)
    series = collect(table.to_csv(index=False).encode()).series
    found = pd.DataFrame({one.name: one.values for one in series})
    assert found.equals(pd.DataFrame(table["y"].to_numpy().reshape(100, -1), columns=names))
