"""What a seasonal difference leaves behind, and how to remove it.

A season that moves leaves a seasonal moving average, which reaches back further than any lag limit
allows. A fixed one leaves unit roots in the moving average, which no autoregression can follow.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxts.core.polynomial import delay

# Finer towards -1, where an error in Θ changes the gain at frequency zero most.
_SEASONAL_GRID = np.r_[-20:-10, -10:7:2] / 20
_REGULAR_GRID = np.arange(-6, 7) * 0.15
# Both were set by simulation, so that a season that moves slowly is seldom taken for a fixed one.
_MAX_EXCESS_DEVIANCE = 3.0
_MIN_REGULAR_MA = -0.2


def whiten(x: Float[Array, " n"], ma: Float[Array, ""], period: int) -> tuple[Array, Array]:
    """Return the exact one-step errors of ``(1 + ma B^period) e``, and their variances.

    The errors are scaled to equal variance. Dividing by the polynomial instead would leave a
    transient that lasts for years, and that sums to a false trend.
    """

    def step(state: tuple[Array, Array], cycle: Array) -> tuple[tuple, tuple]:
        prediction, variance = state
        error = cycle - prediction
        following = ma / variance * error, 1 + ma**2 - ma**2 / variance
        return following, (error * lax.rsqrt(variance), variance)

    start = jnp.zeros(period, x.dtype), 1 + ma**2
    errors, variances = lax.scan(step, start, _by_cycle(x, period))[1]
    return errors.ravel()[: len(x)], jnp.repeat(variances, period)[: len(x)]


def without_pattern(steps: Float[Array, " n"], inside: Bool[Array, " n"], period: int) -> Array:
    """Subtract from each step the excess of its season's mean over that of all seasons."""
    means = _by_cycle(steps, period).sum(0) / _by_cycle(inside.astype(steps.dtype), period).sum(0)
    return jnp.where(inside, steps - jnp.resize(means - means.mean(), steps.shape), 0)


def fit_season(
    steps: Float[Array, " n"], inside: Bool[Array, " n"], period: int
) -> tuple[Float[Array, ""], Bool[Array, ""]]:
    """Return Θ of the seasonal differences `steps`, and whether the season looks fixed.

    It does if in the airline model Θ may be -1 while θ is far from it. Then the seasonal
    difference was needless, and the regular one was not.
    """
    following = jnp.append(inside[1:], False)
    of_steps, of_airline = jax.vmap(lambda x, counts: _deviances(x, counts, period))(
        lax.stop_gradient(jnp.stack([steps, delay(steps, -1) - steps])),
        jnp.stack([inside, following]),
    )
    at_minus_one = of_airline[:, 0]
    fixed = at_minus_one.min() < of_airline.min() + _MAX_EXCESS_DEVIANCE
    fixed &= jnp.argmin(at_minus_one) >= int(np.searchsorted(_REGULAR_GRID, _MIN_REGULAR_MA))
    return jnp.asarray(_SEASONAL_GRID, steps.dtype)[jnp.argmin(of_steps.min(0))], fixed


def _deviances(steps: Array, inside: Array, period: int) -> Float[Array, "regular seasonal"]:
    """Return -2 times the Gaussian log likelihood of ``(1 + θB)(1 + ΘB^period) e``, on the grids.

    The two factors are whitened in turn, which is exact but for terms at the ends of the sample.
    """
    seasonal = jnp.asarray(_SEASONAL_GRID, steps.dtype)
    regular = jnp.asarray(_REGULAR_GRID[:, None], steps.dtype)
    errors, variances = jax.vmap(lambda ma: whiten(steps, ma, period))(seasonal)

    # Only sums are carried, since the errors of every pair would fill the memory.
    def step(state: tuple[Array, ...], date: tuple[Array, Array]) -> tuple[tuple, None]:
        (prediction, variance, squares, log_det), (value, counts) = state, date
        error = value - prediction
        return (
            regular / variance * error,
            1 + regular**2 - regular**2 / variance,
            squares + counts / variance * error**2,
            log_det + counts * jnp.log(variance),
        ), None

    zeros = jnp.zeros((len(regular), len(seasonal)), steps.dtype)
    start, counts = (zeros, 1 + regular**2, zeros, 0 * regular), inside.astype(steps.dtype)
    *_, squares, log_det = lax.scan(step, start, (errors.T, counts))[0]
    return counts.sum() * jnp.log(squares) + log_det + jnp.sum(counts * jnp.log(variances), 1)


def _by_cycle(x: Array, period: int) -> Float[Array, "cycles period"]:
    return delay(x, 0, -(-len(x) // period) * period).reshape(-1, period)
