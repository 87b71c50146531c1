from dataclasses import fields

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from jaxts import arima
from jaxts.arima.panel.diagnostics import diagnose, z_tests
from jaxts.arima.panel.result import PanelFit

NOISE, X = np.random.default_rng(0).normal(size=(2, 6, 240))
NOISE[2, 100:] = NOISE[4] = np.nan


def check(disturbances, x=X[:, None]):
    params = arima.Params(ar=np.zeros(1), d=np.zeros(()))
    parts = dict.fromkeys(field.name for field in fields(PanelFit))
    return diagnose(PanelFit(**parts | {"params": params, "disturbances": disturbances}), x, 12)


@pytest.mark.parametrize(
    ("disturbances", "expected"),
    [
        (NOISE, set()),
        (NOISE * np.nan, set()),
        (1e200 * NOISE.cumsum(1), {"near_unit_root"}),
        (NOISE * np.array([1, 3, 1, 1, 1, 1])[:, None], {"has_noisy_units"}),
        (NOISE + np.tile([2, -2, 1, 0, 0, 3, -1, -3, 0, 2, -2, 0], 20), {"is_seasonal"}),
    ],
)
def test_each_departure_raises_its_own_flag(disturbances, expected):
    flags = ("near_unit_root", "has_noisy_units", "is_seasonal")
    assert {name for name in flags if getattr(check(disturbances), name)} == expected


def test_a_mistyped_regressor_has_leverage_and_a_dummy_has_none():
    spike = np.arange(X.size).reshape(X.shape) == 300
    x = np.stack([X, X + 1e3 * spike, spike], 1)
    assert check(NOISE, x).leverage_points.tolist() == [-1, 300, -1]


def test_pvalues_are_two_sided():
    tstat, pvalue = z_tests(np.array([-4.0, 18.0]), np.array([2.0, 2.0]))
    assert_allclose([tstat, pvalue], [[-2, 9], 2 * stats.norm.sf([2, 9])])
