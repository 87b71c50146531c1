import csv
import gzip
import io
import json
import os
from pathlib import Path

import pandas as pd
import pytest

DATA = "date,x\n2020-01-31,0.1\n2020-02-29,inf\n2020-04-30,3\n2020-05-31,1e-300\n"
AS_CSV = (
    "unique_id,ds,y\nx,2020-01-01,0.1\nx,2020-02-01,inf\nx,2020-03-01,\nx,2020-04-01,3\n"
    "x,2020-05-01,1e-300\n"
)
HOSTILE = ["=1+1", "+x", "-x", "@x", "'=x", "'x", "a;=b", 'a,"b"', "[red]x[/]", "\x1b[2Jx", "a\nb"]


@pytest.fixture
def data(jaxts):
    Path("data.csv").write_text(DATA)
    return "data.csv"


@pytest.fixture
def hostile(jaxts):
    with Path("hostile.csv").open("w", newline="") as file:
        rows = [["'" + name if name == "'=x" else name, 1, 2] for name in HOSTILE]
        csv.writer(file).writerows([["unique_id", "ds", "y"], *rows])
    return "hostile.csv"


def test_results_go_to_stdout_and_the_summary_to_stderr(jaxts, data):
    run = jaxts("read", data)
    assert (run.code, run.out) == (0, AS_CSV)
    assert run.err == "Read 1 monthly series, 2020-01-01 to 2020-05-01: 4 values, 1 missing.\n"


def test_json_has_null_for_what_is_not_finite(jaxts, data):
    rows = json.loads(jaxts("read", data, "--format", "json").out, parse_constant=pytest.fail)
    assert rows[0] == {"unique_id": "x", "ds": "2020-01-01", "y": 0.1}
    assert [row["y"] for row in rows] == [0.1, None, None, 3, 1e-300]


def test_an_output_file_takes_its_format_from_its_name(jaxts, data):
    assert jaxts("read", data, "--output", "out.csv").out == ""
    assert Path("out.csv").read_text() == AS_CSV
    jaxts("read", data, "-o", "out.json")
    assert len(json.loads(Path("out.json").read_text())) == 5
    assert jaxts("read", data, "--output", "-").out == AS_CSV


def test_hours_with_offsets_are_written_in_utc(jaxts):
    Path("hours.csv").write_text("time,x\n2020-10-25T02:00+02:00,1\n2020-10-25T02:00+01:00,2\n")
    lines = jaxts("read", "hours.csv").out.splitlines()
    assert lines[1:] == ["x,2020-10-25T00:00:00Z,1", "x,2020-10-25T01:00:00Z,2"]


def test_names_are_not_formulas_yet_read_back_the_same(jaxts, hostile):
    jaxts("read", hostile, "--output", "out.csv")
    written = Path("out.csv").read_text()
    assert not [row for row in csv.reader(io.StringIO(written)) if row[0][0] in "=+-@"]
    assert '"a;=b"' in written
    rows = json.loads(jaxts("read", "out.csv", "--format", "json").out)
    assert sorted(row["unique_id"] for row in rows) == sorted(HOSTILE)


def test_names_are_inert_in_tables_and_messages(jaxts, hostile):
    table = jaxts("read", hostile, "--format", "table").out
    assert "[red]x[/]" in table
    assert r"\x1b[2Jx" in table
    assert len(table.splitlines()) == len(HOSTILE) + 1
    for arguments in (["read", "\x1b[2J.csv"], ["\x1b[2J"], ["read", hostile, "--\x1b[2J"]):
        assert "\x1b" not in jaxts(*arguments).err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["read"], "FILE"),
        (["reed", "data.csv"], "reed"),
        (["read", "data.csv", "--format", "xml"], "xml"),
        (["read", "absent.csv"], "absent.csv: No such file"),
        (["read", "."], "Is a directory"),
        (["read", "data.csv", "--output", "."], "Is a directory"),
        (["read", "data.csv", "--output", "absent/out.csv"], "folder does not exist"),
    ],
)
def test_bad_usage_is_one_line_and_exit_2(jaxts, data, arguments, message):
    run = jaxts(*arguments)
    assert (run.code, run.out) == (2, "")
    assert message in run.err
    assert len(run.err.splitlines()) == 1


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_the_input_is_never_overwritten(jaxts, data, link):
    if link:
        link(data, "other.csv")
    run = jaxts("read", data, "--output", "other.csv" if link else "./data.csv")
    assert run.code == 2
    assert "would write over the input" in run.err
    assert Path(data).read_text() == DATA


def test_a_failed_run_leaves_the_old_output(jaxts):
    Path("bad.csv").write_text("date,x\n2020,1\n2020,2\n")
    Path("out.csv").write_text("old")
    run = jaxts("read", "bad.csv", "--output", "out.csv")
    assert run.code == 2
    assert "series 'x': the date 2020-01-01 is repeated" in run.err
    assert Path("out.csv").read_text() == "old"


def test_standard_input_and_the_input_options(jaxts, monkeypatch):
    content = gzip.compress(b"Title\n\nday;x\n01/02/2020;1.234\n01/03/2020;5\n")

    def run(*options):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(content)))
        return jaxts("read", "-", *options)

    assert "standard input: row 4, column 'day'" in run().err
    done = run("--date-format", "dmy", "--decimal", ",")
    assert done.out == "unique_id,ds,y\nx,2020-02-01,1234\nx,2020-03-01,5\n"
    assert done.err.endswith("0 missing (1 other row above the data; decimal commas).\n")


def test_numbers_are_written_as_python_writes_them(jaxts):
    values = [sign * 1.2345 * 10.0**power for power in range(-20, 20) for sign in (1, -1 / 7)]
    values += [0.0, -0.0, 1e-4, 1e9, 999_999_999.0, 100.0]
    Path("data.csv").write_text("\n".join(["y", *map(repr, values)]))
    written = [line.split(",")[2] for line in jaxts("read", "data.csv").out.splitlines()[1:]]
    assert written == [repr(value).removesuffix(".0") for value in values]


@pytest.mark.parametrize("suffix", [".xlsx", ".parquet"])
def test_workbooks_and_parquet_are_written_with_names_as_text(jaxts, suffix):
    names = ["007", "=1+1", "http://example.com", "{=1}"]
    rows = [f"{name},2020-0{month},{month}.5" for name in names for month in (1, 2, 4)]
    Path("data.csv").write_text("\n".join(["unique_id,ds,y", *rows]))
    assert jaxts("read", "data.csv", "-o", f"out{suffix}").code == 0
    if suffix == ".xlsx":
        table = pd.read_excel("out.xlsx", engine="calamine", dtype={"unique_id": object})
    else:
        table = pd.read_parquet("out.parquet")
    assert table["unique_id"].unique().tolist() == names
    assert jaxts("read", f"out{suffix}").out == jaxts("read", "data.csv").out


def test_text_is_not_written_under_another_format_s_name(jaxts, data):
    assert "cannot be a .xls file" in jaxts("read", data, "-o", "out.xls").err
    assert "cannot hold --format csv" in jaxts("read", data, "-o", "o.xlsx", "--format", "csv").err
    assert not list(Path().glob("*.xls*"))
