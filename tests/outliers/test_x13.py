"""Outliers against X-13: its stored results on real series, and the program on simulated ones."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks import accuracy, x13
from benchmarks.peers import jaxts_events
from benchmarks.series import airline, plant
from jaxts import arima, outliers
from tests.support import dense
from tests.support.models import AIRLINE, events, reference, reference_series


@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("Nile_000", arima.Model(mean=True)),
        ("UKgas_011011", arima.Model((0, 1, 1), (0, 1, 1, 4))),
        ("AirPassengers_011011_planted", AIRLINE),
        ("co2_011011_planted", AIRLINE),
    ],
)
def test_clear_cases_match(name, model):
    (case,) = (case for case in reference("outliers_x13")["cases"] if case["id"] == name)
    y = reference_series(case["series"], case["transform"])
    for event in case.get("planted", []):
        y += event["size"] * dense.outlier_column(
            event["type"], event["index"], len(y), model, None
        )
    found, expected = outliers.detect(y, model, critical=case["critical_value"]), case["outliers"]
    assert events(found) == [(event["type"], event["index"]) for event in expected]
    assert_allclose(found.size[: len(expected)], [event["size"] for event in expected], rtol=1e-3)
    assert_allclose(found.tstat[: len(expected)], [event["t"] for event in expected], atol=0.01)
    coefficients = [value for key, value in case["coef"].items() if key != "mean"]
    assert_allclose([*found.fit.params.ma, *found.fit.params.seasonal_ma], coefficients, atol=1e-3)


def test_f1_keeps_up_with_x13_and_clean_series_stay_quiet():
    rng = np.random.default_rng(0)
    clean = airline(rng, 2000, -0.4, -0.6)
    series, planted = plant(rng, clean)
    # Over 500 series the difference has a standard error of 0.004, and over 2,000 the rate 0.005.
    ours, _ = accuracy.f1(jaxts_events(series)[:500], planted[:500])
    theirs, _ = accuracy.f1(
        x13.run_airline(list(series[:500]), search=True).outliers, planted[:500]
    )
    assert theirs > 0.85
    assert ours > theirs - 0.01
    assert 0.03 < np.mean([bool(found) for found in jaxts_events(clean)]) < 0.07
