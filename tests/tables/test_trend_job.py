"""The trend job. The tests share one compiled shape for each method."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from jaxts import filters, tables
from jaxts.reading.frames import load
from jaxts.tables.as_of import known_until
from tests.support.shared import shared_file
from tests.tables.samples import MONTHS, planted
from wildi_design import TARGET

pytestmark = pytest.mark.filterwarnings("error::jaxts.tables.SeriesWarning")

UNTIL = "2016-12"
VERSION_1 = Path(__file__).parent / "data" / "trend-version-1.json"


def wide(table, column="trend"):
    return table.pivot(index="ds", columns="unique_id", values=column)


@pytest.fixture(scope="module")
def baseline():
    return tables.trend(planted(), fit_until=UNTIL, details=True)


def test_the_trend_leaves_out_the_season_and_marks_its_turns(baseline):
    table = baseline.trend
    assert list(table.columns) == ["unique_id", "ds", "y", "trend", "turning_point"]
    assert baseline.series["scale"].tolist() == ["level", "log", "level", "level"]
    calm = planted()["calm"].to_numpy()
    final = np.convolve(calm, TARGET.weights, "valid")
    assert np.std(wide(table)["calm"][30:-30] - final) < 0.5
    steps = np.sign(np.diff(wide(table)["calm"]))
    assert_array_equal(wide(table, "turning_point")["calm"][2:], (steps[:-1] - steps[1:]) / 2)


@pytest.mark.parametrize("method", ["auto", "model", "dfa"])
def test_later_data_leave_the_earlier_trend_unchanged(method):
    changed = planted()
    changed.iloc[90:] = np.random.default_rng(0).normal(0, 1e4, (30, 4))
    changed.iloc[100], changed.iloc[110:, 0] = np.nan, np.nan
    before = tables.trend(planted(), method=method, fit_until=UNTIL)
    with pytest.warns(tables.SeriesWarning):
        after = tables.trend(changed, method=method, fit_until=UNTIL)
    early = before["ds"] < MONTHS[90]
    assert_frame_equal(after[early], before[early], check_exact=True)
    assert not np.isclose(after["trend"], before["trend"])[~early].any()


def test_saved_filters_serve_later_data(baseline, tmp_path):
    tables.trend(planted()[:84], save_filter=tmp_path / "filters.json")
    again = tables.trend(planted(), filter=tmp_path / "filters.json")
    assert_frame_equal(again, baseline.trend, check_exact=True)
    with pytest.warns(tables.SeriesWarning, match="'new': no filter is saved"):
        tables.trend(planted().assign(new=1.0), filter=tmp_path / "filters.json")


def test_a_file_of_version_1_still_opens(tmp_path):
    # The file holds the mean of three dates under a random walk, for logarithms.
    y = planted()["growth"]
    expected = np.exp(2 / 3 * np.log(y) + np.log(y.shift().bfill()) / 3)
    assert_allclose(tables.trend(y, filter=VERSION_1)["trend"], expected)

    stored = json.loads(VERSION_1.read_text())
    stored["metadata"]["series"]["growth"]["autocovariances"].pop()
    (tmp_path / "bad.json").write_text(json.dumps(stored))
    with pytest.raises(ValueError, match=r"damaged \(series 'growth'"):
        tables.trend(y, filter=tmp_path / "bad.json")


def test_bad_series_are_named_and_affect_no_other(baseline):
    late = np.where(np.arange(120) < 90, np.nan, 1.0 + np.arange(120))
    with pytest.warns(tables.SeriesWarning) as caught:
        details = tables.trend(
            planted().assign(empty=np.nan, late=late), fit_until=UNTIL, details=True
        )
    assert_frame_equal(details.trend[:480], baseline.trend, check_exact=True)
    assert details.series["processed"].tolist() == [True] * 4 + [False] * 2
    assert "'empty': it has no observed value" in str(caught[0].message)
    assert "'late': it starts after the last date to fit on" in str(caught[1].message)


def test_timeliness_shortens_the_delay(tmp_path):
    shifts, path = [], tmp_path / "filters.json"
    for timeliness in (0, 8, 64):
        tables.trend(planted(), fit_until=UNTIL, timeliness=timeliness, save_filter=path)
        shifts.append(filters.time_shift(filters.load(path)["calm"], np.pi / 18))
    assert shifts[0] > shifts[1] > shifts[2] > 0


def test_the_default_is_revised_less_than_the_airline_model_on_m3():
    groups = tables.read(shared_file("data/competitions/m3_monthly.csv")).groupby("unique_id")["y"]
    rows = [y[:120] for name, y in groups if len(y) >= 120 and int(name[1:]) % 8 == 1]
    y = pd.DataFrame(np.log(rows).T, MONTHS).add_prefix("s")
    final = np.array([np.convolve(values, TARGET.weights, "valid") for values in y.T.to_numpy()])

    def variances(method):
        table = tables.trend(y, method=method, log="no", fit_until="2015-12")
        return np.mean(
            (table["trend"].to_numpy().reshape(-1, 120)[:, 72:90] - final[:, 42:]) ** 2, 1
        )

    assert np.exp(np.mean(np.log(variances("auto") / variances("model")))) < 0.98


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "hp"}, "'auto', 'model', 'dfa'"),
        ({"cutoff": 1}, "from 3 to 600"),
        ({"timeliness": -1}, "0 or more"),
        ({"fit_until": "soon"}, "like 2019-12"),
        ({"filter": __file__}, "not a whole filter file"),
    ],
)
def test_bad_options_raise(options, message):
    with pytest.raises(ValueError, match=message):
        tables.trend(planted(), **options)


def test_one_outlier_hardly_moves_the_design():
    spiked = planted()[["calm"]].assign(spiked=planted()["calm"])
    spiked.iloc[70, 1] += 80
    trends = wide(tables.trend(spiked, log="no", fit_until=UNTIL))[24:70]
    assert np.std(trends["calm"] - trends["spiked"]) < 0.1


@pytest.mark.parametrize(
    ("frequency", "date", "last"),
    [
        ("MS", "2012", "2012-12-01"),
        ("MS", 2012, "2012-12-01"),
        ("MS", "2012-Q3", "2012-09-01"),
        ("MS", "2012-11-01", "2012-11-01"),
        ("ME", "2012-11-15", "2012-10-01"),
        ("ME", "2012-11-30", "2012-11-01"),
        ("QS", "2012-11", "2012-07-01"),
        ("QS", "2012-12", "2012-10-01"),
        ("D", "2012-02", "2012-02-29"),
        ("h", "2012-01-02", "2012-01-02 23:00"),
        ("h", "2012-01-02T05:00", "2012-01-02 05:00"),
    ],
)
def test_only_finished_periods_enter_a_design(frequency, date, last):
    series = pd.Series(np.arange(99.0), pd.date_range("2012", periods=99, freq=frequency))
    (known,) = known_until(load(series)[0], date)
    assert known.dates[known.observations - 1] == pd.Timestamp(last)


def test_series_at_rest_get_a_trend():
    months = pd.date_range("2000", periods=250, freq="MS")
    rate = np.r_[planted()["calm"].to_numpy(), np.full(130, 100.0)]
    with pytest.warns(tables.SeriesWarning, match="'flat'.*CONSTANT"):
        trends = wide(tables.trend(pd.DataFrame({"rate": rate, "flat": 7.0}, months), log="no"))
    assert_allclose(trends.iloc[-1][["rate", "flat"]], [100, 7], rtol=1e-6)


def test_a_last_value_with_no_logarithm_is_filled_like_any_other():
    data = planted()[["calm"]] + 200
    data.iloc[100] = 0
    with pytest.warns(tables.SeriesWarning, match="not positive"):
        now, later = (tables.trend(y, log="yes", fit_until=UNTIL) for y in (data[:101], data))
    assert_allclose(now["trend"], later["trend"][:101], equal_nan=False)


def test_a_cutoff_that_keeps_the_season_is_named():
    with pytest.warns(tables.SeriesWarning, match="lets a season of 16"):
        tables.trend(planted()[["calm"]], cutoff=16, period=16, log="no")


def test_saved_filters_are_not_overwritten_by_their_own_run(tmp_path):
    path = tmp_path / "filters.json"
    path.write_bytes(VERSION_1.read_bytes())
    with pytest.raises(ValueError, match="write over"):
        tables.trend(planted(), filter=path, save_filter=path)


def test_impossible_autocovariances_are_refused(tmp_path):
    stored = json.loads(VERSION_1.read_text())
    next(iter(stored["metadata"]["series"].values()))["autocovariances"][1] = 1e9
    (tmp_path / "bad.json").write_text(json.dumps(stored))
    with pytest.raises(ValueError, match="damaged"):
        tables.trend(planted(), filter=tmp_path / "bad.json")
