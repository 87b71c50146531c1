"""Running a design over series, one date at a time."""

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Float

from jaxts.core.arguments import as_series
from jaxts.core.backend.compiler import compiled
from jaxts.core.batch import map_series
from jaxts.core.linalg import dot
from jaxts.core.polynomial import delay
from jaxts.filters.transfer import in_precision
from jaxts.realtime.design_record import Design, ranks
from jaxts.realtime.prediction import Innovations, innovations, shorten


def apply(design: Design, y: ArrayLike) -> Float[Array, "*batch time"]:
    """Estimate the signal at each date of ``y (..., T)`` from the values up to that date.

    Where the filter reaches back before the series' start, it sees backcasts made from the values
    so far. At a missing or infinite value it sees the forecast from the earlier ones. The result
    is NaN before the first value and after the last. Batch axes of `design` and `y` broadcast.

    Examples
    --------
    >>> from math import nan
    >>> from jaxts import arima, filters, realtime
    >>> mean_of_three = filters.finite([1 / 3, 1 / 3, 1 / 3], lead=1)
    >>> walk = realtime.from_model(arima.Model((0, 1, 0)), arima.Params(), mean_of_three)
    >>> print(realtime.apply(walk, [3, 6, nan, 9]).round(6))
    [3. 5. 6. 8.]
    """
    if not isinstance(design, Design):
        raise TypeError(
            f"design is a {type(design).__name__}; pass the result of realtime.design, or use "
            "filters.apply for a plain filter"
        )
    y = as_series(y)
    return _apply(in_precision(design, y.dtype), y)


@compiled()
def _apply(design: Design, y: Array) -> Array:
    taps = design.autocovariances.shape[-1]
    memory = 8 * y.dtype.itemsize * (taps**2 + y.shape[-1])
    return map_series(lambda *one: run(*one)[0], (design, y), (ranks(design), 1), memory)


def run(design: Design, y: Float[Array, " time"]) -> tuple[Array, Array]:
    """Return one series' estimates, and the series with its gaps filled by forecasts."""
    usable = jnp.isfinite(design.filter.weights).all()
    taps = len(design.autocovariances)
    weights, offset, mean = (
        jnp.where(usable, part, 0) for part in (design.filter.weights, design.offset, design.mean)
    )
    white = np.eye(1, taps, dtype=y.dtype)[0]
    errors = innovations(
        jnp.where(usable, design.autocovariances, white), design.differencing, taps
    )
    filters, backcast_means = _filters_by_age(weights, errors, len(design.differencing))
    offsets, forecast_means = offset + mean * backcast_means, mean * errors.means
    predictors = _predictors_by_age(errors)

    seen, dates = jnp.isfinite(y), jnp.arange(len(y))
    first, end = jnp.argmax(seen), jnp.max(jnp.where(seen, dates + 1, 0))
    y = jnp.where(seen, y, 0)
    # Measured from its first value, a constant series gives a constant with no rounding noise.
    level = y[first] * bool(design.differencing)

    def step(recent: Array, now: tuple[Array, ...]) -> tuple[Array, tuple[Array, Array]]:
        value, is_seen, age = now
        recent = delay(recent, 1)
        value = jnp.where(is_seen, value, dot(predictors[age], recent) + forecast_means[age])
        recent = recent.at[0].set(value)
        return recent, (dot(filters[age], recent) + offsets[age], value)

    inputs = y - level, seen, jnp.clip(dates - first, 0, taps - 1)
    estimates, filled = lax.scan(step, jnp.zeros(taps, y.dtype), inputs)[1]
    inside = usable & (dates >= first) & (dates < end)
    return (
        jnp.where(inside, estimates + level * weights.sum(), jnp.nan),
        jnp.where(inside, filled + level, jnp.nan),
    )


def _filters_by_age(weights: Array, errors: Innovations, differences: int) -> tuple[Array, Array]:
    """Return the filters for 1, 2, ... values, and what a mean of one adds to their outputs."""
    shorter, dropped = shorten(weights, errors.weights[1:])
    # Each difference changes sign when time runs backwards.
    added = (-1) ** differences * lax.cumsum(dropped * errors.means[1:], reverse=True)
    return jnp.concatenate([shorter, weights[None]]), jnp.pad(added, (0, 1))


def _predictors_by_age(errors: Innovations) -> Float[Array, "ages lags"]:
    """Return the weights, by lag, that forecast a value from 0, 1, ... earlier ones."""
    ages, lags = jnp.ogrid[: len(errors.means), : len(errors.means)]
    return jnp.where(lags <= ages, -errors.weights[ages, jnp.maximum(ages - lags, 0)], 0)
