"""Symmetric Toeplitz systems in O(n²), by Levinson's recursion."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from jaxts.core.linalg import dot
from jaxts.core.polynomial import toeplitz


def solve_toeplitz(
    column: Float[Array, " n"], x: Float[Array, " n"]
) -> tuple[Float[Array, " n"], Float[Array, ""]]:
    """Return the solution, and the last pivot over the first, which is 0 unless M is definite.

    The solution is finite in either case.
    """
    fixed = lax.stop_gradient(column)
    return lax.custom_linear_solve(
        lambda vector: dot(toeplitz(column), vector),
        x,
        lambda _, vector: _recursion(fixed, vector),
        symmetric=True,
        has_aux=True,
    )


@jax.custom_batching.custom_vmap
def _recursion(column: Array, x: Array) -> tuple[Array, Array]:
    """Sum ``b bᵀx / pivot`` over the backward predictors b. Any further axes are a batch."""

    def step(_: Any, state: tuple[Array, ...]) -> tuple[Array, ...]:
        forward, backward, pivot, solution = state
        backward = jnp.concatenate([jnp.zeros_like(backward[:1]), backward[:-1]])
        reflection = -jnp.sum(column * backward, 0) / pivot
        reflection = jnp.where(jnp.abs(reflection) < 1, reflection, jnp.nan)
        forward, backward = forward + reflection * backward, backward + reflection * forward
        pivot *= 1 - reflection**2
        return forward, backward, pivot, solution + jnp.sum(backward * x, 0) / pivot * backward

    unit = jnp.zeros_like(x).at[0].set(1)
    first = unit, unit, column[0], unit * x[0] / column[0]
    *_, pivot, solution = lax.fori_loop(1, len(x), step, first)
    definite = pivot > 0
    return jnp.where(definite, solution, 0), jnp.where(definite, pivot / column[0], 0)


@_recursion.def_vmap
def _with_batch_last(size: int, batched: list[bool], *arrays: Array) -> tuple[Any, Any]:
    # With the series innermost, every step vectorises across them.
    column, x = (
        jnp.moveaxis(array if own else jnp.broadcast_to(array, (size, *array.shape)), 0, -1)
        for array, own in zip(arrays, batched, strict=True)
    )
    return tuple(jnp.moveaxis(part, -1, 0) for part in _recursion(column, x)), (True, True)
