import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from jaxts.reading.calendars import infer_calendar
from jaxts.reading.series import Series
from jaxts.reading.times import parse_times
from jaxts.tables import TableError


def dates(freq, count=60, start="2001-01-01"):
    return pd.date_range(start, periods=count, freq=freq).to_numpy("M8[us]")


@pytest.mark.parametrize(
    ("given", "first_days", "name", "period"),
    [
        ("YS", "YS", "annual", 1),
        ("YE", "YS", "annual", 1),
        ("2YS", "2YS", "every 24 months", 1),
        ("6MS", "6MS", "half-yearly", 2),
        ("QS", "QS", "quarterly", 4),
        ("QE", "QS", "quarterly", 4),
        ("MS", "MS", "monthly", 12),
        ("ME", "MS", "monthly", 12),
        ("BME", "MS", "monthly", 12),
        ("WOM-3FRI", "MS", "monthly", 12),
        ("28D", "28D", "every 28 days", 13),
        ("W-FRI", "W-FRI", "weekly", 52),
        ("D", "D", "daily", 7),
        ("B", "B", "business-daily", 5),
        ("h", "h", "hourly", 24),
        ("30min", "30min", "every 30 minutes", 48),
        ("min", "min", "every minute", 1),
    ],
)
@pytest.mark.parametrize("absent", [[], [1, 17, 18, 19, 40]], ids=["complete", "gappy"])
def test_frequencies(given, first_days, name, period, absent):
    calendar = infer_calendar(np.delete(dates(given), absent))
    assert (str(calendar.frequency), calendar.frequency.period) == (name, period)
    assert_array_equal(calendar.dates, dates(first_days))
    assert_array_equal(calendar.slots, np.delete(np.arange(60), absent))


def test_a_six_day_week():
    days = dates(pd.offsets.CustomBusinessDay(weekmask="1111110"))
    calendar = infer_calendar(days)
    assert calendar.frequency.period == 6
    assert_array_equal(calendar.dates, days)


def test_weekly_dates_moved_by_a_holiday_keep_their_week_and_date():
    weeks = dates("W-FRI").copy()
    weeks[[0, 20]] -= np.timedelta64(1, "D")
    calendar = infer_calendar(weeks)
    assert str(calendar.frequency) == "weekly"
    assert_array_equal(calendar.dates, weeks)


@pytest.mark.parametrize(("freq", "name"), [("h", "hourly"), ("D", "daily"), ("MS", "monthly")])
@pytest.mark.parametrize("as_text", [False, True])
def test_clock_changes_leave_no_gap_or_repeat(freq, name, as_text):
    column = pd.Series(pd.date_range("2020-10-24", periods=200, freq=freq, tz="Europe/Paris"))
    times = parse_times(column.map(pd.Timestamp.isoformat) if as_text else column)
    calendar = infer_calendar(times.local, times.utc)
    assert (str(calendar.frequency), len(calendar.dates)) == (name, 200)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0622", "0622-01-01"),
        ("2020-H2", "2020-07-01"),
        ("2020-Q4", "2020-10-01"),
        ("2020q2", "2020-04-01"),
        ("2020-11", "2020-11-01"),
        ("20201130", "2020-11-30"),
        ("2020-W02", "2020-01-06"),
        ("2020-11-30 09:30:00", "2020-11-30T09:30"),
    ],
)
def test_iso_forms(text, expected):
    assert parse_times(pd.Series([text])).local[0] == np.datetime64(expected)


@pytest.mark.parametrize("freq", ["MS", "W", "B", "h"])
@pytest.mark.parametrize("typo", ["0201-01-01", "2901-01-01"])
def test_a_mistyped_year_is_named(freq, typo):
    with pytest.raises(TableError, match=f"jump from .*{typo}"):
        infer_calendar(np.sort(np.append(dates(freq), np.datetime64(typo))))


@pytest.mark.parametrize(
    "times",
    [
        np.sort(np.append(dates("QS"), np.datetime64("2003-02-01"))),
        np.sort(np.append(dates("h"), np.datetime64("2001-01-01T05:00:01"))),
        dates("SMS"),
        dates("MS").astype("M8[D]").astype(int),
    ],
    ids=["stray month", "stray second", "twice monthly", "months as day numbers"],
)
def test_uneven_dates_are_refused_rather_than_padded(times):
    with pytest.raises(TableError, match="not evenly spaced"):
        infer_calendar(times)


@pytest.mark.parametrize(
    ("listed", "observed", "name"),
    [("MS", "QS", "quarterly"), ("D", "B", "business-daily"), ("B", "W-MON", "weekly")],
)
def test_values_on_a_coarser_calendar_are_modelled_on_it(listed, observed, name):
    calendar = infer_calendar(dates(listed, 200))
    is_seen = np.isin(calendar.dates, dates(observed, 200))
    series = Series("x", calendar.frequency, calendar.dates, np.where(is_seen, 1.0, np.nan))
    slots, frequency = series.in_use()
    assert str(frequency) == name
    assert_array_equal(slots, np.flatnonzero(is_seen))
