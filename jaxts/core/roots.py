"""A square root that can be differentiated everywhere."""

import jax.numpy as jnp
from jaxtyping import Array


def root_or_zero(squares: Array) -> Array:
    """Return the roots of the positive values, and elsewhere zero with a zero derivative."""
    positive = squares > 0
    return jnp.where(positive, jnp.sqrt(jnp.where(positive, squares, 1)), 0)
