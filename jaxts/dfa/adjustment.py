"""Adjusted series (Wildi, section 4.3): integrated series whose periodogram is unbiased."""

from typing import Any

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from jaxts.core.arguments import as_series
from jaxts.core.backend.compiler import compiled
from jaxts.core.batch import map_series
from jaxts.core.polynomial import delay, difference
from jaxts.filters.differencing import as_differencing


def adjusted_series(y: ArrayLike, differencing: Any) -> Float[Array, "*batch time"]:
    """Take out the line or parabola that keeps an integrated series from ending as it began.

    `differencing` is ``(1,)`` for (4.36), ``(1, 1)`` for (4.43) or ``(1, 12)`` for (4.45); other
    periods and a seasonal difference alone work alike. The first values only start the differences,
    and come back as NaN. So does all of a series with gaps.

    The periodogram of the result is the book's adjusted periodogram. Away from frequency zero it
    equals the pseudo-periodogram if all lags are 1. With a seasonal lag it does not, though (4.46)
    says so: there, use ``periodogram(y, differencing)``.

    Examples
    --------
    >>> from jaxts import dfa
    >>> print(dfa.adjusted_series([0, 1, 3, 2, 4], (1,)))
    [nan  1.  2.  0.  1.]
    """
    lags = as_differencing(differencing)
    if len(lags) not in (1, 2):
        raise ValueError(f"differencing is {lags}; pass one or two lags, such as (1,) or (1, 12)")
    y = as_series(y)
    if y.shape[-1] <= sum(lags):
        return jnp.full_like(y, jnp.nan)
    return _adjust(y, lags)


@compiled("lags")
def _adjust(y: Array, lags: tuple[int, ...]) -> Array:
    def one(y: Array) -> Array:
        seen, period = jnp.isfinite(y), lags[-1]
        dates = jnp.arange(len(y)) - jnp.argmax(seen) - sum(lags)
        kept, values = seen & (dates >= 0), jnp.where(seen, y, 0)
        count, times = jnp.maximum(kept.sum(), 1).astype(y.dtype), dates.astype(y.dtype)

        def mean_difference(lags: tuple[int, ...]) -> Array:
            return (
                jnp.sum(jnp.where(kept, delay(difference(values, lags), sum(lags), len(y)), 0))
                / count
            )

        curve = times * mean_difference((period,)) / period
        if len(lags) == 2:
            # The parabola whose own mean differences are zero and those of y.
            curve += (
                times
                * (times + period - count + 1)
                / (2 * period * lags[0])
                * mean_difference(lags)
            )
        whole = seen.sum() == jnp.max(jnp.where(seen, dates, -sum(lags))) + sum(lags) + 1
        return jnp.where(kept & whole & ~jnp.isinf(y).any(), values - curve, jnp.nan)

    return map_series(one, (y,), (1,), 64 * y.shape[-1])
