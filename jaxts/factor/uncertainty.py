"""Bai's (2003) confidence intervals for principal components."""

from functools import partial

import jax.numpy as jnp
from jax.scipy.special import ndtri
from jaxtyping import Array, ArrayLike, Float

from jaxts.core.arguments import as_choice, as_count, as_panel, as_setting
from jaxts.core.backend.compiler import compiled
from jaxts.core.linalg import dot
from jaxts.core.panel import map_panels, prepare
from jaxts.core.records import record
from jaxts.core.roots import root_or_zero
from jaxts.factor.fitting import Fit, Options, as_options, estimate, in_own_units
from jaxts.factor.regression import quadratic_forms, regress, weighted_squares


@record
class Interval:
    """Pointwise standard errors and bounds, each of the shape of the estimate."""

    stderr: Float[Array, "..."]
    lower: Float[Array, "..."]
    upper: Float[Array, "..."]


@record
class Intervals:
    """The result of `intervals`: a `Fit`, and an `Interval` for three of its fields."""

    fit: Fit
    factors: Interval
    loadings: Interval
    common: Interval


def intervals(
    x: ArrayLike,
    count: int,
    level: ArrayLike = 0.95,
    covariance: str = "robust",
    *,
    lags: int = 0,
    center: bool = True,
    standardize: bool = False,
) -> Intervals:
    """Fit principal components, with confidence intervals for factors, loadings and their product.

    A date's factors have the variance of a regression on the loadings, and a series' loadings that
    of a regression on the factors. The common component has ``λᵀ var(f) λ + fᵀ var(λ) f``
    (Yamamoto 2015, Section 5, which omits 1/N and 1/T). Factors and loadings are covered up to a
    rotation. Loadings need ``√T`` to be small beside N, and factors ``√N`` beside T.

    Parameters
    ----------
    x, count, center, standardize
        As for `fit`.
    level
        The coverage of each interval.
    covariance
        ``"robust"`` lets the noise have another variance in every cell. ``"iid"`` is as printed.
    lags
        With ``"robust"``, the lags of Newey and West's allowance for autocorrelated noise.

    Examples
    --------
    >>> import numpy as np
    >>> from jaxts import factor
    >>> draw = np.random.default_rng(0).normal
    >>> x = draw(size=(100, 1)) @ draw(size=(1, 100)) + draw(size=(100, 100))
    >>> print(f"{factor.intervals(x, 1, 0.9).loadings.stderr.mean():.1f}")
    0.1
    """
    x = as_panel(x)
    options = as_options(x, count, center, standardize, minimum=1, spare=1)
    is_robust = as_choice(covariance, "covariance", ("robust", "iid")) == "robust"
    if as_count(lags, "lags") >= (x.shape[-1] if is_robust else 1):
        raise ValueError(f"lags is {lags}; pass fewer than x has dates, and 0 with 'iid'")
    return _intervals(x, as_setting(level, "level", 0, 1), options, is_robust, int(lags))


@compiled("is_robust", "lags")
def _intervals(x: Array, level: Array, options: Options, is_robust: bool, lags: int) -> Intervals:
    one = partial(_intervals_of_one, options=options, is_robust=is_robust, lags=lags)
    return map_panels(one, x, (level.astype(x.dtype), 0))


def _intervals_of_one(
    x: Array, level: Array, options: Options, is_robust: bool, lags: int
) -> Intervals:
    panel = prepare(x, options.center, options.standardize)
    standard = estimate(panel, options)
    loadings, factors, seen = standard.loadings, standard.factors.T, panel.seen.astype(x.dtype)
    residuals = seen * (panel.z - standard.mean[:, None] - standard.common)
    of_factors, dates_solved = _covariances(residuals.T, loadings, seen.T, is_robust, 0)
    of_loadings, series_solved = _covariances(residuals, factors, seen, is_robust, lags)
    series_solved |= panel.lengths == 0
    of_common = quadratic_forms(of_factors, loadings).T + quadratic_forms(of_loadings, factors)
    fit, scale = in_own_units(standard, panel, ~jnp.isnan(x)), panel.scale[:, None]

    def around(value: Array, variance: Array, unit: ArrayLike, solved: Array) -> Interval:
        stderr = unit * root_or_zero(variance)
        reach, exists = ndtri((1 + level) / 2) * stderr, solved & ~jnp.isnan(value)
        parts = stderr, value - reach, value + reach
        return Interval(*(jnp.where(exists, part, jnp.nan) for part in parts))

    return Intervals(
        fit=fit,
        factors=around(fit.factors, jnp.diagonal(of_factors, 0, 1, 2).T, 1, dates_solved),
        loadings=around(
            fit.loadings, jnp.diagonal(of_loadings, 0, 1, 2), scale, series_solved[:, None]
        ),
        common=around(fit.common, of_common, scale, series_solved[:, None] & dates_solved),
    )


def _covariances(
    residuals: Array, design: Array, seen: Array, is_robust: bool, lags: int
) -> tuple[Array, Array]:
    """Return the covariance of each row's coefficients, and whether the row determines them."""
    rows = regress(residuals, design, seen)
    if not is_robust:
        noise = jnp.sum(residuals**2, 1) / jnp.maximum(seen.sum(1), 1)
        return noise[:, None, None] * rows.inverse, rows.solved
    scatter = weighted_squares(residuals**2, design)
    for lag in range(1, lags + 1):
        pairs = (design[lag:, :, None] * design[:-lag, None]).reshape(len(design) - lag, -1)
        cross = dot(residuals[:, lag:] * residuals[:, :-lag], pairs).reshape(scatter.shape)
        scatter += (1 - lag / (lags + 1)) * (cross + cross.mT)
    return dot(dot(rows.inverse, scatter), rows.inverse), rows.solved
