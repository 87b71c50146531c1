"""The forms of dates and numbers."""

import pytest

from jaxts.tables import SeriesWarning, TableError

pytestmark = pytest.mark.filterwarnings("error")


def dated(dates, name="date"):
    return "\n".join(
        [f"{name}\tx", *(f"{date}\t{at}.5" for at, date in enumerate(dates.split("|")))]
    )


def valued(values, separator="\t"):
    rows = (f"{2001 + at}{separator}{value}" for at, value in enumerate(values.split("|")))
    return "\n".join([f"year{separator}x", *rows])


DATES = {
    ("2019-12-01", "monthly"): [
        *("2019M12|2020M01|2020M02", "2019-M12|2020-M01|2020-M02", "2019m12|2020m1|2020m2"),
        *("201912|202001|202002", "2019/12|2020/01|2020/02", "12/2019|1/2020|2/2020"),
        *("2019.12|2020.01|2020.02", "12.2019|01.2020|02.2020", "2019:12|2020:01|2020:02"),
        *("Dec-19|Jan-20|Feb-20", "19-Dec|20-Jan|20-Feb", "2019 DEC|2020 JAN|2020 FEB"),
        *("déc. 2019|janv. 2020|févr. 2020", "2019年12月|2020年1月|2020年2月"),
        *("2019 Dec|2020 Jan|Feb", "Dec 2019|Jan 2020 (r)|Feb 2020*", "2019.917|2020|2020.083"),
        *("31.12.2019|31.01.2020|29.02.2020", "01.12.2019|01.01.2020|01.02.2020"),
        *("12/31/19|1/31/20|2/29/20", "12/1/2019|1/1/2020|2/1/2020", "43800|43831|43862"),
        *("31-Dec-19|31-Jan-20|29-Feb-20", "Dec 1, 2019|Jan 1, 2020|Feb 1, 2020"),
        *("01DEC2019|01JAN2020|01FEB2020", "1575158400000|1577836800000|1580515200000"),
        "Sunday, December 1, 2019|Wednesday, January 1, 2020|Saturday, February 1, 2020",
    ],
    ("2019-10-01", "quarterly"): [
        *("2019Q4|2020Q1|2020Q2", "Q4 2019|Q1 2020|Q2 2020", "4Q19|1Q20|2Q20"),
        *("Q4-19|Q1-20|Q2-20", "2019-T4|2020-T1|2020-T2", "2019 IV|2020 I|2020 II"),
        *("4th quarter 2019|1st quarter 2020|2nd quarter 2020", "2019.75|2020|2020.25"),
        "Oct-Dec 2019|Jan-Mar 2020|Apr-Jun 2020",
    ],
    ("2019-01-01", "annual"): [
        *("2019|2020|2021*", "2019.0|2020.0|2021.0", "2019/20|2020/21|2021/22"),
        *("FY2019|FY2020|FY2021", "2019 [YR2019]|2020 [YR2020]|2021 [YR2021]"),
    ],
    ("1949-11-01", "monthly"): ["Nov-49|Dec-49|Jan-50"],
    ("1999-12-01", "monthly"): ["Dec-99|Jan-00|Feb-00"],
    ("2020-12-21", "weekly"): ["2020-W52|2020-W53|2021-W01", "2020W52|2020W53|2021W1"],
    ("2020-01-31T23:00", "hourly"): [
        "1/31/2020 11:00 PM|2/1/2020 12:00 AM|2/1/2020 1:00 AM",
        "31.01.2020 23:00|31.01.2020 24:00|01.02.2020 01:00",
        "2020-01-31T23:00:00Z|2020-02-01T00:00:00Z|2020-02-01T01:00:00Z",
        "2020013123|2020020100|2020020101",
        "43861.9583333|43862|43862.0416667",
        "1580511600|1580515200|1580518800",
    ],
}


@pytest.mark.parametrize(
    ("dates", "calendar"), [(dates, key) for key, forms in DATES.items() for dates in forms]
)
def test_dates(read, dates, calendar):
    assert read(dated(dates)) == {"x": (*calendar, [0.5, 1.5, 2.5])}


@pytest.mark.parametrize(
    ("dates", "options", "first", "frequency"),
    [
        ("01/02/2020|01/03/2020", {"date_format": "dmy"}, "2020-02-01", "monthly"),
        ("01/02/2020|01/03/2020", {"date_format": "%m/%d/%Y"}, "2020-01-02", "daily"),
        ("01/02/2020|01/03/2020", {"frequency": "monthly"}, "2020-02-01", "monthly"),
        ("Dec-49|Dec-50|Dec-51", {"date_format": "%b-%y"}, "1949-01-01", "annual"),
        ("43831|43832", {"date_format": "integer"}, "43831", "undated"),
        ("367|368", {"date_format": "excel"}, "1901-01-01", "daily"),
        ("2020-01|2020-04", {"frequency": "monthly"}, "2020-01-01", "monthly"),
        ("2020-01-02|2020-01-03", {"frequency": "B"}, "2020-01-02", "business-daily"),
    ],
)
def test_options_settle_dates(read, dates, options, first, frequency):
    assert read(dated(dates), **options)["x"][:2] == (first, frequency)


