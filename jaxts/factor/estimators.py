"""The three estimators of Baragona and Battaglia's Section 7, on a standardised, filled panel.

Each returns the loadings, factors of unit sum of squares, and whether it converged.
"""

from functools import partial
from itertools import combinations

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from jaxts.core.definite import invert_definite
from jaxts.core.eigen import eigenpairs, orthonormal
from jaxts.core.fixed_point import fixed_point
from jaxts.core.linalg import dot, restrict
from jaxts.core.panel import Panel
from jaxts.factor.principal import singular_triplets

Estimates = tuple[Float[Array, "series count"], Float[Array, "count time"], Array]

METHODS = ("principal", "decorrelation", "likelihood")
# The likelihood may rise all the way to a series without noise, which is Heywood's case.
LEAST_NOISE_SHARE = 1e-6


def by_principal_components(
    z: Float[Array, "series time"], count: int, used: Array | None
) -> Estimates:
    """Theorem 5.1: least squares."""
    values, left, right = singular_triplets(z, count, used)
    return left.T * values, right, jnp.array(True)


def by_likelihood(z: Float[Array, "series time"], count: int, panel: Panel) -> Estimates:
    """Step 5(c): factor analysis, with a noise variance for each series and Bartlett's scores."""
    totals = jnp.where(panel.lengths > 0, jnp.sum(z**2, 1), 1)
    unit = z * lax.rsqrt(totals)[:, None]
    data = unit, panel.length / jnp.maximum(panel.lengths, 1)
    start = jnp.full_like(totals, -0.7)
    log_noise, converged = fixed_point(partial(_reweigh, count=count), start, data, len(z) ** 0.5)
    values, left, right = singular_triplets(unit * jnp.exp(-log_noise / 2)[:, None], count)
    stands_out = values > 1
    signal = jnp.sqrt(jnp.where(stands_out, values**2 - 1, 1))
    loadings = (jnp.sqrt(totals) * jnp.exp(log_noise / 2))[:, None] * left.T * signal * stands_out
    return loadings, right * (stands_out * values / signal)[:, None], converged


def _reweigh(log_noise: Array, data: tuple[Array, Array], count: int) -> Array:
    """Solve the likelihood equations for the noise. The printed step has the same fixed point.

    Dividing by what the projection keeps of each series makes it converge many times faster.
    """
    unit, filled_over_seen = data
    log_noise = jnp.clip(log_noise, jnp.log(LEAST_NOISE_SHARE), 0)
    _, left, right = singular_triplets(unit * jnp.exp(-log_noise / 2)[:, None], count)
    residuals = unit - dot(dot(unit, right.T), right)
    kept = jnp.maximum(1 - jnp.sum(left**2, 0), jnp.finfo(unit.dtype).eps)
    noise = filled_over_seen * jnp.sum(residuals**2, 1) / kept
    return jnp.log(jnp.clip(noise, LEAST_NOISE_SHARE, 1))


def lagged_covariances(z: Float[Array, "n time"], lags: range) -> Float[Array, "lags n n"]:
    """Return the symmetric parts of the sums of lagged products."""
    products = jnp.stack([dot(z[:, lag:], z[:, : z.shape[1] - lag].T) for lag in lags])
    return (products + products.mT) / 2


def by_decorrelation(z: Float[Array, "series time"], count: int, lags: int) -> Estimates:
    """Step 5(a): the uncorrelated factors whose lagged covariances are most nearly diagonal.

    White noise does not enter those covariances, so they also give the space of the loadings.
    """
    side_by_side = jnp.concatenate(lagged_covariances(z, range(1, lags + 1)), 1)
    _, space, _ = singular_triplets(side_by_side, count)
    values, left, white = singular_triplets(dot(space, z), count)
    covariances = lagged_covariances(white, range(1, lags + 1))
    _, start = eigenpairs(lax.stop_gradient(covariances[0]))
    turn, converged = fixed_point(_sweep, start, covariances, 1.0)
    loadings = dot(space.T, dot(left.T * values, turn.T))
    order = jnp.argsort(-jnp.sum(loadings**2, 0))
    return loadings[:, order], dot(turn, white)[order], converged


def _sweep(turn: Array, covariances: Array) -> Array:
    """Give each pair of factors its best plane rotation (Cardoso and Souloumiac 1996)."""

    def rotate(turn: Array, pair: Array) -> tuple[Array, None]:
        block = dot(dot(turn[pair], covariances), turn[pair].T)
        difference, cross = block[:, 0, 0] - block[:, 1, 1], 2 * block[:, 0, 1]
        along, across = jnp.sum(difference**2 - cross**2), 2 * jnp.sum(difference * cross)
        angle = jnp.arctan2(across, jnp.where((along == 0) & (across == 0), 1, along)) / 4
        cos, sin = jnp.cos(angle), jnp.sin(angle)
        return turn.at[pair].set(dot(jnp.array([[cos, sin], [-sin, cos]]), turn[pair])), None

    pairs = list(combinations(range(len(turn)), 2))
    turn = orthonormal(turn)
    return lax.scan(rotate, turn, jnp.array(pairs))[0] if pairs else turn


def coordinates(loadings: Float[Array, "series count"]) -> Float[Array, "count series"]:
    """Return ``(AᵀA)⁻¹Aᵀ``, which maps a vector to its part within the factors."""
    squares = dot(loadings.T, loadings)
    return dot(invert_definite(restrict(squares, jnp.diag(squares) > 0))[0], loadings.T)
