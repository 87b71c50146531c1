"""What listed outliers add to a series, at any dates."""

import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from jaxts.core.spectrum import convolve
from jaxts.outliers.kinds import Kinds
from jaxts.outliers.listing import Listing


def total_effect(
    found: Listing,
    dates: Int[Array, " dates"],
    kinds: Kinds,
    decay: Float[Array, ""],
    period: int,
    *,
    part: str = "effect",
    response: Float[Array, " lags"] | None = None,
) -> Float[Array, " dates"]:
    """Add up the outliers' `effect`, or its `trend` or `seasonal` part.

    A kind that adds to the innovations needs the model's impulse `response`, up to the last date.
    """
    lags, sizes = dates - found.index[:, None], jnp.where(jnp.isfinite(found.size), found.size, 0)
    total = jnp.zeros(len(dates), sizes.dtype)
    for kind in kinds:
        shape = getattr(kind, part)
        if kind.is_innovation:
            assert response is not None
            shocks = shape(jnp.arange(len(response), dtype=sizes.dtype), decay, period)
            values = convolve(shocks.astype(sizes.dtype), response)[jnp.maximum(lags, 0)]
        else:
            values = shape(jnp.maximum(lags, 0).astype(sizes.dtype), decay, period)
        is_on = (found.kind == kind.code)[:, None] & (lags >= 0)
        total += jnp.sum(jnp.where(is_on, sizes[:, None] * values.astype(sizes.dtype), 0), 0)
    return total
