"""Finding and sizing the outliers of a dynamic factor model."""

from dataclasses import replace

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Float, Int

from jaxts.core import Status
from jaxts.core.arguments import as_choice, as_count, as_panel, as_setting
from jaxts.core.backend.compiler import compiled
from jaxts.core.failures import first_failure, has_estimates, unless_failed
from jaxts.core.linalg import dot
from jaxts.core.panel import Panel, map_panels, prepare
from jaxts.core.records import record, static
from jaxts.core.slots import strongest_dates
from jaxts.factor import pooled
from jaxts.factor.estimators import METHODS
from jaxts.factor.fitting import Fit, Options, as_options, estimate, in_own_units
from jaxts.factor.projection import as_lag, check_long, project
from jaxts.factor.regression import regress
from jaxts.outliers.vector.autoregression import interpolate

_LONGEST_ORDER, _DATES_PER_COEFFICIENT = 4, 5


@record
class Detection:
    """The result of `detect_outliers`. Batch axes come in front.

    Attributes
    ----------
    index
        The outliers' positions on the time axis in order, ``(..., max_outliers)``, with -1 in
        unused slots.
    size
        Each outlier ω in each series, ``(..., max_outliers, N)``. It is 0 in unused slots.
    common_size, idiosyncratic_size
        Its parts ``Aα`` within the space of the loadings and ζ at right angles to it. ζ is
        estimated far more closely, since Aα takes an interpolation of the factors.
    factor_size
        The outlier α in each factor, ``(..., max_outliers, count)``.
    statistic, pvalue
        The test at each date, ``(..., T)``. Dates with a p-value below `alpha` are outliers.
    cleaned
        The panel less its outliers, ``(..., N, T)``. Missing values stay missing.
    fit
        The factor model of the sizes. Under the pooled test, its factors are interpolated at the
        outliers' dates.
    status
        A `jaxts.Status` code. With `OUTLIER_LIMIT`, the largest outliers are listed.
    """

    index: Int[Array, "*batch outliers"]
    size: Float[Array, "*batch outliers series"]
    common_size: Float[Array, "*batch outliers series"]
    idiosyncratic_size: Float[Array, "*batch outliers series"]
    factor_size: Float[Array, "*batch outliers count"]
    statistic: Float[Array, "*batch time"]
    pvalue: Float[Array, "*batch time"]
    cleaned: Float[Array, "*batch series time"]
    fit: Fit
    status: Int[Array, "*batch"]


@record
class _Search:
    options: Options
    is_pooled: bool = static()
    lag: int = static()
    order: int = static()
    is_joint: bool = static()
    slots: int = static()


def detect_outliers(
    x: ArrayLike,
    count: int,
    alpha: ArrayLike = 0.05,
    method: str = "pooled",
    *,
    estimator: str = "principal",
    lag: int = 0,
    order: int | None = None,
    interpolation: str = "joint",
    max_outliers: int = 20,
    standardize: bool = False,
) -> Detection:
    """Find the dates at which a panel leaves its factor structure (Baragona and Battaglia 2007).

    The pooled test sums each date's squared residuals over their series' noise variances, which
    gives a χ² statistic with ``N - count`` degrees of freedom. An outlier's size ``ω = Aα + ζ``
    (equation 7.1) is the date's values less the interpolated common component. Sizes are
    differentiable in `x`, with the dates held fixed.

    No test of residuals sees an outlier that lies wholly within the factors. For those, use
    `common_jumps`, or run `jaxts.outliers.detect_var` on the factors.

    Parameters
    ----------
    x
        Panels of shape ``(..., N, T)``, with NaN for missing values.
    count
        The number of factors. Count them after `screen` or `correct_jumps`.
    alpha
        The chance of any false alarm in a panel with independent Gaussian noise.
    method
        ``"chebyshev"`` is the printed rule: a date is an outlier if any of the `projections` at
        this `lag` exceeds ``1 / √alpha``. It needs ``N < T`` and no single missing values.
    estimator, standardize
        The `method` of `fit` for the sizes, and its scaling.
    order, interpolation
        The autoregression that interpolates the factors: of order 4 unless the panel is short, and
        ``"joint"`` for all of them or, as printed, ``"separate"`` for each.
    max_outliers
        The number of slots.

    Examples
    --------
    >>> import numpy as np
    >>> from jaxts import factor
    >>> draw = np.random.default_rng(0).normal
    >>> x = draw(size=(20, 3)) @ draw(size=(3, 200)) + draw(scale=0.2, size=(20, 200))
    >>> x[:, 100] += 0.6
    >>> factor.detect_outliers(x, 3, max_outliers=2).index.tolist()
    [100, -1]
    """
    x = as_panel(x)
    is_pooled = as_choice(method, "method", ("pooled", "chebyshev")) == "pooled"
    options = as_options(
        x, count, True, standardize, as_choice(estimator, "estimator", METHODS), minimum=1, spare=1
    )
    if not is_pooled:
        check_long(x, "the Chebyshev rule")
    elif lag:
        raise ValueError(f"lag is {lag}, but the pooled test has none; pass method='chebyshev'")
    is_joint = as_choice(interpolation, "interpolation", ("joint", "separate")) == "joint"
    longest = x.shape[-1] // (_DATES_PER_COEFFICIENT * (options.count if is_joint else 1))
    order = min(_LONGEST_ORDER, longest) if order is None else as_count(order, "order")
    if order > 2 * longest:
        raise ValueError(
            f"order is {order}, but x has {x.shape[-1]} dates; pass {2 * longest} or less"
        )
    slots = as_count(max_outliers, "max_outliers", 1)
    search = _Search(options, is_pooled, as_lag(lag, x), order, is_joint, slots)
    return _detect(x, as_setting(alpha, "alpha", 0, 1).astype(x.dtype), search)


