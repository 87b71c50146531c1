"""Estimating the factors of a panel."""

from dataclasses import replace
from functools import partial
from typing import Any

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Int

from jaxts.core import Status
from jaxts.core.arguments import as_choice, as_count, as_panel
from jaxts.core.backend.compiler import compiled
from jaxts.core.failures import first_failure, has_estimates
from jaxts.core.linalg import dot
from jaxts.core.panel import Panel, as_factor_count, map_panels, prepare
from jaxts.core.records import record, static
from jaxts.factor import estimators
from jaxts.factor.principal import fill, recenter

_UNEXPLAINED = 1e-3


@record
class Fit:
    """The model ``x = mean + loadings @ factors + noise``. Batch axes come in front.

    Attributes
    ----------
    factors
        ``(..., count, T)``, strongest first. They are uncorrelated, with a mean square of 1, and
        NaN at dates with no value. Factors beyond the panel's rank are zero.
    loadings
        ``(..., N, count)``, in the units of `x`. Each factor's largest loading, as the fit scales
        the series, is positive. They are zero for a constant series, and NaN for an empty one.
    common
        ``loadings @ factors``, ``(..., N, T)``, also where `x` is missing.
    mean, noise
        Each series' mean, and the mean square of its residuals, ``(..., N)``.
    explained
        The share of the panel's variance that each factor explains, ``(..., count)``.
    status
        A `jaxts.Status` code for the panel.
    """

    factors: Float[Array, "*batch count time"]
    loadings: Float[Array, "*batch series count"]
    common: Float[Array, "*batch series time"]
    mean: Float[Array, "*batch series"]
    noise: Float[Array, "*batch series"]
    explained: Float[Array, "*batch count"]
    status: Int[Array, "*batch"]


@record
class Options:
    """What to fit, and how."""

    count: int = static()
    center: bool = static()
    standardize: bool = static()
    method: str = static()
    lags: int = static()
    shrink: bool = static()
    used: Int[Array, ""] | None = None
    """Where the data choose the number of principal components, `count` is only their capacity."""

    @property
    def rank(self) -> Any:
        """The number of factors in use."""
        return self.count if self.used is None else self.used


def fit(
    x: ArrayLike,
    count: int,
    method: str = "principal",
    *,
    center: bool = True,
    standardize: bool = False,
    lags: int = 4,
    shrink: bool = True,
) -> Fit:
    """Estimate `count` factors and their loadings.

    Principal components minimise ``Σ (x[i, t] - mean[i] - loadings[i] · factors[:, t])²``
    (Yamamoto 2015, equation 5). For every method, the EM algorithm first fills in missing values
    from the principal components. Results are differentiable in `x`.

    Parameters
    ----------
    x
        Panels of shape ``(..., N, T)``, with NaN for missing values. N may exceed T.
    count
        The number of factors; see `factor.count`.
    method
        ``"principal"``, or one of Baragona and Battaglia's (2007, Section 7). ``"decorrelation"``
        separates factors that differ in their autocorrelations. ``"likelihood"`` is factor
        analysis, which weighs each series by its noise; its factors have a mean square above 1.
    center
        Whether the series have means. Yamamoto's simulations have none.
    standardize
        Whether to divide each series by its standard deviation. Do so if their units differ.
    lags
        The lags that ``"decorrelation"`` diagonalises, from 1.
    shrink
        Whether EM shrinks each factor by the noise's share in it as it fills in values. Plain EM,
        as in Stock and Watson (2002), drifts without end where series lack long stretches.

    Examples
    --------
    >>> import numpy as np
    >>> from jaxts import factor
    >>> draw = np.random.default_rng(0).normal
    >>> truth = draw(size=(1, 200))
    >>> found = factor.fit(draw(size=(80, 1)) @ truth + draw(size=(80, 200)), 1)
    >>> found.loadings.shape, bool(abs(np.corrcoef(found.factors, truth)[0, 1]) > 0.99)
    ((80, 1), True)
    """
    x = as_panel(x)
    options = as_options(x, count, center, standardize, method, lags)
    return _fit(x, replace(options, shrink=bool(shrink)))


