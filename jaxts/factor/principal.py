"""Principal components of a standardised panel, and the EM algorithm for its missing values."""

from functools import partial

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxts.core.batch import replace_if
from jaxts.core.eigen import leading
from jaxts.core.fixed_point import fixed_point
from jaxts.core.linalg import dot
from jaxts.core.panel import Panel


def gram(z: Float[Array, "series time"]) -> Float[Array, "n n"]:
    """Return the smaller of the two Gram matrices, which share their positive eigenvalues."""
    # Unless the transpose is stored first, XLA picks a kernel that takes twice as long.
    wide = z if z.shape[0] <= z.shape[1] else lax.optimization_barrier(z.T)
    return dot(wide, wide.T)


def singular_triplets(
    z: Float[Array, "series time"], count: int, used: Array | None = None
) -> tuple[Array, Array, Array]:
    """Return the largest singular values, and their vectors over series and over dates, as rows.

    Beyond the rank of `z`, and beyond the first `used`, all three are zero.
    """
    squares, vectors = leading(count, gram(z))
    exists = squares > 64 * jnp.finfo(z.dtype).eps * jnp.max(squares, initial=0)
    if used is not None:
        exists &= jnp.arange(count) < used
    values, vectors = jnp.sqrt(jnp.where(exists, squares, 1)), vectors * exists[:, None]
    if z.shape[0] <= z.shape[1]:
        return values * exists, vectors, dot(vectors, z) / values[:, None]
    return values * exists, dot(vectors, z.T) / values[:, None], vectors


def recenter(
    z: Float[Array, "series time"], dates: Bool[Array, " time"], center: bool
) -> tuple[Array, Array]:
    """Split a filled panel into each series' mean, if it has one, and the rest."""
    mean = center * jnp.sum(z, 1) / jnp.maximum(jnp.sum(dates, dtype=z.dtype), 1)
    return mean, z - mean[:, None] * dates


def fill(
    panel: Panel, count: int, center: bool, shrink: bool, used: Array | None
) -> tuple[Float[Array, "series time"], Array]:
    """Return the panel with its common component in the holes, and whether EM converged."""

    def by_em() -> tuple[Array, Array]:
        rank = count if used is None else used
        discarded = jnp.maximum(jnp.minimum(panel.width, panel.length) - rank, 1)
        data = panel.z, panel.holes, panel.dates, shrink / discarded, used
        step = partial(_em_step, count=count, center=center)
        guess, converged = fixed_point(
            step, jnp.zeros_like(panel.z), data, jnp.linalg.norm(panel.z)
        )
        return panel.z + guess, converged

    return replace_if(panel.has_holes, by_em, (panel.z, jnp.array(True)))


def _em_step(guess: Array, data: tuple, count: int, center: bool) -> Array:
    """Each factor may shrink by the noise's share in it (Josse and Husson 2012)."""
    z, holes, dates, shrinkage, used = data
    mean, z = recenter(z + guess, dates, center)
    values, left, right = singular_triplets(z, count, used)
    noise = shrinkage * (jnp.sum(z**2) - jnp.sum(values**2))
    values -= noise / jnp.where(values > 0, values, 1)
    return jnp.where(holes, mean[:, None] + dot(left.T * values, right), 0)
