"""Finding the table and its columns' roles."""

import io

import pandas as pd
import polars as pl
import pytest

from jaxts import tables
from jaxts.reading.frames import load
from jaxts.tables import SeriesWarning, TableError

pytestmark = pytest.mark.filterwarnings("error")

A, B = ("2020-12-01", "monthly", [1, 2]), ("2020-12-01", "monthly", [3, 4])
ROWS = "2020-12,1,3 / 2021-01,2,4"


@pytest.mark.parametrize(
    "text",
    [
        f"Sales, by month /  / Rows,2 / Date,2024-01-05 /  / when,a,b / {ROWS} /  / Source: us",
        f",Shops, / when,a,b / ,EUR,pcs / {ROWS} / * provisional,,",
        f"Title,Apples,Beans / Series ID,a,b / Released,01-02-2024,01-02-2024 / {ROWS}",
        f"Price,Close,Close / Ticker,a,b / Date,, / {ROWS}",
        f",a,b / Unit,000,000 / Month,1,1 / Scale,3,3 / Start,Dec-2020,Dec-2020 / {ROWS}",
        "Returns, from us /  / ,a,b / 202012,1,3 / 202101,2,4",
        ",a,b / 202012,1,3 /  / 202101,2,4",
        "Name,Code,date,y / a,A,2020-12,1 / a,A,2021-01,2 / b,,2020-12,3 / b,,2021-01,4",
        f"```csv / date,a,b / {ROWS} / ```",
        "sep=^ / date^a^b / 2020-12^1^3 / 2021-01^2^4",
        "date   a  b / 2020-12  1  3 / 2021-01  2  4",
        ",,, / ,date,a,,b / ,2020-12,1,,3 / ,date,a,,b / ,2021-01,2,,4",
        "No.,date,a,a_flag,b, / 1,2020-12,1,p,3,e / 2,2021-01,2,,4,",
        '"date","a","b" / "1","2020-12",1,3 / "2","2021-01",2,4',
        "Year,Month,a,b / 2020,12,1,3 / 2021,1,2,4",
        ";;a;b / 2020;Dezember;1;3 / 2021;Januar;2;4",
        "date,year,month,a,b / 2020-12,2020,12,1,3 / 2021-01,2021,1,2,4",
        "name,2020-12,2021-01 / a,1,2 / b,3,4 /  / Source: us",
        "name,code,Jan-21,,Dec-20, / Apples,a,2,p,1, / Beans,b,4,,3,",
        ",2020,2021 / ,Dec,Jan / a,1,2 / b,3,4",
        "series_id,year,period,value / a,2020,M12,1 / a,2021,M01,2 / b,2020,M12,3 / b,2021,M01,4",
        "unit,geo,time,value,status / N,a,2020-12,1,p / N,a,2021-01,2, / N,b,2020-12,3, / "
        "N,b,2021-01,4,p",
    ],
)
def test_layouts_of_one_table(read, text):
    assert read(text) == {"a": A, "b": B}


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (f"date,2019,2020 / {ROWS}", ["2019", "2020"]),
        (ROWS, ["column 2", "column 3"]),
        ("id,2020-12,2021-01 / 1,1,2 / 2,3,4", ["1", "2"]),
        ("n,2020-12,2021-01 / Men,, / a,1,2 / Women,, / a,3,4", ["Men", "Women"]),
        (
            "unique_id,ds,y / Total,2020-12,1 / Total,2021-01,2 / unit,2020-12,3 / unit,2021-01,4",
            ["Total", "unit"],
        ),
    ],
)
def test_names(read, text, names):
    assert read(text) == dict(zip(names, (A, B), strict=True))


def test_labels_are_joined_until_they_differ(read):
    across = "area,item,2020,2021 / N,a,1,2 / ,b,3,4 / S,a,5,6"
    down = "area,item,year,value / N,a,2020,1 / N,b,2020,3 / S,a,2020,5"
    assert list(read(across)) == list(read(down)) == ["N,a", "N,b", "S,a"]
    assert list(read(",N,,S / date,a,b,a / 2020-01,1,2,3")) == ["N / a", "N / b", "S / a"]


@pytest.mark.parametrize(
    "text",
    [
        "Year,Q1,Q2,Q3,Q4 / 2019,1,2,3,4 / 2020,5,6,7,8",
        "quarter,2019,2020 / Q1,1,5 / Q2,2,6 / Q3,3,7 / Q4,4,8",
        "year,quarter,y / 2019,1,1 / ,2,2 / ,3,3 / ,4,4 / 2020,1,5 / ,2,6 / ,3,7 / ,4,8",
    ],
)
def test_years_and_their_parts(read, text):
    assert read(text) == {"y": ("2019-01-01", "quarterly", [1, 2, 3, 4, 5, 6, 7, 8])}


def test_dates_and_clock_times_in_two_columns(read):
    found = read("date,time,x / 2020-01-01,23:00,1 / 2020-01-02,00:00,2 / 2020-01-02,01:00,3")
    assert found == {"x": ("2020-01-01T23:00", "hourly", [1, 2, 3])}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("3.5 / 4 /  / 5.5", {}),
        ("y / 3,5 / 4 / NA / 5,5", {}),
        ("3,5 / 4,0 /  / 5,5", {"decimal": ","}),
        ("Sales in 2020 /  / y / 3.5 / 4 / . / 5.5 /  / Source: us", {}),
    ],
)
def test_a_lone_column(read, text, options):
    assert read(text, **options) == {"y": ("0", "undated", [3.5, 4, None, 5.5])}


