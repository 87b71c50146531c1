"""Whether the seasons' variances differ. The paper calls for such a test, but gives none."""

import jax.numpy as jnp
from jax.scipy.special import ndtr
from jax.scipy.stats import chi2
from jaxtyping import Array, Float, Int

from jaxts.outliers.seasonal.repair import Flags
from jaxts.outliers.seasonal.statistics import cycles_later


def variance_pvalues(
    w: Float[Array, "cycles period"], valid: Flags, repaired: Flags, season: Int[Array, ""]
) -> tuple[Float[Array, ""], Float[Array, ""]]:
    """Return the p-values of Bartlett's test, and of the F test that `season` is the noisier.

    Each repaired date has used up one of its season's differences.
    """
    errors = jnp.where(valid, _prewhitened(w), 0)
    counts = jnp.maximum(valid.sum(0) - repaired.sum(0), 0).astype(w.dtype)
    used, own = counts > 0, jnp.arange(w.shape[1]) == season
    squares = used * (jnp.sum(errors**2, 0) + jnp.finfo(w.dtype).eps)

    def pooled(seasons: Array) -> tuple[Array, Array]:
        count = jnp.maximum(jnp.sum(seasons * counts), 1)
        return jnp.sum(seasons * squares) / count, count

    (variance, total), each = pooled(used), jnp.maximum(counts, 1)
    degrees = jnp.maximum(used.sum() - 1, 1).astype(w.dtype)
    bartlett = -jnp.sum(counts * jnp.log(jnp.where(used, squares / each / variance, 1)))
    bartlett /= 1 + (jnp.sum(used / each) - 1 / total) / (3 * degrees)

    # Paulson's approximation: the cube root of an F ratio is nearly normal.
    (above, few), (below, many) = pooled(own), pooled(~own)
    root, upper, lower = jnp.cbrt(above / below), 2 / (9 * few), 2 / (9 * many)
    z = ((1 - lower) * root - (1 - upper)) / jnp.sqrt(upper + lower * root**2)
    return chi2.sf(bartlett, degrees), ndtr(-z)


def _prewhitened(w: Array) -> Array:
    """Remove a seasonal AR(2), since autocorrelation would pass for unequal variances."""
    once, twice = cycles_later(w, -1), cycles_later(w, -2)
    total = jnp.sum(w**2) + jnp.finfo(w.dtype).eps
    first, second = jnp.sum(w * once) / total, jnp.sum(w * twice) / total
    partial = (second - first**2) / (1 - first**2)
    return w - first * (1 - partial) * once - partial * twice
