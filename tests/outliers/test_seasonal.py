"""The seasonal tests against one regression per date, a plain loop and their nominal rates."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks import plain_seasonal
from jaxts import Status, outliers
from seasonal_outliers import DATES, SIZES, draw, real_currency
from tests.support.shared import shared_file


def by_regression(z, period, date):
    """Equations (7) and (8), with the residuals of least squares."""
    pulse = np.eye(len(z))[date]
    w, x = z[period:] - z[:-period], pulse[period:] - pulse[:-period]
    size = x @ w / (x @ x)
    v = w - size * x
    variance, covariance = v @ v / len(z), v[period:] @ v[:-period] / len(z)
    return size / np.sqrt((variance - covariance) / 2 if x @ x == 2 else variance)


def test_the_statistic_is_that_of_a_regression_at_each_date():
    y = draw(np.random.default_rng(0), 120) + 9 * np.eye(120)
    found = outliers.detect_seasonal(y, 4, "pr", deterministic="none", repair="forecast")
    expected = [max(abs(by_regression(z, 4, date)) for date in range(120)) for z in y]
    assert_allclose(found.statistic, expected, rtol=1e-10)


@pytest.mark.parametrize("method", ["ssl", "pr", "pr-ph"])
def test_the_procedure_equals_a_plain_loop(method):
    y = draw(np.random.default_rng(1), 120)
    y[:, DATES] += 2 * np.array(SIZES)
    found = outliers.detect_seasonal(
        y, 4, method, critical=4.5, deterministic="none", repair="forecast"
    )
    for z, dates, steps in zip(y, np.asarray(found.index), np.asarray(found.step), strict=True):
        in_order = dates[dates >= 0][np.argsort(steps[dates >= 0])]
        assert in_order.tolist() == plain_seasonal.detect(z, 4, method, 4.5)


@pytest.mark.parametrize("variances", [(1,) * 4, (3, 1, 1, 1), (1,) * 12, (3, 1) * 6])
def test_the_default_holds_its_level(variances):
    # The Monte Carlo error is 0.4 points.
    y = draw(np.random.default_rng(2), 3000, variances=variances, years=20)
    assert 0.03 < np.mean(outliers.detect_seasonal(y, len(variances)).index[:, 0] >= 0) < 0.08


@pytest.mark.parametrize("period", [4, 12])
def test_five_deviations_are_found_at_any_date(period):
    random = np.random.default_rng(3)
    y, dates = (
        draw(random, 3000, variances=(1,) * period, years=20),
        np.arange(3000) % (20 * period),
    )
    y[np.arange(3000), dates] += 5
    assert np.any(outliers.detect_seasonal(y, period).index == dates[:, None], 1).mean() > 0.9


def test_repairs_interpolate_within_the_season_and_touch_nothing_else():
    y = np.tile(draw(np.random.default_rng(4), 1), (4, 1))
    y[:3, 40] += 90
    y[1, 44] -= 50
    y[2, 44] = y[3] = np.nan
    found = outliers.detect_seasonal(y, 4, "pr", critical=5, deterministic="none")
    expected = y.copy()
    expected[0, 40] = (y[0, 36] + y[0, 44]) / 2
    expected[1:3, 40] = (2 * y[0, 36] + y[0, 48]) / 3
    expected[1, 44] = (y[0, 36] + 2 * y[0, 48]) / 3
    assert_allclose(found.cleaned, expected, rtol=1e-12)
    assert_array_equal(found.status, [0, 0, 0, Status.ALL_MISSING])


def test_deterministic_terms_change_nothing():
    y, time = draw(np.random.default_rng(5), 1)[0] + 9 * (np.arange(120) == 50), np.arange(120)
    added = time * np.tile([1, -2, 3, 0], 30) + time**2 / 9
    found = outliers.detect_seasonal([y, y + added], 4, "pr", deterministic="seasonal+trend")
    assert found.index[0, 0] == 50
    assert_allclose(found.tstat[0], found.tstat[1], atol=1e-8)


def test_the_currency_has_the_published_dates():
    real = real_currency(
        *(shared_file(f"data/fred/{name}.csv") for name in ("CURRCIR", "CPIAUCNS"))
    )
    found = outliers.detect_seasonal([real, np.log(real)], 12, "pr-ph", repair="forecast")
    levels, logs = (real.index[dates[dates >= 0]].tolist() for dates in np.asarray(found.index))
    assert levels == ["1999-10", "1999-11", "1999-12", "2000-01", "2001-02", "2001-06"]
    assert logs == ["1999-12", "2000-01"]


@pytest.mark.parametrize("size", [15, 1e6])
def test_two_outliers_in_one_season_are_both_found(size):
    y = draw(np.random.default_rng(6), 3000, variances=(1,) * 12, years=20)
    y[:, [50, 62]] += size
    index = np.asarray(outliers.detect_seasonal(y, 12).index)
    assert np.mean(np.isin(index, [50, 62]).sum(1) == 2) > 0.95
    assert np.mean(np.isin(index, [38, 74]).any(1)) < 0.05


def test_rounding_raises_no_alarms():
    y = np.round(0.3 * draw(np.random.default_rng(7), 3000, variances=(1,) * 12, years=20))
    assert np.mean(outliers.detect_seasonal(y, 12).index[:, 0] >= 0) < 0.08