def test_undated_series_may_have_the_names_of_notes(read):
    assert list(read("unique_id,y / units,1 / a,2 / total,3")) == ["a", "total", "units"]


@pytest.mark.parametrize("header", ["id,t,y", "id,month,sales"])
@pytest.mark.parametrize("names", [("units", "min"), ("#1", "2001"), ("1", "mean")])
def test_a_plain_table_keeps_rows_that_look_like_notes_or_years(header, names, collect):
    rows = [f"{name},{at},{y}" for name in names for at, y in enumerate(["", 2001, 2002, ""], 1)]
    text = "\n".join([header, *rows])
    for collection in (collect(text), load(pd.read_csv(io.StringIO(text)))[0]):
        assert {
            one.name: (len(one.dates), one.observations) for one in collection.series
        } == dict.fromkeys(names, (4, 2))


def test_options_choose_columns(read):
    text = "shop,opened,when,p,q / a,2001,2020-12,1,3 / a,2001,2021-01,2,4"
    assert read(text, id="shop", time="when", value="q") == {"a": B}
    assert read(text, id="1", value="p,q") == {"a,p": A, "a,q": B}
    assert read(text, value=["p"]) == {"p": A}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"date,a,b / {ROWS} / Total,3,7", "row 4, 'Total'"),
        (f"date,a,b / Weight,0.3,0.7 / {ROWS}", "row 2, 'Weight'"),
        ("date,a,b / 2020-12,1,3 / # a break / 2021-01,2,4", "row 3, '# a break'"),
        ("n,2020-12,2021-01,Total / a,1,2,3 / b,3,4,7", "left out 'Total'"),
    ],
)
def test_numbers_are_left_out_only_aloud(read, text, message):
    with pytest.warns(SeriesWarning, match=message):
        assert read(text) == {"a": A, "b": B}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3,5 / 4,2", "one number or several; give --decimal"),
        ("x / abc / 1 / 2", "row 2, column 'x': 'abc'"),
        ("x / 1 / 2 / abc", "row 4, column 'x': 'abc'"),
        ("id,ds,y / a,soon,5 / a,2020-02,6 / a,2020-03,6", "row 2, column 'ds'"),
        ("n,2020,2021 / a,1,2 / b,3,x4", "row 3, column '2021': 'x4'"),
        ("n,2020,2021,2022 / a,1,2,3 / b,3,4", "row 3 has 3 cell"),
        ("n,year,p,q / a,2020,1,2 / b,2020,3,4", "any of 'p', 'q'.*--value"),
        ("d1,x,d2,z / 2020-01,5,2021-01,1 / 2020-02,6,2021-02,2", "--time and --value"),
        ("year,month,x / 2021,1,1 / ,12,2 / ,11,3 / 2020,1,4", "write the year on every row"),
        ('"Title / date,x / 2020-01,1 / 2020-02,2" / 2020-03,3', "row 1 has a stray"),
        ("date,x, / 2020-01,1,2", "gives column 3 no name"),
        ("<!DOCTYPE html><p>404</p>", "a web page"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(TableError, match=message):
        read(text)


def test_metadata_become_attributes(collect):
    text = f"date,a,b\nfactors,1,0\nTransform:,5,2\n{ROWS}".replace(" / ", "\n")
    expected = [{"factors": "1", "transform": "5"}, {"factors": "0", "transform": "2"}]
    for collection in (collect(text), load(pd.read_csv(io.StringIO(text)))[0]):
        assert [series.attributes for series in collection.series] == expected
        assert [series.values.tolist() for series in collection.series] == [[1, 2], [3, 4]]
    labelled = collect("Name,Code,2020,2021 / Apples,a,1,2 / Beans,b,3,4")
    assert labelled.series[1].attributes == {"name": "Beans"}


@pytest.mark.parametrize(
    "columns",
    [
        {"year": [2020, 2021], "month": [12, 1], "a": [1, 2], "b": [3, 4]},
        {"when": ["Dec-20", "Jan-21"], "a": ["1,0", "2,0"], "b": [3, 4]},
        {"name": ["a", "b"], "2020-12": [1, 3], "2021-01": [2, 4]},
    ],
)
@pytest.mark.parametrize("library", [pd, pl])
def test_frames_take_the_forms_of_files_and_answer_in_their_library(library, columns):
    table = tables.read(library.DataFrame(columns))
    assert isinstance(table, library.DataFrame)
    assert list(table["unique_id"]) == list("aabb")
    assert [str(date)[:10] for date in table["ds"]] == ["2020-12-01", "2021-01-01"] * 2
    assert list(table["y"]) == [1, 2, 3, 4]


def test_a_frame_may_have_its_periods_as_columns():
    frame = pd.DataFrame([[1, 2], [3, 4]], ["a", "b"], pd.period_range("2020Q4", periods=2))
    assert tables.read(frame).equals(tables.read(frame.T))
