"""Two tests of whether the factors jumped at a date."""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxts.core import Status
from jaxts.core.definite import invert_definite, log_determinant, whitener
from jaxts.core.failures import first_failure
from jaxts.core.linalg import dot, identity_like, restrict
from jaxts.core.records import record
from jaxts.core.tails import f_tail
from jaxts.factor.estimators import coordinates
from jaxts.factor.fitting import Fit
from jaxts.factor.regression import Regressions, regress

_LEAST_NOISE_SHARE, _LEAST_KEPT = 1e-3, 0.1


@record
class JumpTest:
    """The result of `jump_test`. Batch axes come in front.

    Attributes
    ----------
    statistic, pvalue
        The F statistic for a jump of any factor, and its p-value.
    size
        Each factor's estimated jump, in standard deviations of the factor, ``(..., count)``.
    tstat, factor_pvalue
        The t statistic for a jump of each factor, and its two-sided p-value.
    status
        A `jaxts.Status` code. It is `TOO_SHORT` if too few series are observed at the date.
    """

    statistic: Float[Array, "*batch"]
    pvalue: Float[Array, "*batch"]
    size: Float[Array, "*batch count"]
    tstat: Float[Array, "*batch count"]
    factor_pvalue: Float[Array, "*batch count"]
    status: Int[Array, "*batch"]


def wald_test(
    values: Float[Array, " series"],
    seen: Bool[Array, " series"],
    fit: Fit,
    length: Float[Array, ""],
    count: Any,
) -> JumpTest:
    """Ask whether a date's factor values could be an ordinary draw, seen through that date's noise.

    The `fit` is of `length` other dates, and has `count` factors in use. The noise has a sandwich
    variance (HC2), and the degrees of freedom match the sampling variance of both parts together
    (Satterthwaite's rule, in Pustejovsky and Tipton's form for several coefficients).
    """
    is_used, spare = jnp.arange(fit.loadings.shape[1]) < count, jnp.maximum(length - 1, 1)
    project = coordinates(fit.loadings)
    # A series that dominates a factor hides part of its noise in it.
    kept = jnp.maximum(1 - jnp.sum(fit.loadings * project.T, 1), _LEAST_KEPT)
    usual_noise = fit.noise / kept**2
    row, weights = _best_regression(values, seen, fit.loadings, usual_noise, is_used)
    influence = weights * dot(row.inverse, fit.loadings.T)
    noise = row.residuals**2 / jnp.maximum(1 - weights * row.spread, 1e-4)
    usual = (length + 1) / spare * _factor_variance(project, fit.noise, length)
    covariance = usual + dot(influence * noise, influence.T)
    whitening, variances = whitener(covariance), jnp.diag(covariance)
    statistic = jnp.sum(dot(whitening, row.coefficients) ** 2)

    # The degrees of freedom come from a smooth model of the noise: its squares are too erratic.
    level = jnp.sum(weights * row.residuals**2) / jnp.maximum(seen.sum() - count, 1)
    expected = level / jnp.where(seen, weights, 1)
    working = usual + level * row.inverse
    whitening = whitener(working)
    share = dot(dot(whitening, usual), whitening.T) * is_used
    shares = expected * jnp.sum(dot(whitening, influence) ** 2, 0)
    wobble = (jnp.trace(share) ** 2 + jnp.sum(share**2)) / spare + 2 * jnp.sum(shares**2)
    freedom = jnp.maximum(count * (count + 1) / wobble - count + 1, 1)
    wobbles = jnp.diag(usual) ** 2 / spare + jnp.sum((expected * influence**2) ** 2, 1)
    return _tested(
        statistic * freedom / (count * (freedom + count - 1)),
        (count, freedom),
        row.coefficients,
        variances,
        jnp.diag(working) ** 2 / wobbles,
        row.solved & (seen.sum() > count + 1),
    )


def _best_regression(
    values: Array, seen: Array, loadings: Array, noise: Array, is_used: Array
) -> tuple[Regressions, Array]:
    """Outliers may or may not scale with each series' noise. The likelihood picks the weights."""
    floor = _LEAST_NOISE_SHARE * jnp.sum(loadings**2, 1)
    log_noise = jnp.log(jnp.where(noise + floor > 0, noise + floor, 1))
    log_variances = jnp.array([0, 0.5, 1], values.dtype)[:, None] * log_noise
    weights = seen * jnp.exp(-log_variances)
    rows = regress(jnp.broadcast_to(values, weights.shape), loadings, weights)
    squares = jnp.sum(weights * rows.residuals**2, 1)
    deviances = (seen.sum() - is_used.sum()) * jnp.log(squares) + jnp.sum(seen * log_variances, 1)
    deviances -= jax.vmap(lambda a: log_determinant(whitener(restrict(a, is_used))))(rows.inverse)
    best = jnp.argmin(jnp.where(jnp.isnan(deviances), jnp.inf, deviances))
    return jax.tree.map(lambda part: part[best], (rows, weights))


def _factor_variance(project: Array, noise: Array, length: Array) -> Array:
    """The unit variance of principal components, less the noise that they took up."""
    taken_up = dot(project * (noise + 2 * noise.sum() / length), project.T)
    return invert_definite(identity_like(taken_up) + taken_up)[0]


def f_test(
    residuals: Float[Array, " series"],
    seen: Bool[Array, " series"],
    loadings: Float[Array, "series count"],
) -> JumpTest:
    """Yamamoto's equation 12, with N - r - 1 degrees of freedom for the printed N - r."""
    count, weights = loadings.shape[1], seen.astype(residuals.dtype)
    shares = weights / jnp.maximum(weights.sum(), 1)
    residuals, loadings = residuals - dot(shares, residuals), loadings - dot(shares, loadings)
    row = jax.tree.map(lambda part: part[0], regress(residuals[None], loadings, weights[None]))
    freedom = jnp.maximum(weights.sum() - count - 1, 1)
    noise = jnp.sum(weights * row.residuals**2) / freedom
    noise = jnp.where(noise > 0, noise, 1)
    statistic = jnp.sum(weights * (residuals - row.residuals) ** 2) / (count * noise)
    variances = noise * jnp.diag(row.inverse)
    is_solved = row.solved & (seen.sum() > count + 1)
    return _tested(
        statistic,
        (count, freedom),
        row.coefficients,
        variances,
        jnp.full(count, freedom),
        is_solved,
    )


def _tested(
    statistic: Array, freedom: tuple, size: Array, variances: Array, single: Array, is_solved: Array
) -> JumpTest:
    tstat = size / jnp.sqrt(jnp.where(variances > 0, variances, 1))
    pvalues = f_tail(
        jnp.append(tstat**2, statistic),
        jnp.append(jnp.ones_like(size), freedom[0]),
        jnp.append(single, freedom[1]),
    )
    status = first_failure((Status.TOO_SHORT, ~is_solved))
    return JumpTest(statistic, pvalues[-1], size, tstat, pvalues[:-1], status)
