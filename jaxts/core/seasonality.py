"""The statistics of `jaxts.decompose.seasonality_test`, which order selection shares."""

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxts.core import Status
from jaxts.core.definite import invert_definite
from jaxts.core.failures import first_failure
from jaxts.core.linalg import dot
from jaxts.core.polynomial import delay, monic, toeplitz
from jaxts.core.records import record
from jaxts.core.spectrum import power
from jaxts.core.tails import beta_tail

# The lags of the autoregression that stands for a series' spectrum without its seasonal means.
_AR_ORDER = 3
_SPARE_DIFFERENCES = 2


@record
class SeasonalityTest:
    """The result of `seasonality_test`. Every field has the series' batch shape.

    Attributes
    ----------
    qs, qs_pvalue
        The QS statistic and its p-value.
    stable, stable_pvalue
        The F statistic for a fixed seasonal pattern, and its p-value.
    pvalue
        Both tests together: twice the smaller p-value, at most one. Here QS is first corrected for
        the differences' correlation at lag one.
    status
        A `jaxts.Status` code. Unless it is OK, the other fields are NaN.
    """

    qs: Float[Array, "*batch"]
    qs_pvalue: Float[Array, "*batch"]
    stable: Float[Array, "*batch"]
    stable_pvalue: Float[Array, "*batch"]
    pvalue: Float[Array, "*batch"]
    status: Int[Array, "*batch"]


def seasonality_of(y: Float[Array, " time"], period: int) -> SeasonalityTest:
    """Test one series."""
    finite = jnp.isfinite(y)
    seen, x = finite & delay(finite, 1), jnp.where(finite, y, 0)
    x /= lax.stop_gradient(jnp.where((x != 0).any(), jnp.abs(x).max(), 1))
    fewest = 2 * period + _SPARE_DIFFERENCES + _AR_ORDER * (period <= _AR_ORDER)
    status = first_failure(
        (Status.ALL_MISSING, jnp.isnan(y).all()),
        (Status.INFINITE, jnp.isinf(y).any()),
        (Status.TOO_SHORT, seen.sum() < fewest),
    )
    count = jnp.maximum(seen.sum(), fewest).astype(y.dtype)
    changes = jnp.where(seen, x - delay(x, 1), 0)
    changes = jnp.where(seen, changes - changes.sum() / count, 0)
    # The rounding in a straight line has patterns of its own, which must not count.
    floor = (16 * jnp.finfo(y.dtype).eps) ** 2 * count
    changes = jnp.where(jnp.sum(changes**2) > floor, changes, 0)

    lagged = _products(changes, [0, 1, period, 2 * period])
    correlations = lagged[1:] / (lagged[0] + floor)
    first, second = jnp.maximum(correlations[1:], 0)
    qs = first**2 / (count - period) + (first > 0) * second**2 / (count - 2 * period)
    qs *= count * (count + 2)

    freedom = count - period - _AR_ORDER
    stable = _fixed_pattern(changes, seen, period, floor) * freedom / (count * (period - 1))
    # The tail has an infinite slope at a statistic of zero.
    share = jnp.where(stable > 0, freedom / (freedom + (period - 1) * stable), 0.5)
    degrees = (period - 1) / 2, lax.stop_gradient(freedom / 2)
    tails = jnp.exp(-qs / 2), jnp.where(stable > 0, beta_tail(share, *degrees), 1)
    # Bartlett's variance: differences that are correlated at lag one make QS too large.
    moving = jnp.exp(-qs / (2 + 4 * correlations[0] ** 2))
    fields = qs, tails[0], stable, tails[1], jnp.minimum(2 * jnp.minimum(moving, tails[1]), 1)
    qs, qs_pvalue, stable, stable_pvalue, pvalue = jnp.where(
        status == Status.OK, jnp.stack(fields), jnp.nan
    )
    return SeasonalityTest(qs, qs_pvalue, stable, stable_pvalue, pvalue, status)


def _fixed_pattern(x: Array, seen: Bool[Array, " time"], period: int, floor: Array) -> Array:
    """Return the squared transform at the harmonics, whitened, over the sum of squares left."""
    whole = -(-len(x) // period) * period
    sums, counts = (
        delay(values, 0, whole).reshape(-1, period).sum(axis=0)
        for values in (x, seen.astype(x.dtype))
    )
    means = sums / jnp.maximum(counts, 1)
    residuals = jnp.where(seen, x - means[np.arange(len(x)) % period], 0)
    products = _products(residuals, list(range(_AR_ORDER + 1))).at[0].add(floor)
    ar = dot(invert_definite(toeplitz(products[:-1]))[0], products[1:])
    unexplained = products[0] - dot(ar, products[1:])
    harmonics = 2 * np.pi * np.arange(1, period) / period
    waves = np.exp(-1j * np.outer(harmonics, np.arange(_AR_ORDER + 1)))
    transform = jnp.fft.fft(sums)[1:]
    return jnp.sum(power(transform * dot(waves.astype(transform.dtype), monic(-ar)))) / unexplained


def _products(x: Array, lags: list[int]) -> Array:
    return jnp.stack([jnp.sum(x * delay(x, lag)) for lag in lags])
