"""Wildi's statistics as printed: η (5.86) and η′ (5.91).

Each of the book's sums over Fourier frequencies is a circular sum over dates here, which is the
same number and has no 0/0 at frequency zero.
"""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxts.core import Status
from jaxts.core.definite import invert_definite
from jaxts.core.failures import first_failure
from jaxts.core.linalg import dot
from jaxts.core.polynomial import delay, multiply, toeplitz
from jaxts.dfa.unit_roots.walk import Walk, lagged, summed

TAPS = 25


def eta(walk: Walk, target: Float[Array, " weights"]) -> tuple[Float[Array, ""], Int[Array, ""]]:
    """Return ``η = (N / B)(Ĉ - 1 - D / S)`` for a symmetric target, and a status."""
    wanted, length = target / target.sum(), walk.count + 1
    reach = len(wanted) // 2 + TAPS
    covariances = _circular_covariances(walk.steps, walk.count, reach)
    fitted, determined = _first_stage(wanted, covariances)
    kernel = _kernel(wanted, fitted)

    # Read as a circle, the series takes one more step, from its last value back to its first.
    closed = delay(walk.steps, 0, len(walk.steps) + 1).at[walk.count].set(-walk.steps.sum())
    excess = _spectral_sum(kernel, _circular_covariances(closed, length, reach))
    output = dot(fitted, _circular_lags(_values(walk), length, TAPS))
    gain_less_one = excess / (jnp.sum(output**2) / length)
    correction = _spectral_sum(kernel, covariances) / _mean_square(walk)
    integral = 2 * np.pi * kernel[0]
    statistic = length / integral * (gain_less_one - correction)
    return statistic, first_failure((Status.NOISELESS, ~determined))


def to_dickey_fuller(
    statistic: Float[Array, ""], walk: Walk, lags: Int[Array, ""], room: int
) -> Float[Array, ""]:
    """Return ``η′ = πη - Nσ² / 2S``, with the long-run variance σ² from Bartlett's window."""
    covariances = dot(lagged(walk.steps, room), walk.steps) / walk.count
    window = jnp.maximum(1 - jnp.arange(room + 1, dtype=covariances.dtype) / (lags + 1), 0)
    variance = 2 * dot(window, covariances) - covariances[0]
    return np.pi * statistic - (walk.count + 1) * variance / (2 * _mean_square(walk))


def _values(walk: Walk) -> Array:
    x = walk.start + summed(walk.steps)
    return jnp.where(jnp.arange(len(x)) <= walk.count, x, 0)


def _mean_square(walk: Walk) -> Array:
    return jnp.sum(_values(walk) ** 2) / (walk.count + 1)


def _first_stage(wanted: Array, covariances: Array) -> tuple[Array, Array]:
    """Return the best moving average with ``Γ̂(0) = 1``, and whether the data determine it.

    These are the weights of `dfa.fit` with ``differencing=(1,)``. Here the covariances are at
    hand, and solving from them takes a fraction of the time to compile.
    """
    lead = len(wanted) // 2
    lags = np.arange(-lead, lead + 1)
    # With Γ = 1 + (1 - z) G and Γ̂ = 1 + (1 - z) Q, the task is to regress G on the steps.
    goal = jnp.cumsum(wanted) - (lags >= 0)
    moments = dot(covariances[np.abs(np.arange(TAPS - 1)[:, None] - lags)], goal)
    tolerance = 64 * float(jnp.finfo(covariances.dtype).eps)
    inverse, determined = invert_definite(toeplitz(covariances[: TAPS - 1]), tolerance)
    free = dot(inverse, moments)
    return (delay(free, 0, TAPS) - delay(free, 1, TAPS)).at[0].add(1), determined


def _kernel(wanted: Array, fitted: Array) -> Array:
    """Return the coefficients of ``g = (Γ Re Γ̂ - |Γ̂|²) / |1 - z|²``, from lag 0 upward."""
    lead = len(wanted) // 2
    reach = lead + len(fitted)
    error = delay(wanted, reach - lead, 2 * reach + 1) - delay(fitted, reach, 2 * reach + 1)
    product = multiply(fitted[::-1], error)[len(fitted) - 1 :]
    numerator = (product + product[::-1]) / 2
    # Since |1 - z|² = -(1 - z)² / z, dividing is summing twice and moving by one lag.
    return -jnp.cumsum(jnp.cumsum(numerator[:reach]))[::-1]


def _circular_lags(x: Array, length: Array, count: int) -> Array:
    dates = jnp.arange(len(x))
    return jnp.where(dates < length, x[(dates - jnp.arange(count)[:, None]) % length], 0)


def _circular_covariances(x: Array, length: Array, count: int) -> Array:
    return dot(_circular_lags(x, length, count), x) / length


def _spectral_sum(kernel: Array, covariances: Array) -> Array:
    """Return the sum over frequencies of a symmetric kernel's response times a periodogram."""
    return 2 * dot(kernel, covariances) - kernel[0] * covariances[0]
