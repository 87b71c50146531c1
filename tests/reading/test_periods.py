"""Periods that only their column, or the column beside it, explains."""

import pytest

from jaxts.tables import TableError

pytestmark = pytest.mark.filterwarnings("error")

APRIL_TO_MARCH = [
    "Apr",
    "May",
    "Jun",
    "Jul",
    "Aug",
    "Sep",
    "Oct",
    "Nov",
    "Dec",
    "Jan",
    "Feb",
    "Mar",
]


def table(header, cells):
    return " / ".join([header, *(f"{cell},{value}" for value, cell in enumerate(cells))])


def across(years):
    values = [",".join(map(str, range(start, start + 12))) for start in (0, 12)]
    rows = [f"{year},{row}" for year, row in zip(years, values, strict=True)]
    return " / ".join([",".join(["Year", *APRIL_TO_MARCH]), *rows])


def down(years):
    return table("Year,Month,y", [f"{year},{month}" for year in years for month in APRIL_TO_MARCH])


@pytest.mark.parametrize(
    ("name", "form"),
    [
        ("date", "{}{}"),
        ("date", "{}:0{}"),
        ("quarter", "{}0{}"),
        ("Year-Qtr", "{}-0{}"),
        ("when", "{} {}e kwartaal"),
        ("when", "{1}º trimestre {0}"),
        ("when", "{1}. Vj. {0}"),
    ],
)
def test_quarters(read, name, form):
    cells = [form.format(year, quarter) for year in (2020, 2021) for quarter in (1, 2, 3, 4)]
    assert read(table(f"{name},y", cells)) == {"y": ("2020-01-01", "quarterly", list(range(8)))}


@pytest.mark.parametrize(
    ("header", "cells", "start", "frequency"),
    [
        ("Monat,y", ["11.2020", "12.2020", "01.2021", "02.2021"], "2020-11-01", "monthly"),
        ("when,y", ["11.2020", "12.2020", "01.2021", "02.2021"], "2020-11-01", "monthly"),
        ("month,y", ["11/99", "12/99", "01/00", "02/00"], "1999-11-01", "monthly"),
        ("week,y", ["202052", "202053", "202101", "202102"], "2020-12-21", "weekly"),
        ("week,y", ["2021-01", "2021-02", "2021-03"], "2021-01-04", "weekly"),
        ("ds,y", ["2024-01-01/2024-01-07", "2024-01-08/2024-01-14"], "2024-01-01", "weekly"),
        ("when,y", ["01JAN2020:00:00:00", "01FEB2020:00:00:00"], "2020-01-01", "monthly"),
        ("when,y", ["III kw. 2020", "IV kw. 2020"], "2020-07-01", "quarterly"),
        ("when,y", ["2021A", "2022A", "2023E", "2024F"], "2021-01-01", "annual"),
        ("when,y", ['="2020-01"', '="2020-02"'], "2020-01-01", "monthly"),
        ("Year,Month,y", ["2020,12 - Dec", "2021,01 - Jan"], "2020-12-01", "monthly"),
        ("YEAR,MO,DY,y", ["2020,1,31", "2020,2,1", "2020,2,2"], "2020-01-31", "daily"),
    ],
)
def test_forms(read, header, cells, start, frequency):
    assert read(table(header, cells)) == {"y": (start, frequency, list(range(len(cells))))}


def test_days_without_a_year_are_not_months(read):
    with pytest.raises(TableError, match="--date-format"):
        read(table("date,y", ["01/02", "02/02", "03/02"]))


@pytest.mark.parametrize("layout", [across, down])
def test_financial_years_run_into_the_next(read, layout):
    assert read(layout(["2020-21", "2021-22"])) == {"y": ("2020-04-01", "monthly", list(range(24)))}
    with pytest.raises(TableError, match="like 2020/21"):
        read(layout(["2020", "2021"]))


def test_a_late_series_makes_no_financial_year(read):
    rows = ["a,2020,12", "a,2021,1", "b,2020,1", "b,2020,2"]
    assert read(table("id,year,month,y", rows))["b"] == ("2020-01-01", "monthly", [2, 3])


def test_asterisks_are_missing(read):
    assert read("date,y / 2020-01,1 / 2020-02,*** / 2020-03,3")["y"][2] == [1, None, 3]
