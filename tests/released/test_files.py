"""Files that released code wrote open whole, and give the numbers that they gave then."""

import shutil
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import signal

from jaxts import filters, montecarlo, tables

DATA = Path(__file__).parent / "data"
KEY = jax.random.key(0)

pytestmark = pytest.mark.filterwarnings("error::jaxts.tables.SeriesWarning")


def stored(name):
    return pd.read_csv(DATA / f"{name}.csv", parse_dates=["ds"])


def assert_same(table, expected):
    assert_frame_equal(table[expected.columns], expected, check_dtype=False, rtol=1e-8)


def shifted(key, shift=0.0):
    """The experiment behind the checkpoints. It uses no sampler that JAX might change."""
    return shift + jax.random.key_data(key)[1] / 2.0**32


@pytest.fixture(scope="module")
def uniform():
    return np.array([shifted(jax.random.fold_in(KEY, number)) for number in range(90)])


def test_a_summed_study_opens_and_resumes(tmp_path, uniform):
    path = shutil.copy(DATA / "moments.ckpt", tmp_path)
    assert_allclose(montecarlo.load(path).results["mean"], uniform[:70].mean(), rtol=1e-14)
    resumed = montecarlo.run(shifted, KEY, 90, checkpoint=path, reduce=montecarlo.moments())
    assert (resumed.count, resumed.maximum) == (90, uniform.max())
    assert_allclose(resumed.variance, uniform.var(ddof=1), rtol=1e-14)


def test_a_sweep_opens_and_resumes(tmp_path, uniform):
    folder = shutil.copytree(DATA / "sweep", tmp_path / "sweep")
    saved = montecarlo.load(folder / "design-0001.ckpt")
    assert (saved.replications, saved.design) == (70, {"shift": 2.5})
    assert_array_equal(saved.results, 2.5 + uniform[:70])
    with pytest.raises(montecarlo.CheckpointError, match="another study"):
        montecarlo.sweep(shifted, KEY, 90, {"shift": [0.0, 3.0]}, checkpoint=folder)
    resumed = montecarlo.sweep(shifted, KEY, 90, {"shift": [0.0, 2.5]}, checkpoint=folder)
    assert_array_equal(resumed.results, [uniform, 2.5 + uniform])


def test_a_filter_opens_and_filters():
    path, impulse = DATA / "smoother.json", 1.0 * (np.arange(30) == 10)
    assert filters.load_metadata(path) == {"owner": "Zoë", "revision": 3}
    expected = signal.lfilter([0.3, 0.1], [1, -0.6], impulse)
    assert_allclose(filters.apply(filters.load(path), impulse)[5:], expected[5:], atol=1e-12)


def test_trend_filters_give_the_same_trends():
    expected = stored("trend")
    data = expected[["unique_id", "ds", "y"]]
    with pytest.warns(tables.SeriesWarning, match="'balance'.*2020-05"):
        found = tables.trend(data, filter=DATA / "trend.json", details=True)
    assert_same(found.trend, expected)
    assert found.series["scale"].tolist() == ["level", "log"]
    renamed = data.replace({"sales": "empty"}).fillna({"y": 0})
    with pytest.warns(tables.SeriesWarning, match="'empty'"):
        failed = tables.trend(renamed, filter=DATA / "trend.json")
    assert failed["trend"][failed["unique_id"] == "empty"].isna().all()


@pytest.mark.parametrize("name", ["models-months", "models-days"])
def test_saved_models_give_the_same_checks(name):
    expected = stored(name)
    checks = tables.monitor(expected[["unique_id", "ds", "y", "price"]], DATA / f"{name}.npz")
    assert_same(checks, expected.drop(columns="price"))
    # The third of each series' five values has a spike.
    assert checks["outlier"].tolist() == [False, False, True, False, False] * (len(checks) // 5)
