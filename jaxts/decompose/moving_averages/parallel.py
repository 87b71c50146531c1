"""X-11's two loops over time in O(log T) dependent steps, for accelerators."""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxts.filters.parallel import accumulate


def two_latest(values: Array, full: Bool[Array, "rows period lanes"]) -> tuple[Array, Array]:
    """Count the years of full weight before each year, and sum the nearest two."""
    latest = _latest_before(values, full)
    count = jnp.cumsum(full, 0, values.dtype) - full
    return count, _latest_before(values + latest, full)


def repair_trend(
    trend: Float[Array, "time lanes"], observed: Bool[Array, "time lanes"]
) -> Float[Array, "time lanes"]:
    """Do the repairs of `trend.keep_positive`."""
    positive = trend > 0
    later = _latest_before(trend[::-1], (positive & observed)[::-1])[::-1]
    # Once one date has a positive value, own or repaired, so have all that follow.
    supplied = positive | (later > 0)
    has_earlier = jnp.cumsum(supplied, 0) > supplied
    share = jnp.where(has_earlier & (later > 0), 0.5, jnp.ones_like(trend))
    return accumulate(jnp.where(positive, 0, share), jnp.where(positive, trend, share * later))


def _latest_before(values: Array, counts: Bool[Array, "rows ..."]) -> Array:
    """Give each row the value of the nearest earlier row that counts, or zero."""
    numbers = lax.broadcasted_iota(jnp.int32, counts.shape, 0) + 1
    front = [(1, 0)] + [(0, 0)] * (values.ndim - 1)
    nearest = jnp.pad(lax.cummax(jnp.where(counts, numbers, 0))[:-1], front)
    return jnp.take_along_axis(jnp.pad(values, front), nearest, 0, mode="clip")
