"""Projections of extreme kurtosis, in which outliers stand out (Galeano, Peña and Tsay 2006)."""

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxts.core.definite import whitener
from jaxts.core.linalg import dot
from jaxts.outliers.kinds import Kind
from jaxts.outliers.vector.autoregression import fit_autoregression
from jaxts.outliers.vector.statistics import sizes_of

_STEPS = 20


def extreme_projections(
    y: Float[Array, "series time"], known: Bool[Array, " time"]
) -> Float[Array, "twice_series time"]:
    """Return N uncorrelated projections of greatest kurtosis, and N of least, of unit variance."""
    count = jnp.maximum(known.sum(dtype=y.dtype), 1)
    centred = (y - jnp.sum(y * known, 1, keepdims=True) / count) * known
    white = dot(whitener(dot(centred, centred.T) / count), centred)

    def one_side(is_greatest: Array) -> Array:
        def next_projection(rest: Array, _: None) -> tuple[Array, Array]:
            def improve(_: int, direction: Array) -> Array:
                pull = dot(rest, dot(direction, rest) ** 3) / count
                downhill = direction - pull / (3 * dot(pull, direction))
                return _unit(jnp.where(is_greatest, pull, downhill))

            # The farthest date points to a heavy tail, and a typical one starts the descent.
            distances = jnp.sum(rest**2, 0)
            off_typical = jnp.where(known, jnp.abs(distances - distances.sum() / count), jnp.inf)
            start = jnp.where(is_greatest, jnp.argmax(distances), jnp.argmin(off_typical))
            direction = lax.fori_loop(0, _STEPS, improve, _unit(rest[:, start]))
            projection = dot(direction, rest)
            return rest - jnp.outer(direction, projection), projection

        return lax.scan(next_projection, white, length=len(y))[1]

    return jnp.concatenate(jax.vmap(one_side)(jnp.array([True, False])))


def _unit(vector: Array) -> Array:
    return vector / jnp.linalg.norm(vector)


def largest_on_projections(
    y: Array,
    residuals: Array,
    known: Array,
    used: Array,
    kinds: tuple[Kind, ...],
    order: int,
    decay: Array,
) -> Float[Array, "kinds time"]:
    """Return each date's largest squared t-value. IOs are sought in projected VAR residuals."""
    projections = extreme_projections(y, known)

    def univariate(kind: Kind) -> Array:
        def one(projection: Array) -> Array:
            model = fit_autoregression(projection[None], known, order)
            return sizes_of(kind, model, model.residuals(projection[None]), decay).statistic

        return jax.vmap(one)(projections)

    rows = [
        extreme_projections(residuals, used) ** 2 if kind == Kind.IO else univariate(kind)
        for kind in kinds
    ]
    return jnp.max(jnp.nan_to_num(jnp.stack(rows)), 1)
