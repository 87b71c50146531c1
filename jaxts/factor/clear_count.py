"""The minimum of an information criterion without all eigenvalues, where it can be proved.

A few products give lower bounds on the leading eigenvalues, and a candidate. Removing the
candidate's factors leaves a matrix whose fourth powers bound all the other eigenvalues from above
(by the inequalities of Weyl and Hölder). A candidate that wins under both is the minimum.
"""

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxts.core.eigen import generic_rows, orthonormal, ritz_pairs
from jaxts.core.linalg import dot
from jaxts.factor.principal import gram

_BLOCK = 8
# The large products run in float32, and this share of the trace covers their rounding.
_ROUNDING = 1e-5


def clear_count(
    z: Float[Array, "series time"], penalty: Float[Array, ""], fewest: int, most: int
) -> tuple[Int[Array, ""], Bool[Array, ""]]:
    """Return the candidate for the least ``log V(k) + k penalty``, and whether it is proved."""
    matrix = gram(z.astype(jnp.float32)).astype(z.dtype)
    matrix /= jnp.trace(matrix)
    basis = orthonormal(dot(generic_rows(min(most, _BLOCK), matrix), matrix))
    basis = orthonormal(dot(dot(basis, matrix), matrix))
    image = dot(basis, matrix)
    values, turn = ritz_pairs(basis, image)
    basis, image = dot(turn, basis), dot(turn, image)

    counts = jnp.arange(len(values) + 1)
    left = 1 - jnp.cumsum(jnp.concatenate([jnp.zeros(1, z.dtype), values]))
    scores = jnp.where(counts >= fewest, jnp.log(left) + counts * penalty, jnp.inf)
    count = jnp.argmin(scores)
    fewer_lose = (counts >= count) | (scores - scores[count] > 2 * _ROUNDING / left[count])

    kept = counts[1:] <= count
    rest = (matrix - dot(image.T * jnp.where(kept, 1 / values, 0), image)).astype(jnp.float32)
    largest = jnp.sum(dot(rest, rest) ** 2) ** 0.25 + _ROUNDING
    stray = jnp.sum(kept[:, None] * (image - values[:, None] * basis) ** 2)
    gap = jnp.min(jnp.where(kept, values, 2)) - largest
    least_left = left[count] - 2 * count * stray / gap - _ROUNDING
    more = jnp.arange(1, most + 1, dtype=z.dtype)
    more_lose = (count + more > most) | (
        more**0.75 * largest < -least_left * jnp.expm1(-more * penalty)
    )
    is_proved = (
        (count >= fewest) & (gap > 0) & (least_left > 0) & fewer_lose.all() & more_lose.all()
    )
    return count.astype(jnp.int32), is_proved
