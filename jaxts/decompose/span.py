"""The dates that belong to a series which is padded with missing values."""

import jax.numpy as jnp
from jaxtyping import Array, Bool


def observed_span(seen: Bool[Array, " time"]) -> Bool[Array, " time"]:
    """Mark the dates from the first observation to the last."""
    dates = jnp.arange(len(seen))
    first, last = jnp.where(seen, dates, len(seen)).min(), jnp.where(seen, dates, -1).max()
    return (dates >= first) & (dates <= last)
