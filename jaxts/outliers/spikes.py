"""A screen that needs no model, for spikes too gross or too many to fit a model first."""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from jaxts.core.polynomial import delay
from jaxts.core.stages import stage

# In typical steps, which for Gaussian noise makes about four and a half standard deviations.
_GROSS = 6.0
# A few spikes cannot hide each other, and the search finds them better than this screen.
_CROWD, _CROWD_SHARE = 3, 0.05


@stage(hot=True)
def screen_spikes(y: Float[Array, " time"], *, period: int) -> tuple[Array, Array]:
    """Return `y` with absurd spikes cut down, and the heights of its spikes if they are a crowd.

    A spike stands out from the dates beside it and from its season in the cycles beside it. One
    as tall as a fill value like 1e20 would leave no digits for the rest of the series. Cut down,
    it is still found, and the height that it had changes no other estimate.
    """
    x = lax.stop_gradient(y)
    before, after = _neighbours(x, 1)
    far_before, far_after = _neighbours(x, 2)
    low = jnp.maximum(jnp.minimum(before, after), jnp.minimum(far_before, far_after))
    high = jnp.minimum(jnp.maximum(before, after), jnp.maximum(far_before, far_after))
    level = _median(x, low, high)
    heights, step = x - level, _typical_step(x)
    distance = jnp.abs(heights)
    if period > 1:
        distance = jnp.minimum(distance, jnp.abs(x - _median(x, *_neighbours(x, period))))

    tallest = step * jnp.finfo(y.dtype).eps ** -0.4
    absurd = jnp.isfinite(x) & (distance > tallest)
    heights = jnp.where(absurd, jnp.sign(heights) * tallest, heights)
    gross = distance > _GROSS * step
    crowded = gross.sum() >= jnp.maximum(_CROWD, _CROWD_SHARE * jnp.isfinite(x).sum())
    return jnp.where(absurd, level + heights, y), jnp.where(gross & crowded, heights, 0)


def _neighbours(x: Array, lag: int) -> tuple[Array, Array]:
    """Return the values `lag` dates before and after. One stands in for the other if missing."""
    seen = ~jnp.isnan(x)
    has_before, has_after = delay(seen, lag), delay(seen, -lag)
    before = jnp.where(has_before, delay(x, lag), jnp.where(has_after, delay(x, -lag), x))
    return before, jnp.where(has_after, delay(x, -lag), before)


def _median(a: Array, b: Array, c: Array) -> Array:
    return jnp.clip(a, jnp.minimum(b, c), jnp.maximum(b, c))


def _typical_step(x: Array) -> Array:
    """Return the geometric mean of the changes that are not zero, which spikes hardly move."""
    steps = jnp.abs(x - delay(x, 1)).at[0].set(0)
    moved = (steps > 0) & jnp.isfinite(steps)
    return jnp.exp(jnp.sum(jnp.log(jnp.where(moved, steps, 1))) / moved.sum())
