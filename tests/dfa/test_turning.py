"""Composed filters and turning points."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from jaxts import dfa, filters
from wildi_design import AR, TARGET

WAVE = np.sin(np.arange(100) * np.pi / 10)


def test_each_lag_of_a_composed_filter_reaches_its_optimum():
    fit = dfa.fit_composed(AR.spectrum(), TARGET, dfa.MovingAverage(61))
    assert_allclose(fit.criterion, [AR.least_variance(lag) for lag in range(11)], rtol=1e-8)

    y = AR.draw(np.random.default_rng(0), 1, 100)[0]
    estimates = dfa.vintages(fit.filter, y)
    assert_allclose(estimates[4, 60:], np.convolve(y, fit.filter.weights[4], "valid"))
    latest = dfa.latest_vintage(estimates)
    assert_array_equal(latest[-11:], estimates[::-1, -1])
    assert_array_equal(latest[:-10], estimates[10, 10:])


def test_timeliness_can_be_kept_to_the_newest_date():
    design = dfa.MovingAverage(61)
    fit = dfa.fit_composed(AR.spectrum(), TARGET, design, max_lag=2, timely_lags=1, timeliness=9.0)
    assert fit.criterion[0] > 1.05 * AR.least_variance()
    assert_allclose(fit.criterion[1:], [AR.least_variance(1), AR.least_variance(2)], rtol=1e-8)


def test_turning_points_are_the_sign_changes_of_the_increments():
    trend = np.random.default_rng(0).normal(size=100)
    steps = np.sign(np.diff(trend))
    expected = np.r_[0, (steps[:-1] - steps[1:]) / 2, 0]
    assert_array_equal(dfa.turning_points(trend), expected)
    assert_array_equal(dfa.real_time_turning_points(trend), np.roll(expected, 1))


@pytest.mark.parametrize("delay", [-2, 0, 3])
def test_a_shifted_wave_is_late_by_its_shift(delay):
    score = dfa.score_turning_points(dfa.real_time_turning_points(np.roll(WAVE, delay)), WAVE)
    assert (score.turns, score.detected, score.false_alarms, score.delay) == (10, 10, 0, delay)


def test_a_blip_is_two_false_alarms_and_silence_detects_nothing():
    blip = WAVE + 0.5 * (np.arange(100) == 30)
    score = dfa.score_turning_points(dfa.real_time_turning_points(blip), WAVE)
    assert (score.detected, score.false_alarms) == (10, 2)
    silent = dfa.score_turning_points(np.zeros(100), filters.apply(filters.forecast(0), WAVE))
    assert silent.detected == 0
    assert np.isnan(silent.delay)
