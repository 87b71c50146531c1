"""Many small regressions on one design, each with its own weights."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxts.core.definite import invert_definite
from jaxts.core.linalg import dot, restrict
from jaxts.core.records import record


@record
class Regressions:
    """Row j holds the weighted regression of ``y[j]`` on the design, or zeros unless `solved`."""

    coefficients: Float[Array, "rows k"]
    inverse: Float[Array, "rows k k"]
    """The inverse of the weighted sum of squares of the design."""
    residuals: Float[Array, "rows n"]
    spread: Float[Array, "rows n"]
    """The variance of each fitted value. Times its weight, it is the leverage."""
    solved: Bool[Array, " rows"]


def regress(
    y: Float[Array, "rows n"], design: Float[Array, "n k"], weights: Float[Array, "rows n"]
) -> Regressions:
    """Regress each row of `y`. A column of zeros in the design gets a coefficient of zero."""
    used, tolerance = jnp.any(design != 0, 0), 1000 * float(jnp.finfo(y.dtype).eps)
    inverse, solved = jax.vmap(lambda matrix: invert_definite(restrict(matrix, used), tolerance))(
        weighted_squares(weights, design)
    )
    inverse *= solved[:, None, None] & used
    coefficients = jnp.sum(inverse * dot(weights * y, design)[:, None], -1)
    residuals = y - dot(coefficients, design.T)
    return Regressions(coefficients, inverse, residuals, quadratic_forms(inverse, design), solved)


def weighted_squares(
    weights: Float[Array, "rows n"], design: Float[Array, "n k"]
) -> Float[Array, "rows k k"]:
    """Return ``Σᵢ weights[j, i] design[i] design[i]ᵀ`` for each row j."""
    size = design.shape[1]
    return dot(weights, _products(design)).reshape(len(weights), size, size)


def quadratic_forms(
    matrices: Float[Array, "rows k k"], design: Float[Array, "n k"]
) -> Float[Array, "rows n"]:
    """Return ``design[i]ᵀ matrices[j] design[i]`` for each j and i."""
    return dot(matrices.reshape(len(matrices), design.shape[1] ** 2), _products(design).T)


def _products(design: Array) -> Array:
    return (design[:, :, None] * design[:, None]).reshape(len(design), design.shape[1] ** 2)
