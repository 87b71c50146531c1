"""Small linear systems that are not symmetric, solved without LAPACK (see `core.definite`)."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from jaxts.core.linalg import dot


@jax.jit
def solve(matrix: Float[Array, "n n"], target: Float[Array, " n"]) -> Float[Array, " n"]:
    """Return ``matrix⁻¹ target``. Derivatives solve again, and skip the elimination's steps."""
    fixed = lax.stop_gradient(matrix)
    return lax.custom_linear_solve(
        partial(dot, matrix),
        target,
        lambda _, b: _eliminate(fixed, b),
        lambda _, b: _eliminate(fixed.T, b),
    )


def _eliminate(matrix: Array, target: Array) -> Array:
    """Gauss-Jordan elimination with partial pivoting."""
    places = jnp.arange(len(matrix))

    def step(place: Array, rows: Array) -> Array:
        best = jnp.argmax(jnp.where(places >= place, jnp.abs(rows[:, place]), -1))
        pivot = rows[best] / rows[best, place]
        rows = jnp.where((places == best)[:, None], rows[place], rows)
        return jnp.where((places == place)[:, None], pivot, rows - jnp.outer(rows[:, place], pivot))

    return lax.fori_loop(0, len(matrix), step, jnp.column_stack([matrix, target]))[:, -1]
