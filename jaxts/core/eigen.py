"""Eigenpairs of symmetric matrices, largest first, with derivatives that survive ties."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxts.core.backend.platform import by_platform
from jaxts.core.definite import whitener
from jaxts.core.linalg import dot

Eigenpairs = tuple[Float[Array, " k"], Float[Array, "k n"]]

# Below this size, LAPACK is as quick as any shortcut.
SMALL = 24
_PRODUCTS_PER_ROUND, _MAX_ROUNDS = 4, 10


@jax.custom_jvp
def eigenpairs(matrix: Float[Array, "n n"]) -> Eigenpairs:
    """Return all eigenvalues, and the eigenvectors as rows."""
    return by_platform(_by_lapack, _by_lapack, matrix)


@eigenpairs.defjvp
def _eigenpairs_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Any, Any]:
    return _perturb(len(primals[0]), primals, tangents)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def leading(count: int, matrix: Float[Array, "n n"]) -> Eigenpairs:
    """Return the `count` largest eigenpairs of a positive semidefinite matrix.

    Where they stand clear of the rest, a few products find them to full precision.
    """
    direct = partial(_by_lapack, count=count)
    if len(matrix) <= SMALL or not 0 < count <= len(matrix) // 4:
        return by_platform(direct, direct, matrix)
    return by_platform(partial(_by_iteration, count), direct, matrix)


def _perturb(count: int, primals: tuple[Array], tangents: tuple[Array]) -> tuple[Any, Any]:
    """First-order perturbation. Within a tie any basis will do, so it is left as it is."""
    values, vectors = eigenpairs(*primals)
    change = dot(dot(vectors[:count], (tangents[0] + tangents[0].T) / 2), vectors.T)
    gaps = values[:count, None] - values
    apart = jnp.abs(gaps) > 16 * jnp.finfo(gaps.dtype).eps * jnp.abs(values).max()
    turn = change * (apart / jnp.where(apart, gaps, 1))
    return (values[:count], vectors[:count]), (jnp.diagonal(change), dot(turn, vectors))


leading.defjvp(_perturb)


def _by_lapack(matrix: Array, count: int | None = None) -> Eigenpairs:
    values, vectors = jnp.linalg.eigh(matrix, symmetrize_input=False)
    return values[::-1][:count], vectors.T[::-1][:count]


def orthonormal(rows: Float[Array, "k n"]) -> Float[Array, "k n"]:
    """Do the work of Gram and Schmidt. The result holds NaN if the rows are dependent."""
    return dot(whitener(dot(rows, rows.T)), rows)


def generic_rows(count: int, matrix: Float[Array, "n n"]) -> Float[Array, "k n"]:
    """Return fixed directions to which no eigenvector of real data is orthogonal."""
    return jnp.asarray(np.random.default_rng(0).normal(size=(count, len(matrix))), matrix.dtype)


def ritz_pairs(basis: Float[Array, "k n"], image: Float[Array, "k n"]) -> tuple[Array, Array]:
    """Diagonalise a matrix on an orthonormal basis, which it maps to `image`. Return the turn."""
    return _by_lapack(dot(image, basis.T))


def _by_iteration(count: int, matrix: Array) -> Eigenpairs:
    """Orthogonal iteration, which gives way to LAPACK as soon as it converges too slowly."""
    precision = float(jnp.finfo(matrix.dtype).eps)
    tolerance = max(100 * precision, precision**0.75)
    unit = matrix / jnp.trace(matrix)

    def advance(state: tuple[Array, ...]) -> tuple[Array, ...]:
        _, image, error, _, rounds = state
        for _ in range(_PRODUCTS_PER_ROUND - 1):
            image = dot(image, unit)
        basis = orthonormal(image)
        image = dot(basis, unit)
        stray = image - dot(dot(image, basis.T), basis)
        return (
            basis,
            image,
            jnp.sqrt(jnp.max(jnp.sum(stray**2, 1) / jnp.sum(image**2, 1))),
            error,
            rounds + 1,
        )

    def is_promising(state: tuple[Array, ...]) -> Array:
        *_, error, before, rounds = state
        forecast = error * (error / before) ** (_MAX_ROUNDS - rounds)
        return (error > tolerance) & (forecast < tolerance)

    start = orthonormal(dot(generic_rows(count, matrix), unit))
    far = jnp.array(1e3, matrix.dtype)
    state: tuple[Array, ...] = start, dot(start, unit), far, far**3, jnp.zeros((), matrix.dtype)
    basis, image, error, *_ = lax.while_loop(is_promising, advance, state)

    def finish() -> Eigenpairs:
        values, turn = ritz_pairs(basis, image)
        return values * jnp.trace(matrix), dot(turn, basis)

    return lax.cond(error <= tolerance, finish, lambda: _by_lapack(matrix, count))
