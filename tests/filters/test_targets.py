"""Targets against the book's formulas and statsmodels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.filters.bk_filter import bkfilter
from statsmodels.tsa.filters.hp_filter import hpfilter

from jaxts import filters

LOW, HIGH = np.pi / 9, np.pi / 7
Y = np.random.default_rng(0).normal(size=401).cumsum()


def test_the_ideal_trend_follows_7_5_to_7_8():
    edges = [0, LOW, (LOW + HIGH) / 2, HIGH, np.pi]
    assert_allclose(filters.ideal_trend(LOW, HIGH)(edges), [1, 1, 0.5, 0, 0], atol=1e-12)
    lags = np.arange(1, 31)
    side = (np.cos(lags * LOW) - np.cos(lags * HIGH)) / (np.pi * (HIGH - LOW) * lags**2)
    weights = np.r_[side[::-1], (LOW + HIGH) / (2 * np.pi), side]
    assert_allclose(weights.sum(), 0.9708455, atol=1e-7)
    assert_allclose(filters.ideal_trend(LOW, HIGH, 30).weights, weights / weights.sum())
    cut = filters.truncate(filters.ideal_trend(LOW, HIGH), 30)
    assert_allclose(cut.weights, weights + (1 - weights.sum()) / 61, atol=1e-6)


def test_the_band_pass_is_that_of_baxter_and_king():
    cycle = filters.apply(filters.band_pass(2 * np.pi / 32, 2 * np.pi / 6, 12), Y)
    assert_allclose(cycle[12:-12], bkfilter(Y, 6, 32, 12), atol=1e-12)


def test_the_hodrick_prescott_target_is_the_middle_of_a_long_sample():
    weights = filters.truncate(filters.hodrick_prescott(1600), 200).weights
    assert_allclose(weights @ Y, hpfilter(Y, 1600)[1][200], atol=1e-7)


def test_an_edge_belongs_to_the_pass_band():
    frequencies = 2 * np.pi * np.arange(19, 22) / 240
    assert filters.low_pass(np.pi / 6)(frequencies).tolist() == [1, 1, 0]
    assert filters.band_pass(np.pi / 6, 1.0)(frequencies).tolist() == [0, 1, 1]


def test_seasonal_adjustment_removes_the_seasons_alone():
    harmonics = np.arange(13) * np.pi / 12
    expected = [1, 1] + [0, 1] * 5 + [0]
    assert_allclose(filters.seasonal_adjustment(12)(harmonics), expected, atol=1e-12)


def test_settings_may_be_batches():
    batch = filters.ideal_trend([0.2, LOW], HIGH, 30)
    assert_allclose(batch.weights[1], filters.ideal_trend(LOW, HIGH, 30).weights)
    assert filters.response(filters.hodrick_prescott([10, 100]), [0, 1, 2]).shape == (2, 3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: filters.ideal_trend(HIGH, LOW), "above passband"),
        (lambda: filters.low_pass(12), "A cycle of n dates"),
        (lambda: filters.hodrick_prescott(-1), "0 or more"),
        (lambda: filters.henderson(12), "odd number"),
        (lambda: filters.seasonal_adjustment(12, 1.0), "at most π/12"),
    ],
)
def test_bad_settings_say_what_to_pass(call, message):
    with pytest.raises(ValueError, match=message):
        call()
