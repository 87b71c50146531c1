"""How much each further factor explains."""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from jaxts.core.eigen import eigenpairs
from jaxts.core.linalg import dot
from jaxts.core.panel import Panel
from jaxts.factor.principal import gram, recenter, singular_triplets

_MAX_STEPS = 200
# EM stops once a step gains less than this share of what an average component explains.
_NEGLIGIBLE = 0.005


def eigenvalues(z: Float[Array, "series time"]) -> Float[Array, " n"]:
    """Return the sums of squares of all principal components."""
    return jnp.maximum(eigenpairs(gram(z))[0], 0)


def gains_by_em(panel: Panel, size: int, center: bool) -> Float[Array, " size"]:
    """Return what each of the first factors takes off the squares of the observed residuals.

    Eigenvalues of a filled panel would count the pattern of its holes among the factors. So EM
    fits one factor after another, each from the last fit, with one power step for each fill.
    """
    _, directions, _ = singular_triplets(panel.z, size)
    holes, negligible = panel.holes, _NEGLIGIBLE / jnp.minimum(panel.width, panel.length)

    def add_factor(state: tuple[Array, ...], newest: Array) -> tuple[tuple[Array, ...], Array]:
        def step(now: tuple[Array, ...]) -> tuple[Array, ...]:
            filled, directions, squares, _, steps = now
            mean, z = recenter(filled, panel.dates, center)
            directions = _orthonormal(dot(dot(directions, z), z.T))
            used = directions * (jnp.arange(size) <= newest)[:, None]
            fitted = mean[:, None] + dot(used.T, dot(used, z))
            left = jnp.sum(jnp.where(panel.seen, panel.z - fitted, 0) ** 2)
            return jnp.where(holes, fitted, panel.z), directions, left, squares - left, steps + 1

        def gains(now: tuple[Array, ...]) -> Array:
            _, _, squares, gain, steps = now
            return (steps < 2) | ((gain > negligible * squares) & (steps < _MAX_STEPS))

        after = lax.while_loop(gains, step, (*state, state[2], jnp.array(0)))[:3]
        return after, jnp.maximum(state[2] - after[2], 0)

    start: tuple[Array, ...] = panel.z, directions, jnp.sum(panel.z**2)
    return lax.scan(add_factor, start, jnp.arange(size))[1]


def _orthonormal(rows: Array) -> Array:
    """Gram and Schmidt's process, twice over for accuracy. Rows of zeros stay so."""

    def add(place: Array, basis: Array) -> Array:
        row = rows[place]
        for _ in range(2):
            row -= dot(dot(basis, row), basis)
        norm = jnp.linalg.norm(row)
        is_new = norm > 16 * jnp.finfo(row.dtype).eps * jnp.linalg.norm(rows[place])
        return basis.at[place].set(jnp.where(is_new, row / norm, 0))

    return lax.fori_loop(0, len(rows), add, jnp.zeros_like(rows))
