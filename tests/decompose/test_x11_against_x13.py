"""X-11 against the X-13 program, run here and stored."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.x11 import run_x13
from jaxts import Status, arima, decompose
from tests.support.shared import shared_file


def ragged_series(period, count, shortest, longest):
    """Positive series with spikes, of all lengths, and with smooth or noisy trends and seasons."""
    rng, size = np.random.default_rng(0), longest + period
    years = -(-size // period)

    def noise(low, high, *shape):
        sizes = np.exp(rng.uniform(np.log(low), np.log(high), count))
        return (sizes * rng.normal(size=(count, *shape)).T).T

    seasons = noise(0.05, 0.2, 1, period) + noise(0.001, 0.05, years, period).cumsum(axis=1)
    logs = noise(0.001, 0.05, size).cumsum(axis=1) + seasons.reshape(count, -1)[:, :size]
    logs += noise(0.003, 0.05, size) * np.where(rng.random((count, size)) < 0.03, 6, 1)
    first = rng.integers(period, size=(count, 1))
    lengths = np.linspace(shortest, longest, count).round()[:, None]
    inside = (np.arange(size) >= first) & (np.arange(size) < first + lengths)
    return np.where(inside, 100 * np.exp(logs), np.nan), rng.integers(period, size=count)


def check(y, period, mode, seasons, x13_options="", x13_specs="", **options):
    parts = decompose.x11(y, period, mode, first_season=seasons, **options)
    peer = run_x13(y, period, mode, seasons, options=x13_options, specs=x13_specs)
    assert_array_equal(parts.status, Status.OK)
    for name, table in peer.tables.items():
        assert_allclose(getattr(parts, name), table, rtol=1e-8, atol=1e-8, err_msg=name)
    return parts, {key: [row[key] for row in peer.diagnostics] for key in ("f2.ic", "f2.is")}


@pytest.mark.parametrize(
    ("period", "mode", "lengths"), [(12, "multiplicative", {9, 13, 23}), (4, "additive", {5, 7})]
)
def test_the_defaults_are_those_of_x13(period, mode, lengths):
    y, seasons = ragged_series(period, 150, 3 * period, 12 * period)
    # Spikes this large drive the Henderson trend below zero, inside and at the ends.
    y[::10, [period, 2 * period + 2]] *= 200
    parts, printed = check(y, period, mode, seasons)
    assert set(parts.trend_length.tolist()) == lengths
    assert set(parts.seasonal_length.tolist()) == {0, 3, 5, 9}
    assert_allclose(parts.ic_ratio, np.array(printed["f2.ic"], float), atol=0.0051)
    assert_allclose(parts.moving_seasonality_ratio, np.array(printed["f2.is"], float), atol=0.0051)


def test_3x15_needs_twenty_years_and_each_series_has_its_own_limits():
    y, seasons = ragged_series(4, 16, 72, 87)
    options = {"seasonal_filter": "3x15", "trend_length": 9, "sigma_limits": [(1.0, 1.8)] * 16}
    x13_options = "seasonalma=s3x15 trendma=9 sigmalim=(1 1.8)"
    parts, _ = check(y, 4, "additive", seasons, x13_options, **options)
    assert set(parts.seasonal_length.tolist()) == {0, 15}


@pytest.mark.parametrize(("name", "spec", "length"), [("3x1", "s3x1", 7), ("stable", "stable", 17)])
def test_fixed_filters_without_extreme_values(name, spec, length):
    y, seasons = ragged_series(12, 6, 36, 100)
    options = {"seasonal_filter": name, "trend_length": length, "sigma_limits": None}
    x13_options = f"seasonalma={spec} trendma={length} sigmalim=(40 50)"
    check(y, 12, "additive", seasons, x13_options, **options)


def test_extension_by_forecasts_of_the_logarithm():
    y, seasons = ragged_series(4, 20, 14, 48)
    model, params = (
        arima.Model((0, 1, 1), (0, 1, 1, 4)),
        arima.Params(ma=[-0.4], seasonal_ma=[-0.6]),
    )
    specs = "transform{ function=log }\narima{ model=(0 1 1)(0 1 1) ma=(0.4f 0.6f) }"
    check(y, 4, "multiplicative", seasons, x13_specs=specs, model=model, params=params)


@pytest.mark.parametrize("mode", ["additive", "multiplicative"])
def test_stored_tables(mode):
    stored = json.loads(shared_file("reference/seats_x11.json").read_text())["x11"]
    runs = [run for run in stored if run["mode"] == mode]
    y = np.full((len(runs), 192), np.nan)
    for row, run in zip(y, runs, strict=True):
        values = pd.read_csv(shared_file(f"reference/series/{run['series']}.csv")).iloc[:, -1]
        row[: len(values)] = values
    limits = [run["sigma_limits"] for run in runs]
    parts = decompose.x11(y, 12, mode, seasonal_filter="3x5", trend_length=13, sigma_limits=limits)
    fields = {"D10": "seasonal", "D11": "adjusted", "D12": "trend", "D13": "irregular"}
    for row, run in enumerate(runs):
        for table, name in {**fields, "C17": "weights"}.items():
            expected = run.get(table, np.ones(len(run["D10"])))
            actual = np.asarray(getattr(parts, name))[row, : len(expected)]
            # The file holds eleven significant digits.
            assert_allclose(actual, expected, rtol=1e-10, atol=1e-8)
