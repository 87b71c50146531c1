"""Choosing the number of factors."""

from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Float, Int

from jaxts.core import Status
from jaxts.core.arguments import as_choice, as_count, as_panel, as_setting
from jaxts.core.backend.compiler import compiled
from jaxts.core.backend.platform import by_platform
from jaxts.core.batch import replace_if
from jaxts.core.eigen import SMALL
from jaxts.core.failures import unless_failed
from jaxts.core.panel import Panel, as_factor_count, map_panels, prepare
from jaxts.core.records import record, static
from jaxts.factor.clear_count import clear_count
from jaxts.factor.scree import eigenvalues, gains_by_em

INFORMATION_CRITERIA = ("icp1", "icp2", "icp3")
CRITERIA = (*INFORMATION_CRITERIA, "ratio", "share", "share-floor")


@record
class Criteria:
    """The result of `criteria`. Entry k of each array is for k factors, from 0 to `max_count`.

    Attributes
    ----------
    icp1, icp2, icp3
        Bai and Ng's criteria, which choose their minimum.
    ratio
        Eigenvalue k over eigenvalue k + 1, which chooses its maximum. Entry 0 is Ahn and
        Horenstein's: the sum of all eigenvalues over ``log min(N, T)`` stands in for eigenvalue 0.
    share
        The share of the variance that k factors explain.
    share_floor
        The same, plus the smallest eigenvalue once for each component that is left out.
    status
        A `jaxts.Status` code for the panel.
    """

    icp1: Float[Array, "*batch counts"]
    icp2: Float[Array, "*batch counts"]
    icp3: Float[Array, "*batch counts"]
    ratio: Float[Array, "*batch counts"]
    share: Float[Array, "*batch counts"]
    share_floor: Float[Array, "*batch counts"]
    status: Int[Array, "*batch"]


@record
class _Options:
    most: int = static()
    center: bool = static()
    standardize: bool = static()
    lags: int = static()


def count(
    x: ArrayLike,
    max_count: int,
    criterion: str = "icp2",
    *,
    min_count: int = 0,
    share: ArrayLike = 0.95,
    center: bool = True,
    standardize: bool = False,
    lags: int = 0,
) -> Int[Array, "*batch"]:
    """Return the number of factors of each panel, or -1 for one that `criteria` cannot take.

    Bai and Ng's criteria minimise ``log V(k) + k g(N, T)``, where V is the mean square of the
    residuals (Yamamoto 2015, equation 9, which prints a maximum). They need 20 or more series,
    and `max_count` well below N and T. The ratio also suits smaller panels. Outliers pass for
    factors, so apply `correct_jumps` or `screen` first.

    Parameters
    ----------
    x
        Panels of shape ``(..., N, T)``, with NaN for missing values.
    max_count, min_count
        The range to search.
    criterion
        ``"icp1"``, ``"icp2"``, ``"icp3"`` or ``"ratio"``; or Baragona and Battaglia's (2007,
        Section 7, step 4) ``"share"`` and ``"share-floor"``, which take the fewest factors that
        explain more than `share` of the variance. See `Criteria`.
    center, standardize
        As for `fit`.
    lags
        Count in the spectral matrix at frequency zero, from Bartlett's window over these lags.

    Examples
    --------
    >>> import numpy as np
    >>> from jaxts import factor
    >>> draw = np.random.default_rng(0).normal
    >>> x = draw(size=(2, 60, 3)) @ draw(size=(2, 3, 100)) + draw(size=(2, 60, 100))
    >>> factor.count(x, 8).tolist()
    [3, 3]
    """
    x = as_panel(x)
    options = _as_options(x, max_count, center, standardize, lags)
    if as_count(min_count, "min_count") > options.most:
        raise ValueError(f"min_count is {min_count}; pass at most max_count, which is {max_count}")
    as_choice(criterion, "criterion", CRITERIA)
    return _count(x, as_setting(share, "share", 0, 1), options, criterion, int(min_count))


def criteria(
    x: ArrayLike, max_count: int, *, center: bool = True, standardize: bool = False, lags: int = 0
) -> Criteria:
    """Return every criterion of `count`, which has the same arguments, for each number of factors.

    With missing values, the gain of each further factor under EM takes the place of its eigenvalue,
    and has no derivative.

    Examples
    --------
    >>> import numpy as np
    >>> from jaxts import factor
    >>> draw = np.random.default_rng(0).normal
    >>> x = draw(size=(60, 3)) @ draw(size=(3, 100)) + draw(size=(60, 100))
    >>> int(factor.criteria(x, 8).ratio.argmax())
    3
    """
    x = as_panel(x)
    return _criteria(x, _as_options(x, max_count, center, standardize, lags))


def _as_options(x: Array, max_count: Any, center: bool, standardize: bool, lags: Any) -> _Options:
    most = as_factor_count(max_count, "max_count", x, 1, spare=1)
    if as_count(lags, "lags") >= x.shape[-1]:
        raise ValueError(f"lags is {lags}, but x has {x.shape[-1]} dates; pass fewer lags")
    return _Options(most, bool(center), bool(standardize), int(lags))


