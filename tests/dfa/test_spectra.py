"""Spectra against NumPy and closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from jaxts import Status, arima, dfa, filters
from wildi_design import AR, TARGET

Y = np.random.default_rng(0).normal(size=64).cumsum().cumsum()


def plain_periodogram(x):
    powers = np.abs(np.fft.fft(x) / len(x)) ** 2
    return np.bincount(np.minimum(np.arange(len(x)), len(x) - np.arange(len(x))), powers)


def test_each_series_has_its_own_fourier_frequencies():
    y = np.stack([Y, np.r_[np.nan, Y[1:-4], np.full(4, np.nan)]])
    found = dfa.periodogram(y, (4,))
    for number, x in enumerate([Y[4:] - Y[:-4], Y[5:-4] - Y[1:-8]]):
        expected = plain_periodogram(x)
        assert_allclose(found.weights[number], np.pad(expected, (0, 31 - len(expected))))
        frequencies = found.frequencies[number, : len(expected)]
        assert_allclose(frequencies, 2 * np.pi * np.fft.rfftfreq(len(x)))
    assert np.flatnonzero(np.isinf(found.pseudo_weights[0])).tolist() == [0, 15, 30]


@pytest.mark.parametrize("lags", [(1,), (1, 1)])
def test_the_adjusted_periodogram_is_the_pseudo_periodogram(lags):
    adjusted = np.asarray(dfa.adjusted_series(Y, lags))[len(lags) :]
    assert_allclose(plain_periodogram(adjusted)[1:], dfa.periodogram(Y, lags).pseudo_weights[1:])


def test_a_models_spectrum_holds_the_mean_square_of_the_differences():
    model = arima.Model((0, 1, 1), mean=True)
    params = arima.Params(ma=[0.5], mean=3.0, variance=2.0)
    assert_allclose(dfa.model_spectrum(model, params).weights.sum(), 2 * 1.25 + 9)
    # The seasonal difference sums four steps, with the weights 1, 1.5, 1.5, 1.5, 0.5.
    assert_allclose(dfa.model_spectrum(model, params, (4,)).weights.sum(), 2 * 8 + 144)


def test_the_criterion_of_a_blend_is_the_blend_of_the_criteria():
    spectra, filter = [dfa.periodogram(np.diff(Y, 2)), AR.spectrum()], filters.finite([0.3, 0.2])
    first, second, both = (
        dfa.criterion(filter, spectrum, TARGET).value
        for spectrum in (*spectra, dfa.blend(*spectra, 0.25))
    )
    assert_allclose(both, 0.75 * first + 0.25 * second)
    with pytest.raises(ValueError, match="same differencing"):
        dfa.blend(spectra[0], dfa.periodogram(Y, (1,)))


def test_a_tabulated_density_gives_the_best_forecast_and_a_negative_one_a_status():
    density = 1 / np.abs(1 - 0.6 * np.exp(-1j * np.linspace(0, np.pi, 200))) ** 2
    fit = dfa.fit(dfa.spectrum([density, density - 1]), filters.forecast(2), dfa.MovingAverage(3))
    assert_array_equal(fit.status, [Status.OK, Status.BAD_SETTING])
    assert_allclose(fit.filter.weights[0], [0.36, 0, 0], atol=1e-12)
    assert_allclose(fit.criterion[0], 1.36)