def as_options(
    x: Array,
    count: Any,
    center: bool,
    standardize: bool,
    method: str = "principal",
    lags: int = 4,
    *,
    minimum: int = 0,
    spare: int = 0,
) -> Options:
    """Check the arguments of `fit`, for a caller that may need more series and dates."""
    as_choice(method, "method", estimators.METHODS)
    count = as_factor_count(count, "count", x, minimum, max(spare, method == "likelihood"))
    if method == "decorrelation" and as_count(lags, "lags", 1) >= x.shape[-1]:
        raise ValueError(f"lags is {lags}, but x has {x.shape[-1]} dates; pass fewer lags")
    return Options(count, bool(center), bool(standardize), method, lags, True)


@compiled()
def _fit(x: Array, options: Options) -> Fit:
    return map_panels(partial(fit_panel, options=options), x)


def fit_panel(x: Array, options: Options) -> Fit:
    """Fit one panel."""
    panel = prepare(x, options.center, options.standardize)
    return in_own_units(estimate(panel, options), panel, ~jnp.isnan(x))


def estimate(panel: Panel, options: Options) -> Fit:
    """Fit in the panel's standard units, with zeros where `fit` has NaN."""
    filled, converged = fill(panel, options.count, options.center, options.shrink, options.used)
    mean, z = recenter(filled, panel.dates, options.center)
    if options.method == "principal" or not options.count:
        loadings, factors, settled = estimators.by_principal_components(
            z, options.count, options.used
        )
    elif options.method == "likelihood":
        loadings, factors, settled = estimators.by_likelihood(z, options.count, panel)
    else:
        loadings, factors, settled = estimators.by_decorrelation(z, options.count, options.lags)
    signs = jnp.where(jnp.max(loadings, 0) >= -jnp.min(loadings, 0), 1, -1)
    total = jnp.sum(z**2)
    explained = jnp.sum(loadings**2, 0) / jnp.where(total > 0, total, 1)
    root = jnp.sqrt(panel.length)
    loadings, factors = loadings * signs / root, factors * signs[:, None] * root
    common = dot(loadings, factors)
    noise = jnp.sum(jnp.where(panel.seen, z - common, 0) ** 2, 1) / jnp.maximum(panel.lengths, 1)
    status = panel.status_for(options.rank - 1)
    # Rounding in the Gram matrix can swallow a factor that the small series clearly have.
    is_lost = (jnp.sum(explained != 0) < options.rank) & (
        noise > _UNEXPLAINED * jnp.mean(z**2, 1)
    ).any()
    status = first_failure(
        (status, status != Status.OK),
        (Status.NUMERICAL_FAILURE, is_lost & (options.method == "principal")),
        (Status.NOT_CONVERGED, ~(converged & settled)),
    )
    return Fit(factors, loadings, common, mean, noise, explained, status)


def in_own_units(standard: Fit, panel: Panel, given: Array) -> Fit:
    """Undo the standardisation. Series and dates with no `given` value get NaN."""
    is_fitted = has_estimates(standard.status)
    series, dates = (
        is_fitted & given.any(1),
        is_fitted & (given & (panel.lengths > 0)[:, None]).any(0),
    )
    scale = panel.scale[:, None]
    return Fit(
        factors=jnp.where(dates, standard.factors, jnp.nan),
        loadings=jnp.where(series[:, None], scale * standard.loadings, jnp.nan),
        common=jnp.where(series[:, None] & dates, scale * standard.common, jnp.nan),
        mean=jnp.where(series, panel.mean + panel.scale * standard.mean, jnp.nan),
        noise=jnp.where(series, panel.scale**2 * standard.noise, jnp.nan),
        explained=jnp.where(is_fitted, standard.explained, jnp.nan),
        status=standard.status,
    )