@compiled()
def _criteria(x: Array, options: _Options) -> Criteria:
    def one(x: Array) -> Criteria:
        table = _tabulate(_prepare(x, options), options)
        return unless_failed(table, table.status)

    return map_panels(one, x)


@compiled("criterion", "fewest")
def _count(x: Array, share: Array, options: _Options, criterion: str, fewest: int) -> Array:
    def in_full(x: Array, share: Array) -> Array:
        return choose(_tabulate(_prepare(x, options), options), criterion, fewest, share)

    def by_shortcut(x: Array, share: Array) -> Array:
        panel = _prepare(x, options)
        penalty = _penalties(panel)[INFORMATION_CRITERIA.index(criterion)]
        candidate, is_proved = clear_count(panel.z, penalty, fewest, options.most)
        is_plain = ~panel.has_holes & (panel.status_for(options.most + 1) == Status.OK)
        return lax.cond(is_proved & is_plain, lambda: candidate, lambda: in_full(x, share))

    has_shortcut = criterion in INFORMATION_CRITERIA and min(x.shape[-2:]) > SMALL
    one = partial(by_platform, by_shortcut, in_full) if has_shortcut else in_full
    x, share = lax.stop_gradient((x, share.astype(x.dtype)))
    return map_panels(one, x, (share, 0))


def _prepare(x: Array, options: _Options) -> Panel:
    if not options.lags:
        return prepare(x, options.center, options.standardize)
    # Moving sums have the covariance that Bartlett's window gives.
    panel = prepare(x, options.center, options.standardize)
    ends = [(0, 0), (options.lags, options.lags)]
    window = partial(
        lax.reduce_window,
        window_dimensions=(1, options.lags + 1),
        window_strides=(1, 1),
        padding=ends,
    )
    sums = window(panel.z, 0.0, lax.add)
    is_seen = window(panel.seen, False, lax.bitwise_or)
    return prepare(jnp.where(is_seen & (panel.status == Status.OK), sums, jnp.nan), False, False)


def _penalties(panel: Panel) -> tuple[Array, Array, Array]:
    # Holes leave each factor fewer values to explain with as many parameters.
    rate = (panel.width + panel.length) / jnp.maximum(panel.lengths.sum(), 1)
    smaller = jnp.maximum(jnp.minimum(panel.width, panel.length), 2)
    fullness = jnp.maximum(panel.lengths.sum(), 1) / jnp.maximum(panel.width * panel.length, 1)
    return -rate * jnp.log(rate), rate * jnp.log(smaller), jnp.log(smaller) / (smaller * fullness)


def _tabulate(panel: Panel, options: _Options) -> Criteria:
    total = jnp.sum(panel.z**2)
    total = jnp.where(total > 0, total, 1)
    every = eigenvalues(panel.z)
    smaller = jnp.minimum(panel.width, panel.length - options.center)
    by_em = partial(gains_by_em, lax.stop_gradient(panel), options.most + 1, options.center)
    gains = replace_if(panel.has_holes, by_em, every[: options.most + 1]) / total
    share = jnp.cumsum(jnp.concatenate([jnp.zeros(1, gains.dtype), gains[:-1]]))
    # Below this, what is left is rounding, and a further factor gains nothing.
    floor = 4 * len(every) * jnp.finfo(gains.dtype).eps
    counts, gains = jnp.arange(options.most + 1), jnp.maximum(gains, floor)
    left = jnp.maximum(1 - share, floor) * total / jnp.maximum(panel.lengths.sum(), 1)
    log_left = jnp.log(left) + 2 * jnp.log(panel.scale[0]) * (not options.standardize)
    mock = 1 / jnp.log(jnp.maximum(smaller, 2))
    smallest = every[jnp.maximum(smaller - 1, 0).astype(int)] / total
    icp1, icp2, icp3 = (log_left + counts * penalty for penalty in _penalties(panel))
    return Criteria(
        icp1=icp1,
        icp2=icp2,
        icp3=icp3,
        ratio=jnp.concatenate([mock[None], gains[:-1]]) / gains,
        share=share,
        share_floor=share + (smaller - counts) * smallest,
        status=panel.status_for(options.most),
    )


def criteria_up_to(panel: Panel, most: Any, slots: int, standardize: bool) -> Criteria:
    """Return one panel's criteria for a traced `most`, and NaN from there up to `slots`."""
    table, status = _tabulate(panel, _Options(slots, True, standardize, 0)), panel.status_for(most)
    is_open = (jnp.arange(slots + 1) <= most) & (status == Status.OK)
    return replace(jax.tree.map(lambda x: jnp.where(is_open, x, jnp.nan), table), status=status)


def choose(table: Criteria, criterion: str, fewest: int = 0, share: ArrayLike = 0.95) -> Array:
    """Return the count that one criterion of one panel picks."""
    values = getattr(table, criterion.replace("-", "_"))[fewest:]
    if criterion in INFORMATION_CRITERIA:
        place = jnp.nanargmin(values)
    elif criterion == "ratio":
        place = jnp.nanargmax(values)
    else:
        place = jnp.argmax((values > share) | jnp.append(jnp.isnan(values[1:]), True))
    return jnp.where(table.status == Status.OK, fewest + place, -1).astype(jnp.int32)
