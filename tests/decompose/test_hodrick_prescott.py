from decimal import Decimal, localcontext

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.filters.hp_filter import hpfilter

from jaxts import Status
from jaxts.decompose import hodrick_prescott

Y = 100 + np.random.default_rng(0).normal(0.1, 1, size=60).cumsum()
HOLED = np.where(np.isin(np.arange(60), [0, 1, 3, 4, 20, 21, 22, 57, 59]), np.nan, Y)


def solve_in_60_digits(y, smoothing):
    """Eliminate in the banded normal equations, whose first term skips missing dates."""
    size, seen = len(y), ~np.isnan(y)
    with localcontext(prec=60):
        rows = [{date: Decimal(int(seen[date]))} for date in range(size)]
        x = [Decimal(float(value)) for value in np.nan_to_num(y)]
        for date in range(size - 2):
            for i, a in enumerate((1, -2, 1), date):
                for j, b in enumerate((1, -2, 1), date):
                    rows[i][j] = rows[i].get(j, 0) + Decimal(smoothing) * a * b
        below = [range(i + 1, min(size, i + 3)) for i in range(size)]
        for i in range(size):
            for k in below[i]:
                factor = rows[k][i] / rows[i][i]
                x[k] -= factor * x[i]
                for j in below[i]:
                    rows[k][j] -= factor * rows[i][j]
        for i in reversed(range(size)):
            x[i] = (x[i] - sum(rows[i][j] * x[j] for j in below[i])) / rows[i][i]
    return np.array(x, float)


@pytest.mark.parametrize("smoothing", [6.25, 1600.0, 129600.0])
def test_both_sides_match_statsmodels(smoothing):
    cycle, trend = hpfilter(Y, smoothing)
    parts = hodrick_prescott(Y, smoothing)
    assert_allclose(parts.trend, trend, rtol=1e-9)
    assert_allclose(parts.irregular, cycle, atol=1e-7)
    assert_array_equal(parts.seasonal, 0)
    assert_array_equal(parts.adjusted, Y)

    ends = [*Y[:2], *(hpfilter(Y[:end], smoothing)[1][-1] for end in range(3, len(Y) + 1))]
    assert_allclose(hodrick_prescott(Y, smoothing, one_sided=True).trend, ends, rtol=1e-9)


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-14), (np.float32, 2e-6)])
def test_smoothing_up_to_1e11_keeps_full_precision(dtype, tolerance):
    y = (100 + np.random.default_rng(1).normal(0.1, 1, size=2000).cumsum()).astype(dtype)
    smoothings = [1e-6, 1600.0, 1e8, 1e11]
    trends = hodrick_prescott(y, smoothings).trend
    assert trends.dtype == dtype
    assert_allclose(trends, [solve_in_60_digits(y, s) for s in smoothings], rtol=tolerance)


def test_gaps_are_bridged_and_the_ends_left_missing():
    parts = hodrick_prescott(HOLED, 1600.0)
    assert_allclose(parts.trend[2:59], solve_in_60_digits(HOLED[2:59], 1600.0), rtol=1e-13)
    assert np.isnan(np.asarray(parts.trend)[[0, 1, 59]]).all()
    assert_allclose(parts.trend + parts.seasonal + parts.irregular, HOLED)

    # One observation gives no slope, so nothing is known of the dates that follow it.
    ends = [solve_in_60_digits(HOLED[:end], 1600.0)[-1] for end in range(6, 60)]
    expected = [np.nan, np.nan, HOLED[2], np.nan, np.nan, *ends, np.nan]
    assert_allclose(hodrick_prescott(HOLED, 1600.0, one_sided=True).trend, expected, rtol=1e-13)


def test_the_one_sided_trend_ignores_later_data():
    changed = np.concatenate([Y[:30], 1e9 * Y[30:]])
    before, after = (hodrick_prescott(y, 1600.0, one_sided=True).trend for y in (Y, changed))
    assert_array_equal(before[:30], after[:30])


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_units_do_not_matter(unit):
    assert_allclose(hodrick_prescott(unit * Y, 1600.0).trend / unit, hpfilter(Y, 1600)[1])


def test_bad_data_and_traced_settings_get_a_status():
    single = np.where(np.arange(60) == 5, 2.0, np.nan)
    y = np.stack([np.full(60, np.nan), np.append(Y[1:], np.inf), Y, Y, np.ones(60), single])
    parts = jax.jit(hodrick_prescott)(y, np.array([1, 1, -1, np.nan, 1, 1]))
    failures = [Status.ALL_MISSING, Status.INFINITE, Status.BAD_SETTING, Status.BAD_SETTING]
    assert parts.status.tolist() == [*failures, Status.OK, Status.OK]
    assert_array_equal(parts.trend, [*np.full((4, 60), np.nan), *y[4:]])


@pytest.mark.parametrize("smoothing", [0, -1.0, np.nan, np.inf, [1600, 0]])
def test_a_bad_smoothing_is_refused(smoothing):
    with pytest.raises(ValueError, match="pass a number above 0"):
        hodrick_prescott(Y, smoothing)


def test_mismatched_batches_are_refused():
    with pytest.raises(ValueError, match="batch shapes"):
        hodrick_prescott(np.stack([Y, Y]), [1.0, 2.0, 3.0])
