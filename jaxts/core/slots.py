"""Listing dates in a fixed number of slots."""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int, Real


def strongest_dates(
    chosen: Bool[Array, " time"], strength: Real[Array, " time"], slots: int
) -> Int[Array, " slots"]:
    """Return the positions of the strongest `chosen` dates in order, and -1 in unused slots."""
    length = len(chosen)
    _, places = lax.top_k(jnp.where(chosen, lax.stop_gradient(strength), -1), min(slots, length))
    places = jnp.sort(jnp.where(chosen[places], places, length))
    index = jnp.where(places < length, places, -1).astype(jnp.int32)
    return jnp.pad(index, (0, slots - len(index)), constant_values=-1)