@compiled()
def _detect(x: Array, alpha: Array, search: _Search) -> Detection:
    return map_panels(lambda x, alpha: _detect_one(x, alpha, search), x, (alpha, 0))


def _detect_one(x: Array, alpha: Array, search: _Search) -> Detection:
    options = search.options
    panel = prepare(x, True, options.standardize)
    if search.is_pooled:
        aside = pooled.find_dates(
            *lax.stop_gradient((x, panel)), options.count, lax.stop_gradient(alpha)
        )
        statistic, pvalue, status = pooled.judge_dates(x, aside, options.count)
    else:
        statistic, pvalue, status = _chebyshev(panel, options.count, search.lag)
    status = first_failure((panel.status, panel.status != Status.OK), (status, status != Status.OK))
    is_outlier = (pvalue < alpha) & (status == Status.OK)
    index = strongest_dates(is_outlier, statistic, search.slots)

    if search.is_pooled:
        panel = prepare(jnp.where(is_outlier, jnp.nan, x), True, options.standardize)
    fit = estimate(panel, options)
    factors = _interpolated(fit.factors, panel.dates & ~is_outlier, search)
    common = dot(fit.loadings, factors)
    z, seen = panel.standardize(x)
    seen = seen.T[index] & (index >= 0)[:, None]
    unit = lax.stop_gradient(panel.scale.max())
    size = seen * (z - common - fit.mean[:, None]).T[index] * panel.scale
    split = regress(size / unit, fit.loadings * (panel.scale / unit)[:, None], seen.astype(x.dtype))
    idiosyncratic = seen * split.residuals * unit
    status = first_failure(
        (status, status != Status.OK),
        (fit.status, ~has_estimates(fit.status)),
        (Status.OUTLIER_LIMIT, is_outlier.sum() > search.slots),
        (fit.status, fit.status != Status.OK),
    )
    processed = jnp.where(status == Status.OUTLIER_LIMIT, fit.status, status)
    if search.is_pooled:
        fit = replace(fit, factors=factors, common=common)
    found = Detection(
        index=jnp.where(has_estimates(processed), index, -1),
        size=size,
        common_size=size - idiosyncratic,
        idiosyncratic_size=idiosyncratic,
        factor_size=split.coefficients,
        statistic=jnp.where(jnp.isnan(pvalue), jnp.nan, statistic),
        pvalue=pvalue,
        cleaned=x.at[:, index].add(-size.T),
        fit=in_own_units(replace(fit, status=processed), panel, ~jnp.isnan(x)),
        status=status,
    )
    return unless_failed(found, processed)


def _chebyshev(panel: Panel, count: int, lag: int) -> tuple[Array, Array, Array]:
    found = project(panel, count, lag)
    statistic = jnp.max(jnp.abs(found.series), 0)
    bound = jnp.maximum(statistic, 1) ** -2
    return statistic, jnp.where(panel.dates, bound, jnp.nan), found.status


def _interpolated(factors: Array, known: Array, search: _Search) -> Array:
    if search.is_joint:
        return interpolate(factors, known, search.order)
    return jax.vmap(lambda one: interpolate(one[None], known, search.order)[0])(factors)