@pytest.mark.parametrize(
    ("dates", "options", "message"),
    [
        (
            "01/02/2020|01/03/2020",
            {},
            "row 2.* may be 2020-02-01 or 2020-01-02; give --date-format",
        ),
        ("Jan-01|Jan-02|Jan-03", {}, "a day without a year; give --date-format"),
        ("13/01/2020|01/14/2020|15/01/2020", {}, "row 3.*'01/14/2020' is not a date"),
        ("2020-13|2020-02|2020-03", {}, "row 2.*'2020-13' is not a date"),
        ("Jna 2020|Feb 2020|Mar 2020", {}, "row 2.*'Jna 2020' is not a date"),
        ("#REF!|2020-02|2020-03", {}, "row 2.*'#REF!' is not a date"),
        ("2020-01|2020-02|########", {}, "row 4.*'########' is not a date"),
        ("2020-01|2020-02|soon", {}, "row 4.*'soon' is not a date"),
        ("2020-01|2020-02", {"date_format": "%Y"}, "row 2.* does not fit --date-format"),
        ("2020-01|2020-02", {"frequency": "annual"}, "annual period is repeated"),
        ("1|2", {"frequency": "monthly"}, "no dates for --frequency"),
        ("2020-01|2020-02", {"frequency": "often"}, "give one of annual"),
    ],
)
def test_doubtful_dates_are_refused(read, dates, options, message):
    with pytest.raises(TableError, match=message):
        read(dated(dates), **options)


def test_a_stray_year_that_fits_the_calendar_is_pointed_out(read):
    with pytest.warns(SeriesWarning, match="2002-01-01 lies 217 periods"):
        read(dated("|".join(["2002-01", *(f"2020-{month:02}" for month in range(2, 13))])))


def test_a_column_of_several_frequencies_gives_the_finest(read):
    text = dated("2020|2021|2020 Q1|2020 Q2|2020 JAN|2020 FEB")
    with pytest.warns(SeriesWarning, match="2 quarterly and 2 annual.*--frequency"):
        assert read(text) == {"x": ("2020-01-01", "monthly", [4.5, 5.5])}
    assert read(text, frequency="quarterly") == {"x": ("2020-01-01", "quarterly", [2.5, 3.5])}


def test_series_of_different_frequencies_all_stay(read):
    found = read("unique_id,ds,y / a,2020,1 / a,2021,2 / b,2020-01,3 / b,2020-02,4")
    assert found == {"a": ("2020-01-01", "annual", [1, 2]), "b": ("2020-01-01", "monthly", [3, 4])}


@pytest.mark.parametrize(
    "values",
    [
        *("1,234.5|-2|3,000", "1.234,5|-2|3.000", "1 234,5|−2|3\u202f000", "1'234.5|2-|3'000"),
        *("$1,234.50|($2.00)|$3,000", "1.234,50 €|-2 €|3.000 €", "1234.5%|-2 %|+3000%"),
        *("1234.5 p|-2 (r)|3000*", "1234,5e|-2[1]|3000²", "1,2345E3|-2|３０００"),
    ],
)
def test_numbers(read, values):
    assert read(valued(values))["x"][2] == [1234.5, -2, 3000]


@pytest.mark.parametrize("mark", ["", "..", "...", ":", ": c", "n.a.", "#N/A", "(NA)", "[x]", "x"])
def test_missing_marks(read, mark):
    assert read(valued(f"{mark}|1|{mark}|2|{mark}"))["x"][2] == [None, 1, None, 2, None]


@pytest.mark.parametrize(
    "cell",
    ["1.2k", "3 M", "4 bn", "1O", "<5", "about 2", "1½", "1,23,4", "1.2.3.4", "#DIV/0!", "2,5"],
)
@pytest.mark.parametrize("row", [2, 3, 4])
def test_what_is_not_a_number_is_named(read, cell, row):
    values = ["1.5", "2.5"]
    values.insert(row - 2, cell)
    with pytest.raises(TableError, match=f"row {row}, column 'x': .* is not a number"):
        read(valued("|".join(values)))


@pytest.mark.parametrize(
    ("cell", "point", "comma"), [("1.234", 1.234, 1234), ("1,234", 1234, 1.234)]
)
def test_a_mark_before_three_digits_needs_evidence(read, cell, point, comma):
    text = valued(f"{cell}|980", ";")
    with pytest.raises(TableError, match=r"row 2, column 'x'.*--decimal"):
        read(text)
    assert read(text, decimal=".")["x"][2] == [point, 980]
    assert read(text, decimal="comma")["x"][2] == [comma, 980]
    assert read(f"year;x;z / 2001;{cell};0,5")["x"][2] == [comma]
    assert read(f'year,x / 2001,"{cell}"')["x"][2] == [point]


@pytest.mark.parametrize("values", ["$5|€6|$7", "5%|0.06|7%"])
def test_mixed_units_are_refused(read, values):
    with pytest.raises(TableError, match=r"row 3.*one unit"):
        read(valued(values))


@pytest.mark.parametrize(
    ("values", "meaning", "value"),
    [
        ("0.5|-|-0.2|...", "zero", 0),
        ("0.5|-|-0.2", "missing", None),
        ("99|-|98|.", "missing", None),
    ],
)
def test_a_dash_is_read_aloud(read, values, meaning, value):
    with pytest.warns(SeriesWarning, match=f"'-' as {meaning} in 'x'"):
        assert read(valued(values))["x"][2][1] == value


def test_regressors_may_be_true_and_false(collect):
    text = "unique_id,ds,y,sale / a,1,5,True / a,2,6,FALSE"
    assert collect(text, regressors=["sale"]).series[0].regressors.tolist() == [[1, 0]]
