"""Partial fractions of lag polynomials."""

import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from jaxts.core.elimination import solve


def partial_fractions(
    target: Float[Array, " n"],
    cofactors: Float[Array, "parts n"],
    terms: Int[Array, " parts"],
    *,
    symmetric: bool,
) -> Float[Array, "parts n"]:
    """Return the polynomials x with ``Σ x[i] cofactors[i] = target``.

    Part i has ``terms[i]`` terms. These counts may be traced, but they add up to n.
    """
    size, places = len(target), jnp.arange(len(target))
    ends = jnp.cumsum(terms)
    owner = jnp.sum(places[:, None] >= ends[:-1], axis=1)
    lag = places - (ends - terms)[owner]

    def at(lags: Array) -> Array:
        return jnp.where((lags >= 0) & (lags < size), cofactors[owner, lags % size], 0)

    rows = places[:, None]
    matrix = at(jnp.abs(rows - lag)) + (lag > 0) * at(rows + lag) if symmetric else at(rows - lag)
    solution = solve(matrix, target)
    return jnp.where(
        places < terms[:, None], solution[((ends - terms)[:, None] + places) % size], 0
    )
