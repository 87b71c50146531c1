"""Small helpers for vectors and matrices."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Bool, Float


def dot(a: ArrayLike, b: ArrayLike) -> Array:
    """Multiply matrices at full precision, which is not the default on accelerators."""
    return jnp.matmul(a, b, precision=lax.Precision.HIGHEST)


def identity_like(matrix: Float[Array, "n n"]) -> Float[Array, "n n"]:
    """Return the identity of the same size and type."""
    return jnp.eye(len(matrix), dtype=matrix.dtype)


def diagonal(matrix: Float[Array, "n n"]) -> Float[Array, " n"]:
    """Return the diagonal as a slice, which takes less compiling than `jnp.diag`."""
    return lax.slice(matrix.ravel(), [0], [matrix.size], [len(matrix) + 1])


def restrict(matrix: Float[Array, "n n"], keep: Bool[Array, " n"]) -> Float[Array, "n n"]:
    """Replace the rows and columns outside `keep` by those of the identity."""
    return jnp.where(keep[:, None] & keep, matrix, identity_like(matrix))


def split(vector: Float[Array, " n"], sizes: Sequence[int]) -> list[Array]:
    """Cut `vector` into parts of these sizes, and the rest.

    Empty parts are not slices. XLA (jaxlib 0.10) mishandles an empty slice of a concatenation,
    and on a single core that makes the whole program fail to compile.
    """
    ends = [*accumulate(sizes), len(vector)]
    return [
        vector[start:end] if end > start else jnp.zeros(0, vector.dtype)
        for start, end in pairwise([0, *ends])
    ]


def join(*parts: Float[Array, " n"]) -> Float[Array, " total"]:
    """Concatenate vectors. Empty ones are left out, or the derivative would slice for them."""
    return jnp.concatenate([part for part in parts if len(part)] or parts[:1])
