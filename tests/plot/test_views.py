"""What the picture and the page of each command hold."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from jaxts.plot.charts import Chart, Line, Marks
from jaxts.plot.overview import overview
from jaxts.plot.report.payload import payload
from jaxts.plot.report.thinning import thinned
from jaxts.plot.views import view_of
from tests.plot.samples import COMMANDS, collection_of, data, details_of

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
FRAME = data(list("abcdefgh"))


def view(command, frame=FRAME):
    return view_of(command, collection_of(frame), details_of(command, frame))


@pytest.mark.parametrize(
    ("command", "order"),
    [
        ("outliers", "hdgcfbae"),
        ("factors", "hdgcfbae"),
        ("adjust", "hgfedcba"),
        ("trend", "hgfedcba"),
        ("monitor", "bhgfedca"),
    ],
)
def test_the_most_affected_series_come_first(command, order):
    assert "".join(view(command).series["unique_id"]) == order


def test_a_failed_series_comes_last_and_further_tables_are_listed():
    details = details_of("outliers", FRAME)
    details = replace(details, series=details.series.assign(processed=lambda s: s.index != 7))
    vars(details)["models"] = pd.DataFrame({"unique_id": ["d"], "ar1": np.nan, "ma1": -0.4})
    found = payload(view_of("outliers", collection_of(FRAME), details))
    assert found["columns"][0]["texts"] == list("dgcfbaeh")
    assert found["listed"][1]["rows"][:2] == [[("ma1", "-0.4")], []]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_a_picture(command):
    shown = view(command, FRAME[FRAME["position"] < 2])
    figure = overview(shown, "sales.csv")
    figure.draw_without_rendering()
    assert figure.texts[0].get_text().endswith(" sales.csv")
    titles = [ax.get_title("left") for ax in figure.axes]
    assert titles == ([""] * 4 if command == "factors" else shown.series["unique_id"].tolist())


def test_a_picture_says_that_it_shows_only_some_series():
    figure = overview(view("outliers"), "sales.csv")
    assert [ax.get_title("left") for ax in figure.axes] == list("hdgcfb")
    assert figure.texts[1].get_text().endswith("Shown: the 6 with the most outliers.")


def test_thinning_keeps_the_extremes_the_gaps_and_the_marks():
    values = np.random.default_rng(0).normal(size=50_000)
    values[[777, 31_001]], values[10_000:12_000] = [99, -99], np.nan
    slots = np.array([5, 40_404])
    marks = [Marks("outlier", "AO", slots, values[slots])]
    chart = thinned(Chart(np.arange(50_000), [Line("y", "data", values)], marks), 400)
    assert len(chart.times) <= 404
    assert {0, 777, 31_001, 49_999} <= set(chart.times)
    assert_array_equal(chart.lines[0].values, values[chart.times])
    assert np.isnan(chart.lines[0].values).any()
    assert_array_equal(chart.times[chart.marks[0].slots], slots)


def test_small_movements_about_a_high_level_reach_the_page():
    frame = data(["a"]).assign(y=lambda table: 1e9 + table["y"] / 100)
    _, _, written = payload(view("read", frame))["charts"][0][0]["lines"][0]
    assert np.abs(np.array(written.split(","), float) - frame["y"]).max() < 1e-5
