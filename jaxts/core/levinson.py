"""Symmetric Toeplitz systems in O(n²), by Levinson's recursion."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from jaxts.core.linalg import dot
from jaxts.core.polynomial import shifted, toeplitz

_SHORTEST_STAGE = 8


def raise_order(by_lag: Array, by_date: Array, partial: Array) -> tuple[Array, Array]:
    """Lengthen prediction-error weights, held newest first and oldest first, by one date."""
    moved = shifted(by_date, 1)
    return by_lag - partial * moved, moved - partial * by_lag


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
        pivot, forward, backward, solution = state
        backward = jnp.concatenate([jnp.zeros_like(backward[:1]), backward[:-1]])
        reflection = -jnp.sum(column[: len(backward)] * backward, 0) / pivot
        reflection = jnp.where(jnp.abs(reflection) < 1, reflection, jnp.nan)
        forward, backward = forward + reflection * backward, backward + reflection * forward
        pivot *= 1 - reflection**2
        share = jnp.sum(backward * x[: len(backward)], 0) / pivot
        return pivot, forward, backward, solution + share * backward

    pivot, vectors = column[0], [jnp.ones_like(x[:1]), jnp.ones_like(x[:1]), x[:1] / column[0]]
    # The vectors grow by one entry a step, so early stages work on shorter arrays.
    for size in reversed(range(len(x), 1, -max(_SHORTEST_STAGE, len(x) // 3 + 1))):
        room = [(0, size - len(vectors[0]))] + [(0, 0)] * (x.ndim - 1)
        state = pivot, *(jnp.pad(vector, room) for vector in vectors)
        pivot, *vectors = lax.fori_loop(len(vectors[0]), size, step, state)
    solution = vectors[-1]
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
