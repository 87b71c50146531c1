import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from jaxts import tables
from tests.support.shared import shared_file

LONG = """unique_id,ds,y
a,2020-01,1.5
a,2020-02,2
a,2020-03,3
b,2020-01,4
b,2020-02,
b,2020-03,6
"""
WIDE = "date,a,b\n2020-01,1.5,4\n2020-02,2,\n2020-03,3,6\n"
EXPECTED = pd.DataFrame(
    {
        "unique_id": list("aaabbb"),
        "ds": np.array(["2020-01", "2020-02", "2020-03"] * 2, "M8[us]"),
        "y": [1.5, 2, 3, 4, np.nan, 6],
    }
)


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return tables.read(path)

    return read


def each_line(text, change):
    return "".join(change(line) + "\n" for line in text.splitlines())


def reversed_rows(text):
    header, *rows = text.splitlines()
    return "\n".join([header, *rows[::-1]])


def numbered(text):
    return "".join(f"{row or ''},{line}\n" for row, line in enumerate(text.splitlines()))


SAME_TABLE = {
    "as it is": lambda text: text,
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "semicolons": lambda text: text.replace(",", ";"),
    "tabs": lambda text: text.replace(",", "\t"),
    "padding": lambda text: text.replace(",", " , "),
    "quotes": lambda text: each_line(text, lambda line: '"' + line.replace(",", '","') + '"'),
    "trailing separator": lambda text: text.replace("\n", ",\n"),
    "blank lines": lambda text: "\n" + text.replace("\n", "\n\n") + ",,\n",
    "row order": reversed_rows,
    "row numbers": numbered,
    "month ends": lambda text: (
        text.replace("-01,", "-01-31,").replace("-02,", "-02-29,").replace("-03,", "-03-31,")
    ),
    "compact months": lambda text: text.replace("2020-", "2020"),
    "marked missing": lambda text: text.replace(",\n", ",N/A\n"),
}


@pytest.mark.parametrize("text", [LONG, WIDE], ids=["long", "wide"])
@pytest.mark.parametrize("change", SAME_TABLE)
def test_ordinary_forms_give_the_same_table(read, text, change):
    assert_frame_equal(read(SAME_TABLE[change](text)), EXPECTED)


@pytest.mark.parametrize("header", ["Unique ID,DS,Y", "series,date,value", "shop,when,sales"])
def test_long_columns_are_found_by_name_or_content(read, header):
    assert_frame_equal(read(LONG.replace("unique_id,ds,y", header)), EXPECTED)


def test_an_absent_date_is_a_missing_value(read):
    assert_frame_equal(read(LONG.replace("b,2020-02,\n", "")), EXPECTED)


def test_names_stay_text_and_sort_naturally(read):
    names = ["007", "7", "1e3", "NA", "null", "s2", "s10", 'é,"x"']
    table = pd.DataFrame({"unique_id": names[::-1], "ds": 1, "y": 1.0})
    found = read(table.to_csv(index=False))["unique_id"].tolist()
    assert sorted(found) == sorted(names)
    assert found.index("s2") < found.index("s10")


def test_values_are_read_bit_for_bit(read):
    values = np.random.default_rng(0).normal(size=500) * np.logspace(-300, 300, 500)
    assert read("y\n" + "\n".join(map(repr, values.tolist())))["y"].tolist() == values.tolist()


@pytest.mark.parametrize(
    ("text", "ds", "y"),
    [
        ("x\n5\n\n7\n\n", [0, 1, 2], [5, np.nan, 7]),
        ("unique_id,y\na,5\nb,1\na,7\n", [0, 1, 0], [5, 7, 1]),
        ("t,x\n12,7\n10,5\n9,4\n", [9, 10, 11, 12], [4, 5, np.nan, 7]),
        ("obs,x\n1,5\n2,3\n3,8\n4,1\n", [1, 2, 3, 4], [5, 3, 8, 1]),
    ],
)
def test_undated_series_are_numbered(read, text, ds, y):
    table = read(text)
    assert table["ds"].tolist() == ds
    np.testing.assert_array_equal(table["y"], y)


def test_a_column_of_notes_is_left_out_aloud(read):
    with pytest.warns(tables.SeriesWarning, match="'note'"):
        table = read("date,x,note\n2020-01,1,ok\n2020-02,2,ok\n2020-03,3,revised\n")
    assert table["unique_id"].tolist() == ["x"] * 3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("date,x\n", "no rows"),
        (b"PK\x03\x04\x00\x00", "damaged or cut short"),
        (b"\x89PNG\x00\x00", "not a text file"),
        (LONG + "b,2020-02,9\n", "series 'b': the date 2020-02-01 is repeated"),
        (WIDE + "2020-03-31,1,1\n2020-04,1,1\n", "2020-03-01 and 2020-03-31"),
        (LONG.replace("a,2020-02,2", "a,2020-02,two"), "row 3, column 'y': 'two' is not a number"),
        (LONG.replace("a,2020-02,2", "a,2020-02,1_2"), "'1_2' is not a number"),
        (LONG.replace("a,2020-02", "a,2020-13"), "row 3, column 'ds': '2020-13' is not a date"),
        (LONG.replace("a,2020-02", "a,"), "row 3, column 'ds': the date is missing"),
        (LONG.replace("a,2020-02", ",2020-02"), "row 3, column 'unique_id'.* no name"),
        ("date,x\n2020-01,1,5\n", "row 2 has 3 cell"),
        (WIDE.replace("1.5,4", "4"), "row 2 has 2 cell"),
        (WIDE.replace("2020-02", '"2020-02'), "row 3 has a stray or unclosed quotation mark"),
        ("date,x,x\n2020-01,1,2\n", "2 columns are named 'x'"),
        ("unique_id,ds,p,q\na,1,2,3\n", "any of 'p', 'q'"),
        ("unique_id,ds\na,1\n", "no column of values"),
        ("date;x\n2020-01;2.640\n2020-02;980\n", "decimals or thousands"),
    ],
)
def test_bad_files_are_refused_with_the_place(read, content, message):
    with pytest.raises(tables.TableError, match=f"data.csv: .*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("name", "series", "rows", "missing", "first"),
    [
        ("data/competitions/m3_monthly.csv", 1428, 167_562, 0, "1857-01-01"),
        ("data/fred/RSXFSN.csv", 1, 365, 0, "1992-01-01"),
        ("data/returns/french.csv", 35, 35 * 819, 0, "1949-01-01"),
        ("data/exports/fred_DGS10_daily.csv", 1, 16_414, 700, "1962-01-02"),
        ("reference/series/NileMin.csv", 1, 663, 0, "0622-01-01"),
        ("reference/series/UKgas.csv", 1, 108, 0, "1960-01-01"),
    ],
)
def test_real_files(name, series, rows, missing, first):
    table = tables.read(shared_file(name))
    found = table["unique_id"].nunique(), len(table), table["y"].isna().sum()
    assert found == (series, rows, missing)
    assert table["ds"].to_numpy().min() == np.datetime64(first)


def test_reading_does_not_import_jax(tmp_path):
    (tmp_path / "data.csv").write_text(LONG)
    code = (
        "import sys, jaxts.cli; jaxts.tables.read('data.csv'); jaxts.cli.main(['--help']);"
        "assert not jaxts.cli.main(['read', 'data.csv']); sys.exit('jax' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
