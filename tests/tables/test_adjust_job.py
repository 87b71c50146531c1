"""The adjustment job, on monthly series that share one compiled shape."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from jaxts import tables
from tests.tables.samples import MONTHS, planted

pytestmark = pytest.mark.filterwarnings("error::jaxts.tables.SeriesWarning")

SEASON = 10 * np.sin(np.arange(120) * np.pi / 6)
NOISE = np.random.default_rng(0).normal(size=120)


def by_name(table):
    return {name: rows.reset_index() for name, rows in table.groupby("unique_id")}


@pytest.mark.parametrize("method", ["canonical", "x11", "structural"])
def test_the_season_is_removed_and_each_outlier_returns_to_its_component(method):
    details = tables.adjust(planted().assign(plain=NOISE.cumsum()), method=method, details=True)
    assert list(details.components.columns[:7]) == [
        *("unique_id", "ds", "y", "adjusted", "trend", "seasonal", "irregular")
    ]
    series, parts = details.series.set_index("unique_id"), by_name(details.components)
    assert set(series["method"]) == {method}
    assert series["seasonal"].tolist() == [True] * 4 + [False]
    assert series["residual_pvalue"].min() > 0.01

    growth = parts.pop("growth")
    assert set(growth["mode"]) == {"multiplicative"}
    assert_allclose(growth.trend * growth.seasonal * growth.irregular, growth.y)
    assert_allclose(growth.adjusted * growth.seasonal, growth.y)
    assert_allclose(growth.seasonal, np.exp(0.02 * SEASON), atol=0.05)
    assert_array_equal(parts["plain"].adjusted, parts["plain"].y)
    for name, one in parts.items():
        assert_allclose(one.trend + one.seasonal + one.irregular, one.y, atol=1e-12)
        assert np.std(one.seasonal - SEASON * (name != "plain")) < 0.7
    assert parts["shift"].trend.diff()[60] == pytest.approx(15, abs=2.5)
    assert parts["spike"].irregular[90] == pytest.approx(-15, abs=3)


def test_an_inadmissible_model_gives_way_to_the_nearest_and_says_so():
    shocks = np.random.default_rng(0).normal(size=132)
    y = (shocks[12:] + 0.7 * shocks[:-12]).reshape(10, 12).cumsum(0).ravel().cumsum()
    with pytest.warns(tables.SeriesWarning) as caught:
        details = tables.adjust(pd.Series(y, MONTHS), log="no", details=True)
    assert "no admissible decomposition" in str(caught[0].message)
    assert details.series["approximated"].item()
    assert_allclose(
        details.components[["trend", "seasonal", "irregular"]].sum(axis=1, skipna=False), y
    )


def test_bad_series_are_named_and_affect_no_other():
    bad = {"flat": 3.0, "empty": np.nan, "exact": SEASON + np.arange(120) - 50}
    with pytest.warns(tables.SeriesWarning) as caught:
        table = tables.adjust(planted().assign(**bad))
    assert [str(warning.message).split("'")[1] for warning in caught] == list(bad)
    assert_frame_equal(table[:480], tables.adjust(planted()), check_exact=True)
    parts = by_name(table)
    assert_array_equal(parts["flat"][["adjusted", "trend"]], 3)
    assert parts["empty"].adjusted.isna().all()
    assert_allclose(parts["exact"].seasonal, SEASON, atol=1e-8)


@pytest.mark.parametrize(
    ("options", "message"), [({"method": "stl"}, "'canonical'"), ({"kinds": ["IO"]}, "an IO moves")]
)
def test_bad_options_raise(options, message):
    with pytest.raises(ValueError, match=message):
        tables.adjust(planted(), **options)


def test_a_model_without_a_season_claims_no_adjustment():
    with pytest.warns(tables.SeriesWarning, match="no seasonal part"):
        details = tables.adjust(planted()[["calm"]], seasonal=(0, 0, 0), log="no", details=True)
    assert not details.series["seasonal"].any()
