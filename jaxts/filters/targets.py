"""The signals that people want: trends, cycles, adjusted series and forecasts.

Each function returns a pytree that is callable on frequencies, in radians. Continuous settings may
be arrays, which gives a batch of targets, and may be traced.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from jaxts.core.arguments import as_count
from jaxts.filters.henderson import henderson_weights
from jaxts.filters.linear import Finite
from jaxts.filters.shapes import Band, HodrickPrescott, IdealTrend, SeasonalAdjustment
from jaxts.filters.transfer import Target, as_parameter, as_target, complex_response

_QUADRATURE_POINTS = 4096


def ideal_trend(
    passband: ArrayLike, stopband: ArrayLike, half_length: int | None = None
) -> IdealTrend | Finite:
    """Return Wildi's trend (7.5): one up to `passband`, zero from `stopband` on, linear between.

    With `half_length`, only the weights (7.6) up to that lag are kept, and they are divided by
    their sum (7.8). That filter can be applied, but it is not zero at the seasonal frequencies.

    Examples
    --------
    >>> from math import pi
    >>> from jaxts import filters
    >>> trend = filters.ideal_trend(pi / 9, pi / 7, half_length=30)
    >>> print(f"{trend.weights[30]:.7f} {trend(pi / 6):.5f}")
    0.1307975 -0.04443
    """
    low, high = _as_edges(passband, stopband, "passband", "stopband")
    if half_length is None:
        return IdealTrend(low, high)
    weights = _sinc((low + high) / 2, half_length) * _taper((high - low) / 2, half_length)
    return _symmetric(weights / weights.sum(-1, keepdims=True))


def low_pass(cutoff: ArrayLike, half_length: int | None = None) -> Band | Finite:
    """Return the filter that keeps the frequencies up to `cutoff`, included, and no others.

    With `half_length`, the weights up to that lag are kept and divided by their sum. Only then
    does the response have a derivative with respect to `cutoff`.
    """
    low, high = _as_edges(0.0, cutoff, "zero", "cutoff")
    if half_length is None:
        return Band(low, high)
    weights = _sinc(high, half_length)
    return _symmetric(weights / weights.sum(-1, keepdims=True))


def band_pass(low: ArrayLike, high: ArrayLike, half_length: int | None = None) -> Band | Finite:
    """Return the filter that keeps the frequencies from `low` to `high`, and no others.

    With `half_length` it is the filter of Baxter and King, whose weights sum to zero.
    """
    lower, upper = _as_edges(low, high, "low", "high")
    if half_length is None:
        return Band(lower, upper)
    weights = _sinc(upper, half_length) - _sinc(lower, half_length)
    excess = weights.sum(-1, keepdims=True) - (lower == 0)[..., None]
    return _symmetric(weights - excess / weights.shape[-1])


def hodrick_prescott(smoothing: ArrayLike) -> HodrickPrescott:
    """Return the Hodrick-Prescott trend of an endless series: ``1 / (1 + smoothing |1 - z|⁴)``."""
    value = as_parameter(smoothing, "smoothing")
    if not isinstance(value, jax.core.Tracer) and not np.all((value >= 0) & (value < np.inf)):
        raise ValueError(f"smoothing is {smoothing}; pass 0 or more, such as 1600 for quarters")
    return HodrickPrescott(value)


def henderson(length: int) -> Finite:
    """Return Henderson's symmetric trend filter of an odd `length`, which X-11 uses."""
    return _symmetric(henderson_weights(length))


def seasonal_adjustment(period: int, width: ArrayLike | None = None) -> SeasonalAdjustment:
    """Return the filter that removes the frequencies within `width` of the seasonal ones.

    It is zero at ``2πj / period`` and rises smoothly to one at a distance of `width`, which is by
    default a tenth of the first seasonal frequency.
    """
    period = as_count(period, "period", 2)
    value = as_parameter(np.pi / (5 * period) if width is None else width, "width")
    if not isinstance(value, jax.core.Tracer) and not np.all(
        (value > 0) & (value <= np.pi / period)
    ):
        raise ValueError(f"width is {width}; pass radians above 0 and at most π/{period}")
    return SeasonalAdjustment(value, period)


def forecast(steps: int) -> Finite:
    """Return the series itself, `steps` dates ahead: the response ``exp(i steps ω)``."""
    weights: Any = np.ones(1)
    return Finite(weights, as_count(steps, "steps"))


def truncate(target: Target, half_length: int) -> Finite:
    """Return the weights of any target up to a lead and a lag of `half_length`, as a filter.

    The same amount is added to each weight, so that the response at frequency zero is kept.

    Examples
    --------
    >>> from jaxts import filters
    >>> print(f"{filters.truncate(filters.hodrick_prescott(1600), 80).weights[80]:.4f}")
    0.0561
    """
    half, dtype = as_count(half_length, "half_length"), jnp.result_type(float)
    target = as_target(target)
    weights = weights_of(target, np.arange(-half, half + 1), dtype)
    level = complex_response(target, jnp.zeros(1, dtype)).real
    return Finite(weights + (level - weights.sum(-1, keepdims=True)) / (2 * half + 1), half)


def weights_of(target: Target, lags: np.ndarray, dtype: Any) -> Float[Array, "*batch lags"]:
    """Return a target's weights at these lags, by the trapezoid rule on its response."""
    count = max(_QUADRATURE_POINTS, 4 * int(np.abs(lags).max()))
    frequencies = jnp.arange(count + 1, dtype=dtype) * (np.pi / count)
    return jnp.fft.irfft(complex_response(target, frequencies))[..., lags]


def _as_edges(low: Any, high: Any, low_name: str, high_name: str) -> list[Any]:
    edges = as_parameter(low, low_name), as_parameter(high, high_name)
    for edge, name in zip(edges, (low_name, high_name), strict=True):
        if not isinstance(edge, jax.core.Tracer) and not np.all(
            (edge >= 0) & (edge <= np.pi * (1 + 1e-7))
        ):
            raise ValueError(
                f"{name} is {edge}; pass radians from 0 to π. A cycle of n dates is 2π/n"
            )
    traced = any(isinstance(edge, jax.core.Tracer) for edge in edges)
    if not traced and not np.all(edges[0] < edges[1]):
        raise ValueError(f"{high_name} is {high}; pass a frequency above {low_name} ({low})")
    given = [edge.dtype for edge in edges if isinstance(edge, jax.Array)]
    if not given:
        return [np.array(edge) for edge in np.broadcast_arrays(*edges)]
    dtype = jnp.result_type(*given)
    # Traced edges cannot be refused, so bad ones give a target that every fit rejects.
    valid = (edges[0] >= 0) & (edges[0] < edges[1]) & (edges[1] <= np.pi * (1 + 1e-7))
    return [jnp.where(valid, jnp.asarray(edge, dtype), jnp.nan) for edge in edges]


def _sinc(cutoff: Any, half_length: int) -> Any:
    """Return the weights ``sin(k cutoff) / (π k)`` of the ideal low-pass filter."""
    return cutoff[..., None] / np.pi * _taper(cutoff, half_length)


def _taper(angle: Any, half_length: int) -> Any:
    half = as_count(half_length, "half_length")
    cycles = np.arange(-half, half + 1, dtype=angle.dtype) * angle[..., None] / np.pi
    return np.sinc(cycles) if isinstance(cycles, np.ndarray) else jnp.sinc(cycles)


def _symmetric(weights: Any) -> Finite:
    return Finite(weights, weights.shape[-1] // 2, (), True)
