"""The directions that the factors do not reach, and a screen that needs no factors."""

from dataclasses import replace

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Int

from jaxts.core import Status
from jaxts.core.arguments import as_count, as_panel, as_setting
from jaxts.core.backend.compiler import compiled
from jaxts.core.definite import invert_definite
from jaxts.core.eigen import eigenpairs
from jaxts.core.failures import first_failure, unless_failed
from jaxts.core.linalg import dot, restrict
from jaxts.core.panel import Panel, as_factor_count, map_panels, prepare
from jaxts.core.records import record
from jaxts.core.tails import any_of, beta_tail
from jaxts.factor.estimators import lagged_covariances


@record
class Projections:
    """The result of `projections`, smallest eigenvalue first. Batch axes come in front.

    Attributes
    ----------
    directions
        Unit eigenvectors as rows, ``(..., N - count, N)``, each with its largest entry positive.
    series
        The centred panel along each, over its standard deviation, ``(..., N - count, T)``.
    status
        A `jaxts.Status` code for the panel.
    """

    directions: Float[Array, "*batch rest series"]
    series: Float[Array, "*batch rest time"]
    status: Int[Array, "*batch"]


@record
class Screening:
    """The result of `screen`. Batch axes come in front.

    Attributes
    ----------
    cleaned
        The panel with NaN at its outlying dates, ``(..., N, T)``.
    pvalue
        The chance that any date of a clean Gaussian panel lies as far out, ``(..., T)``.
    status
        A `jaxts.Status` code. A panel that failed is left as it is.
    """

    cleaned: Float[Array, "*batch series time"]
    pvalue: Float[Array, "*batch time"]
    status: Int[Array, "*batch"]


def projections(
    x: ArrayLike, count: int, lag: int = 0, *, standardize: bool = False
) -> Projections:
    """Project a panel on the eigenvectors of its covariance with the smallest eigenvalues.

    They cancel the factors and leave noise and outliers (Baragona and Battaglia 2007). At lag 0
    that takes equal noise variances (Theorem 3.3). At another `lag` it takes factors that are
    autocorrelated there (Theorem 3.1); the covariance is then made symmetric, and the smallest
    eigenvalues are those nearest zero. `x` is ``(..., N, T)`` with ``N < T``, and may lack whole
    dates but not single values.

    Examples
    --------
    >>> import numpy as np
    >>> from jaxts import factor
    >>> draw = np.random.default_rng(0).normal
    >>> x = np.ones((2, 1)) * draw(scale=9, size=100) + draw(scale=0.1, size=(2, 100))
    >>> x[0, 30] += 2
    >>> int(abs(factor.projections(x, 1).series).argmax())
    30
    """
    x = as_panel(x)
    check_long(x, "projections")
    return _projections(
        x, as_factor_count(count, "count", x, spare=1), as_lag(lag, x), bool(standardize)
    )


def screen(x: ArrayLike, alpha: ArrayLike = 0.05) -> Screening:
    """Blank the dates whose Mahalanobis distance is extreme, so that `count` is not misled.

    The squared distance over ``T - 1`` has the law ``Beta(N / 2, (T - N - 1) / 2)``. `alpha` is the
    chance of any false alarm, and `x` is as for `projections`. Wide panels need `correct_jumps`.

    Examples
    --------
    >>> import numpy as np
    >>> from jaxts import factor
    >>> draw = np.random.default_rng(0).normal
    >>> x = draw(size=(8, 2)) @ draw(size=(2, 100)) + draw(scale=0.1, size=(8, 100))
    >>> x[:, 30] += draw(scale=9, size=8)
    >>> [int(factor.count(panel, 5, "ratio")) for panel in (x, factor.screen(x).cleaned)]
    [3, 2]
    """
    x = as_panel(x)
    check_long(x, "screen")
    return _screen(x, as_setting(alpha, "alpha", 0, 1).astype(x.dtype))


def check_long(x: Array, method: str) -> None:
    """Refuse a panel whose covariance matrix is bound to be singular."""
    width, length = x.shape[-2:]
    if length < width + 2:
        raise ValueError(
            f"x has {width} series of {length} dates, but {method} needs at least {width + 2} "
            "dates; use fewer series, or the default method of detect_outliers"
        )


def as_lag(lag: int, x: Array) -> int:
    """Return a lag that the panel is long enough for."""
    if as_count(lag, "lag") >= x.shape[-1]:
        raise ValueError(f"lag is {lag}, but x has {x.shape[-1]} dates; pass a shorter lag")
    return int(lag)


def _status_if_complete(panel: Panel) -> Int[Array, ""]:
    """Return the status of a method that needs the covariance of all series."""
    return first_failure(
        (panel.status, panel.status != Status.OK),
        (Status.HAS_GAPS, panel.has_holes),
        (Status.TOO_SHORT, panel.length < panel.width + 2),
    )


@compiled("count", "lag", "standardize")
def _projections(x: Array, count: int, lag: int, standardize: bool) -> Projections:
    def one(x: Array) -> Projections:
        panel = prepare(x, True, standardize)
        found = project(panel, count, lag)
        found = replace(found, series=jnp.where(panel.dates, found.series, jnp.nan))
        return unless_failed(found, found.status)

    return map_panels(one, x)


def project(panel: Panel, count: int, lag: int) -> Projections:
    """Project one panel. A direction along which nothing varies gives a series of zeros."""
    values, vectors = eigenpairs(lagged_covariances(panel.z, range(lag, lag + 1))[0])
    directions = vectors[jnp.argsort(jnp.abs(values))[: len(values) - count]]
    directions *= jnp.where(directions.max(1) >= -directions.min(1), 1, -1)[:, None]
    series = dot(directions, panel.z)
    variances = jnp.sum(series**2, 1, keepdims=True) / panel.length
    varies = (
        variances > 100 * jnp.finfo(series.dtype).eps ** 1.5 * jnp.sum(panel.z**2) / panel.length
    )
    series *= varies / jnp.sqrt(jnp.where(varies, variances, 1))
    return Projections(directions, series, _status_if_complete(panel))


@compiled()
def _screen(x: Array, alpha: Array) -> Screening:
    return map_panels(_screen_one, x, (alpha, 0))


def _screen_one(x: Array, alpha: Array) -> Screening:
    panel, precision = prepare(x, True, True), float(jnp.finfo(x.dtype).eps)
    squares = restrict(dot(panel.z, panel.z.T), panel.lengths > 0)
    inverse, is_regular = invert_definite(squares, 100 * precision)
    status = _status_if_complete(panel)
    status = first_failure((status, status != Status.OK), (Status.NOISELESS, ~is_regular))
    shares = jnp.sum(panel.z * dot(inverse, panel.z), 0) / (1 - 1 / jnp.maximum(panel.length, 2))
    spare, width = jnp.maximum(panel.length - panel.width - 1, 1), jnp.maximum(panel.width, 1)
    chance = beta_tail(1 - shares, width / 2, spare / 2)
    pvalue = jnp.where(panel.dates & (status == Status.OK), any_of(chance, panel.length), jnp.nan)
    return Screening(jnp.where(pvalue < alpha, jnp.nan, x), pvalue, status)
