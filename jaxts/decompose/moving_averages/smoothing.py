"""Symmetric moving averages along time."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float


def moving_average(
    x: Float[Array, " time"], weights: Float[Array | np.ndarray, " terms"]
) -> Float[Array, " time"]:
    """Apply an odd number of centred weights, with zeros beyond the array."""
    weights = jnp.asarray(weights, x.dtype)
    padded = jnp.pad(x, len(weights) // 2)
    return sum(
        (weights[lag] * padded[lag : lag + len(x)] for lag in range(1, len(weights))),
        weights[0] * padded[: len(x)],
    )


def annual_average(x: Float[Array, " time"], period: int) -> Float[Array, " time"]:
    """Apply the centred 2 × `period` average, which removes a fixed seasonal pattern."""
    return moving_average(x, np.convolve([0.5, 0.5], np.full(period, 1 / period)))
