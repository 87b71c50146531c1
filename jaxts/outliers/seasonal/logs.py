"""Choosing between levels and logarithms for the seasonal tests."""

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxts.core.backend.compiler import compiled

# The differences that two outliers spoil.
_TRIMMED = 4


@compiled("period")
def prefers_logs(y: Float[Array, "*batch time"], period: int) -> Bool[Array, "*batch"]:
    """Compare the likelihoods of seasonal random walks with Laplace steps. A tie goes to levels."""
    logs = jnp.log(y)
    both = jnp.stack([y, logs])
    w = both[..., period:] - both[..., :-period]
    count = jnp.sum(~jnp.isnan(w[0]), -1)
    distances = jnp.sort(jnp.abs(w - jnp.nanmedian(w, -1, keepdims=True)))
    spread = jnp.sum(distances, -1, where=jnp.arange(w.shape[-1]) < count[..., None] - _TRIMMED)
    geometric_mean = jnp.exp(jnp.nanmean(logs[..., period:] + logs[..., :-period], -1) / 2)
    has_logs = ~jnp.any((y <= 0) | jnp.isinf(y), -1)
    return has_logs & (count > 2 * _TRIMMED) & (spread[1] * geometric_mean < spread[0])
