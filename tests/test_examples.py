"""The tutorials run, at a small size, and reach the answers that they promise."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from examples import learn_timeliness, posterior, size_and_power, train_through_detect
from jaxts import arima


@pytest.mark.slow
def test_power_rises_from_nothing_to_certainty(tmp_path):
    picture = tmp_path / "power.png"
    for curve in size_and_power.main(128, picture).values():
        assert curve[0] < 0.03
        assert curve[-1] > 0.9
        assert np.all(np.diff(curve) >= 0)
    assert picture.read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_training_finds_the_square_root():
    # The estimate's standard error is about 0.02 with this many series.
    assert_allclose(train_through_detect.main(series=32, steps=50), 0.5, atol=0.08)


@pytest.mark.slow
def test_the_posterior_agrees_with_maximum_likelihood():
    draws, fit = posterior.main(400), arima.fit(posterior.make_data(), posterior.MODEL)
    for name in ("ar", "ma", "variance"):
        values, stderr = getattr(draws, name), getattr(fit.stderr, name).item()
        assert_allclose(values.mean(), getattr(fit.params, name), atol=0.5 * stderr)
        assert_allclose(values.std(), stderr, rtol=0.25)


@pytest.mark.slow
def test_learning_the_filters_settings_helps_on_fresh_series():
    before, after = learn_timeliness.main(series=64, steps=30)
    assert after < before - 0.01
