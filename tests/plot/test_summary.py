"""How details print in a terminal and in a notebook."""

import re
from dataclasses import replace
from html import unescape

import pytest

from jaxts.tables.headlines import headlines
from tests.plot.samples import COMMANDS, ODD_NAMES, data, details_of, in_polars


@pytest.mark.parametrize(
    ("command", "headline"),
    [
        ("outliers", "3 outliers in 2 of 3 series: 2 additive outliers, 1 level shift."),
        ("adjust", "Adjusted 3 of 3 series: 3 additive."),
        ("trend", "Real-time trends of 3 series signal 3 peaks and 3 troughs."),
        ("factors", "2 factors in 3 series, with 70.0% of the variance."),
        ("forecast", "Forecasts for 3 series, with 90% intervals."),
        ("monitor", "1 outlier in 1 of 3 series."),
    ],
)
def test_the_finding_is_printed_alike_for_pandas_and_polars(command, headline):
    details = details_of(command, data())
    assert headline in repr(details)
    assert headline in details._repr_html_()
    assert repr(in_polars(details)) == repr(details)
    assert in_polars(details)._repr_html_() == details._repr_html_()


@pytest.mark.parametrize("command", COMMANDS[1:])
def test_a_summary_is_short_however_many_series_there_are(command):
    lines = repr(details_of(command, data([f"{'long' * 20}{k}" for k in range(200)]))).splitlines()
    assert len(lines) <= 20
    assert any(line.split()[:3] == [".series", "200", "rows:"] for line in lines)


def test_failures_are_counted_and_an_empty_result_prints():
    details = details_of("outliers", data(["a"]))
    failed = replace(details, series=details.series.assign(status="TOO_SHORT", processed=False))
    assert headlines(details) == ["No outliers in 1 series."]
    assert "Not processed: 1 TOO_SHORT." in repr(failed)
    assert "0 rows" in failed._repr_html_()


@pytest.mark.parametrize("name", ODD_NAMES[:5])
def test_names_stay_text(name):
    details = details_of("outliers", data(["a", name]))
    page = details._repr_html_()
    assert not re.search("[\x1b\u202e]", repr(details) + page)
    assert not re.search("<script|<img|<!--", page)
    assert name[:3] in unescape(page)
    assert "mathjax_ignore" in page
