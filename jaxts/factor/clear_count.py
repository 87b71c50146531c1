"""The minimum of an information criterion without all eigenvalues, where it can be proved.

A few products give lower bounds on the leading eigenvalues, and a candidate. Removing the
candidate's factors leaves a matrix whose Schatten norms bound all the other eigenvalues from above
(by the inequalities of Weyl and Hölder). A candidate that wins under both is the minimum.
"""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxts.core.eigen import generic_rows, orthonormal, ritz_pairs
from jaxts.core.linalg import dot
from jaxts.factor.principal import gram

_BLOCK, _HIGHEST_ORDER = 8, 32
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
    stray = jnp.sum(kept[:, None] * (image - values[:, None] * basis) ** 2)
    more = jnp.arange(1, most + 1, dtype=z.dtype)

    def square(state: tuple[Array, ...]) -> tuple[Array, ...]:
        """Go from the rest's norm of one order, and its power of unit size, to twice that order."""
        power, norm, order, _ = state
        power = dot(power, power)
        size = jnp.linalg.norm(power)
        norm *= size ** (1 / order)
        largest = norm + _ROUNDING
        gap = jnp.min(jnp.where(kept, values, 2)) - largest
        least_left = left[count] - 2 * count * stray / gap - _ROUNDING
        is_small = more ** (1 - 0.5 / order) * largest < -least_left * jnp.expm1(-more * penalty)
        more_lose = (gap > 0) & (least_left > 0) & jnp.all(is_small | (count + more > most))
        return power / size, norm, 2 * order, more_lose

    norm = jnp.linalg.norm(rest)
    start: tuple[Array, ...] = rest / norm, norm, jnp.array(2, jnp.float32), jnp.array(False)
    more_lose = lax.while_loop(
        lambda state: ~state[3] & (state[2] < _HIGHEST_ORDER), square, start
    )[3]
    return count.astype(jnp.int32), (count >= fewest) & fewer_lose.all() & more_lose
