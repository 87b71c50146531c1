"""The fixed set of models whose spectra the default design averages.

Each is a random-walk level with a drift and a fading slope, plus noise, plus a seasonal pattern
with a fixed and a changing part. Drift and pattern are random with mean zero, so a model that
gives them a small variance shrinks them away. No data enter here, so this is NumPy in float64.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from jaxtyping import Float

_COUNT = 512
# Powers of ten. Slope and drift are variances relative to the level's; the seasonal ones are
# relative to the sum of the level's and the noise's. Results change little with these ranges.
_LEVEL_TO_NOISE = (-3.0, 2.0)
_SLOPE = (-2.5, 1.5)
_DRIFT = (-2.0, 1.0)
_FIXED_SEASON = (-3.0, 4.0)
_CHANGING_SEASON = (-2.5, 1.0)
# The slope's autocorrelation, and the power of its number by which a harmonic's variance falls.
_SLOPE_MEMORY = (0.0, 0.97)
_HARMONIC_DECAY = (0.0, 2.0)
# The autocorrelation of the changing pattern from one cycle to the next.
_SEASON_MEMORY = 0.9
# Autocovariances from a grid wrap around, which must happen far beyond the lags in use.
_FREQUENCIES_PER_DATE = 6


@dataclass(frozen=True)
class Candidates:
    """Models of a series' first differences, one in each row."""

    log_spectra: Float[np.ndarray, "models frequencies"]
    """On an even grid from 0 to π, scaled so that `irfft` gives autocovariances."""
    partials: Float[np.ndarray, "models time"]
    """Partial autocorrelations from lag 1 on."""
    variances: Float[np.ndarray, "models time"]
    """The variances of the prediction errors, given 0, 1, ... earlier differences."""


@lru_cache(maxsize=8)
def candidates(period: int, length: int) -> Candidates:
    """Return the models for this seasonal period, ready for series of up to `length` dates."""
    size = 2 * period * -(-_FREQUENCIES_PER_DATE * length // (2 * period))
    spectra = _spectra(period, size)
    return Candidates(np.log(spectra), *_levinson(np.fft.irfft(spectra)[:, : length + 1]))


def _spectra(period: int, size: int) -> np.ndarray:
    ranges = np.array(
        [
            _LEVEL_TO_NOISE,
            _SLOPE,
            _SLOPE_MEMORY,
            _DRIFT,
            _FIXED_SEASON,
            _CHANGING_SEASON,
            _HARMONIC_DECAY,
        ]
    )
    points = ranges[:, 0] + _spread_evenly(_COUNT, len(ranges)) * np.diff(ranges).T
    ratio, slope, memory, drift, fixed, changing, decay = points.T[..., None]
    frequencies = np.linspace(0, np.pi, size // 2 + 1)

    noise = 1 / (1 + 10**ratio)
    trend = 1 + 10**slope * _autoregression(memory, frequencies) + 10**drift * _lines(0, size)
    season = 0.0
    if period > 1:
        harmonics = np.arange(1, period // 2 + 1)
        shares = harmonics**-decay * np.where(2 * harmonics == period, 0.5, 1)
        shares /= shares.sum(-1, keepdims=True)
        peaks, radius = 2 * np.pi * harmonics[:, None] / period, _SEASON_MEMORY ** (1 / period)
        humps = sum(_autoregression(radius, frequencies + side * peaks) for side in (-1, 1)) / 2
        lines = _lines(harmonics[:, None] * (size // period), size)
        season = 10**fixed * (shares @ lines) + 10**changing * (shares @ humps)
    return (1 - noise) * trend + 4 * np.sin(frequencies / 2) ** 2 * (noise + season)


def _autoregression(memory: np.ndarray | float, frequencies: np.ndarray) -> np.ndarray:
    """Return the spectrum of an AR(1) process of variance one."""
    return (1 - memory**2) / (1 - 2 * memory * np.cos(frequencies) + memory**2)


def _lines(places: np.ndarray | int, size: int) -> np.ndarray:
    """Return the spectra of sinusoids of variance one, at these places on the grid."""
    grid = np.arange(size // 2 + 1)
    return (grid == places) * np.where(grid % (size // 2) == 0, size, size / 2)


def _spread_evenly(count: int, dimensions: int) -> np.ndarray:
    """Fill the unit cube by stepping in powers of the root of ``x^(dimensions + 1) = x + 1``."""
    root = np.roots([1, *[0] * (dimensions - 1), -1, -1]).real.max()
    return (0.5 + np.arange(1, count + 1)[:, None] * root ** -np.arange(1.0, dimensions + 1)) % 1


def _levinson(autocovariances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    weights, variance = np.ones((len(autocovariances), 1)), autocovariances[:, 0]
    partials, variances = [], []
    for order in range(1, autocovariances.shape[1]):
        partial = np.sum(weights * autocovariances[:, order:0:-1], axis=1) / variance
        weights = np.pad(weights, [(0, 0), (0, 1)])
        weights = weights - partial[:, None] * weights[:, ::-1]
        partials.append(partial)
        variances.append(variance)
        variance = variance * (1 - partial**2)
    return np.stack(partials, axis=1), np.stack(variances, axis=1)
