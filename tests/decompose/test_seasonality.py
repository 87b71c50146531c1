"""The seasonality tests: their formula, size and power."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.stattools import acf

from jaxts import Status, decompose

NOISE = np.random.default_rng(0).normal(size=(2000, 121))
WAVE = np.sin(np.arange(120) * np.pi / 6)


def test_qs_follows_its_formula():
    y = NOISE[:, 1:] + 3 * WAVE
    found = decompose.seasonality_test(y, 12)
    for number in range(20):
        first, second = np.maximum(acf(np.diff(y[number]), nlags=24)[[12, 24]], 0)
        expected = 119 * 121 * (first**2 / 107 + second**2 / 95) * (first > 0)
        assert_allclose(found.qs[number], expected, rtol=1e-10)


@pytest.mark.parametrize("ma", [-1, -0.5, 0, 0.6])
def test_false_alarms_stay_near_the_level(ma):
    y = np.cumsum(NOISE[:, 1:] + ma * NOISE[:, :-1], axis=1)
    y[::2, [30, 31, 77]] = np.nan
    assert np.mean(decompose.seasonality_test(y, 12).pvalue < 0.05) < 0.07


def test_a_weak_fixed_pattern_is_found_where_qs_misses_it():
    found = decompose.seasonality_test(NOISE[:, 1:] + 1.5 * WAVE, 12)
    assert np.mean(found.qs_pvalue < 0.01) < 0.5
    assert np.mean(found.pvalue < 0.01) > 0.9


def test_exact_and_bad_series():
    y = NOISE[:, 1:].copy()
    y[:4] = 0 * WAVE, 1e9 + 0.1 * np.arange(120), 5 + WAVE, np.nan * WAVE
    y[4, 9], y[5, 24:] = np.inf, np.nan
    found = decompose.seasonality_test(y, 12)
    assert_allclose(found.pvalue[:6], [1, 1, 0, np.nan, np.nan, np.nan], atol=1e-12)
    assert_array_equal(found.status[3:6], [Status.ALL_MISSING, Status.INFINITE, Status.TOO_SHORT])
    with pytest.raises(ValueError, match="period is 1"):
        decompose.seasonality_test(y, 1)
