"""``jaxts adjust`` and ``jaxts trend``."""

import io
from pathlib import Path

import pandas as pd
import pytest

from tests.tables.samples import planted


@pytest.fixture
def data(jaxts):
    planted().assign(empty=None).to_csv("data.csv", index_label="date")
    return "data.csv"


def test_adjust_writes_components_and_a_summary(jaxts, data):
    run = jaxts("adjust", data, "--summary", "series.csv")
    assert run.code == 0
    assert run.out.startswith("unique_id,ds,y,adjusted,trend,seasonal,irregular,mode,")
    assert "Adjusted 4 of 5 series: 3 additive by canonical, 1 multiplicative" in run.err
    assert "Not processed: 1 ALL_MISSING." in run.err
    assert pd.read_csv("series.csv")["outliers"].tolist() == [0, 1, 1, 1, 0]


def test_trend_repeats_itself_from_its_saved_filters(jaxts, data):
    first = jaxts("trend", data, "--fit-until", "2016-12", "--save-filter", "filters.json")
    assert first.code == 0
    assert first.out.startswith("unique_id,ds,y,trend,turning_point\n")
    assert pd.read_csv(io.StringIO(first.out))["trend"].count() == 480
    assert jaxts("trend", data, "--filter", "filters.json").out == first.out


@pytest.mark.parametrize("command", ["adjust", "trend"])
def test_exit_1_when_no_series_can_be_processed(jaxts, command):
    Path("bad.csv").write_text("date,a\n2020-01,1\n2020-02,-1\n")
    run = jaxts(command, "bad.csv", "--log", "yes", "--output", "out.csv")
    assert run.code == 1
    assert not Path("out.csv").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("adjust --summary data.csv", "would write over the input"),
        ("adjust --method stl", "canonical"),
        ("trend --save-filter data.csv", "would write over the input"),
        ("trend --filter absent.json", "absent.json"),
        ("trend --filter data.csv", "not a whole filter file"),
        ("trend --fit-until yesterday", "like 2019-12"),
    ],
)
def test_bad_usage_is_exit_2(jaxts, data, arguments, message):
    run = jaxts(*arguments.split(), data)
    assert (run.code, run.out) == (2, "")
    assert message in run.err
