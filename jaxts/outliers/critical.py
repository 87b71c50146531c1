"""The critical value that keeps the chance of any false alarm in a series at alpha."""

import jax
import jax.numpy as jnp
from jax import lax
from jax.scipy.special import erf, ndtri
from jaxtyping import Array, Float

from jaxts.outliers.candidates import Candidates


def critical_value(alpha: Float[Array, ""], candidates: Candidates) -> Float[Array, ""]:
    """Return the bound on |t| for a family-wise error of `alpha`.

    Counting each candidate as a test of its own would be too strict, since neighbours raise the
    same alarm. So a candidate counts only by its chance of exceeding the bound while its closest
    earlier neighbour does not (the bound of Hunter and Worsley). The normal quantile then becomes
    Student's, because the variance is estimated.
    """
    sample = candidates.sample
    correlation = _closest_neighbours(candidates)
    separation = jnp.sqrt((1 - correlation) / (2 + 2 * correlation))
    counts, rate = candidates.allowed.sum(axis=1), -jnp.log1p(-alpha) * candidates.pool.share

    def improve(_: int, bound: Array) -> Array:
        tests = 1 + jnp.sum(counts * erf(bound * separation))
        return -ndtri(jnp.minimum(rate / (2 * tests), 0.25))

    bound = lax.fori_loop(0, 2, improve, jnp.array(3.5, alpha.dtype))

    count = candidates.criterion.count(sample).astype(alpha.dtype) + candidates.pool.count
    # Only regressors cost freedom. A fit without the candidate absorbs some of it, which offsets
    # the rest in simulations.
    freedom = jnp.maximum(count - sample.used.sum(), 1)
    # Student's quantile by Mickey's approximation, for t-values whose variance divides by `count`.
    return jnp.sqrt(count * jnp.expm1(bound**2 / (freedom - 0.5)))


def _closest_neighbours(candidates: Candidates) -> Float[Array, " kinds"]:
    """Return each kind's largest correlation with an earlier candidate, in mid-sample."""
    patterns, seen = candidates.patterns, candidates.sample.seen
    kinds, length = candidates.allowed.shape
    middle = jnp.sum(jnp.cumsum(seen) <= seen.sum() // 2)
    order = kinds * jnp.arange(length) + jnp.arange(kinds)[:, None]
    spread = jnp.sqrt(jnp.where(candidates.allowed, candidates.information, jnp.inf))

    def closest(row: Array) -> Array:
        covariances = patterns.correlate(candidates.weigh(patterns.column(row * length + middle)))
        correlations = jnp.abs(covariances) / (spread * spread[row, middle])
        return jnp.max(jnp.where(order < order[row, middle], correlations, 0))

    return jnp.minimum(jax.vmap(closest)(jnp.arange(kinds)), 1)
