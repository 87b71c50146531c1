"""What X-11 does with padding, units, bad series and bad arguments."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from jaxts import Status, arima, decompose

PATTERN = np.tile([3.0, -1.0, -4.0, 2.0], 10)
SERIES = 50 + PATTERN + np.random.default_rng(0).standard_t(3, size=40).cumsum()
FIELDS = "trend", "seasonal", "irregular", "adjusted", "weights"
ROWS = 10


@jax.jit
def compiled(y, limits, seasons):
    return decompose.x11(y, 4, "multiplicative", sigma_limits=limits, first_season=seasons)


def multiplicative(*rows, limits=(1.5, 2.5), seasons=0):
    """Adjust up to ten series with one compiled program, to which the settings are traced."""
    y = np.resize(rows, (ROWS, len(SERIES)))
    parts = compiled(y, np.resize(limits, (ROWS, 2)), np.resize(seasons, ROWS))
    return jax.tree.map(lambda leaf: np.asarray(leaf)[: len(rows)], parts)


def changed(where, value):
    y = SERIES.copy()
    y[where] = value
    return y


def test_a_padded_series_equals_the_trimmed_one_in_any_units():
    trimmed = SERIES[:31].astype(np.float32)
    y = np.full((2, 2, 40), np.nan, np.float32)
    y[0, 0, :31], y[0, 1, 6:37], y[1, 0, 9:] = trimmed, trimmed, 2.0**100 * trimmed
    y[1, 1, 3:] = 1e6
    parts, alone = jax.device_get((decompose.x11(y, 4), decompose.x11(trimmed, 4)))
    assert_array_equal(parts.status, Status.OK)
    assert alone.weights.min() < 1
    for name in FIELDS:
        part, expected = getattr(parts, name), getattr(alone, name)
        assert_array_equal(np.isnan(part), np.isnan(y))
        assert_allclose(part[0, 1, 6:37], expected, atol=1e-4)
        assert_array_equal(part[0, 0, :31], part[0, 1, 6:37])
        assert_array_equal(part[1, 0, 9:], part[0, 0, :31] * (1 if name == "weights" else 2.0**100))
    assert_allclose(alone.trend + alone.seasonal + alone.irregular, trimmed, rtol=1e-6)
    assert_array_equal(parts.trend[1, 1, 3:], 1e6)


def test_an_exact_pattern_comes_back_and_has_no_extreme_values():
    factors = 1 + PATTERN / 10
    parts = multiplicative(7 * factors, np.full(40, 0.1))
    assert_allclose(parts.seasonal, [factors, np.ones(40)], rtol=1e-12)
    assert_allclose(parts.trend, np.full((40, 2), [7, 0.1]).T, rtol=1e-12)
    assert_array_equal(parts.weights, 1)


def test_bad_series_get_a_status_and_leave_the_others_alone():
    rows = [
        (SERIES, Status.OK),
        (changed(slice(None), np.nan), Status.ALL_MISSING),
        (changed(5, np.inf), Status.INFINITE),
        (changed(5, -np.inf), Status.INFINITE),
        (changed(5, np.nan), Status.HAS_GAPS),
        (changed(slice(11, None), np.nan), Status.TOO_SHORT),
        (changed(5, 0), Status.NOT_POSITIVE),
        (SERIES, Status.BAD_SETTING),
        (SERIES, Status.BAD_SETTING),
    ]
    y, expected = zip(*rows, strict=True)
    parts = multiplicative(*y, limits=[(1.5, 2.5)] * 7 + [(2.5, 1.5)], seasons=[0] * 8 + [4])
    assert_array_equal(parts.status, expected)
    clean = multiplicative(SERIES)
    for name in (*FIELDS, "ic_ratio", "moving_seasonality_ratio"):
        assert np.isnan(getattr(parts, name)[1:]).all()
        assert_array_equal(getattr(parts, name)[0], getattr(clean, name)[0])
    assert_array_equal([parts.trend_length[1:], parts.seasonal_length[1:]], -1)


@pytest.mark.parametrize("shape", [(1,), (3, 0, 5)])
def test_tiny_and_empty_arrays_keep_their_shape(shape):
    parts = jax.eval_shape(lambda y: decompose.x11(y, 12), np.ones(shape))
    assert (parts.trend.shape, parts.status.shape) == (shape, shape[:-1])


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"period": 7}, ValueError, "12 for months or 4"),
        ({"period": 4.0}, TypeError, "whole number"),
        ({"mode": "log"}, ValueError, "'additive' or 'multiplicative'"),
        ({"seasonal_filter": "3x7"}, ValueError, "'3x9'"),
        ({"trend_length": 12}, ValueError, "odd number"),
        ({"trend_length": "long"}, ValueError, "odd number"),
        ({"sigma_limits": (2.5, 1.5)}, ValueError, "a lower and a higher"),
        ({"sigma_limits": 2.5}, ValueError, "a lower and a higher"),
        ({"sigma_limits": (0, 2.5)}, ValueError, "above 0"),
        ({"first_season": 4}, ValueError, "to 3"),
        ({"first_season": 1.5}, TypeError, "whole numbers"),
        ({"y": np.ones((3, 40)), "first_season": [0, 1]}, ValueError, "batch shapes"),
        ({"model": arima.Model((0, 1, 1))}, ValueError, "both model and params"),
        ({"steps": 4}, ValueError, "both model and params"),
    ],
)
def test_bad_arguments_say_what_to_pass(options, error, message):
    with pytest.raises(error, match=message):
        decompose.x11(**{"y": SERIES, "period": 4, **options})
