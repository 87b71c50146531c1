"""The two public tests: their arguments and the choice of statistic."""

from dataclasses import dataclass
from functools import partial
from math import pi
from typing import Literal, get_args

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from jaxts.core.arguments import as_choice, as_count, as_series
from jaxts.core.backend.compiler import compiled
from jaxts.core.batch import map_series
from jaxts.dfa.unit_roots import eta
from jaxts.dfa.unit_roots.autoregression import lag_limits
from jaxts.dfa.unit_roots.mz_alpha import mz_alpha, seasonal_mz_alpha
from jaxts.dfa.unit_roots.result import Statistic, UnitRootTest, report
from jaxts.dfa.unit_roots.walk import as_walk
from jaxts.filters import Finite, ideal_trend

Method = Literal["mz_alpha", "eta", "eta_prime"]

_MIN_STEPS = 20
_SPARE_ROWS = 8
_NO_LEVEL = 1e-5


def level_test(
    y: ArrayLike,
    period: int = 1,
    *,
    method: Method = "mz_alpha",
    drift: bool = False,
    max_lags: int | None = None,
    target: Finite | None = None,
) -> UnitRootTest:
    """Test for the unit root that calls for the level constraint ``Γ̂(0) = Γ(0)`` (Wildi, 5.7.1).

    The null is that `y` has a unit root at frequency zero, and the alternative that it returns to
    a mean. A failure to reject is weak evidence: see the power in ``docs/evidence.md``.

    Parameters
    ----------
    y
        Shape ``(..., T)``. NaN at either end is a shorter series, and a gap gives `HAS_GAPS`.
    period
        The dates in a seasonal cycle. The test runs on the moving sum of that many terms, which
        removes seasonal unit roots. Where MZα finds the season to be fixed, it subtracts the
        pattern instead. Pass 1 if `y` has no season.
    method
        ``"mz_alpha"`` is ``(x_T² / T - σ²) / (2 Σ x_t² / T²)``, the middle line of (5.92), where x
        is the series less its GLS mean and σ² the long-run variance of its steps. ``"eta"`` (5.86)
        and ``"eta_prime"`` (5.91) are the printed statistics. They do not hold their size, and
        they take the series to start from zero, so its level matters.
    drift
        Allow a drift under the null and a linear trend under the alternative. For MZα only.
    max_lags
        The most lags that MZα may choose, or the lags of Bartlett's window in η′. By default
        ``12 (T / 100)^¼`` and at most ``T / 8``, by each series' own length.
    target
        For η and η′, the symmetric finite filter that the first stage approximates. By default
        ``filters.ideal_trend(π/9, π/7, half_length=30)``.

    Returns
    -------
    UnitRootTest
        Fields of shape ``(...)``. Derivatives hold the lags and the seasonal model fixed.

    Examples
    --------
    >>> import numpy as np
    >>> from jaxts import dfa
    >>> noise = np.random.default_rng(0).normal(size=200)
    >>> walk, cycle = noise.cumsum(), np.convolve(noise, 0.7 ** np.arange(200))[:200]
    >>> print(dfa.level_test(np.stack([walk, cycle])).pvalue < 0.05)
    [False  True]
    """
    return _check_and_run(y, period, False, method, drift, max_lags, target)


def time_shift_test(
    y: ArrayLike,
    period: int = 1,
    *,
    method: Method = "mz_alpha",
    drift: bool = False,
    max_lags: int | None = None,
    target: Finite | None = None,
) -> UnitRootTest:
    """Test for the second unit root, which calls for the constraint ``φ̂(0) = 0`` (Wildi, 5.7.2).

    This is `level_test` on the first differences, with the same arguments, shapes and result. So
    it runs on ``(1 - B^period) y``. The book never writes out its own statistic (5.94), and says
    only that it has the law of η, so here η and η′ are applied to that series too.

    MZα ignores a linear trend in `y`, and with `drift` a quadratic one. A rejection says that
    the growth rate returns to a mean. Unless that mean is zero, a filter that lags is still biased.

    Examples
    --------
    >>> import numpy as np
    >>> from jaxts import dfa
    >>> noise = np.random.default_rng(0).normal(size=200)
    >>> wandering, steady = noise.cumsum(), np.convolve(noise, 0.7 ** np.arange(200))[:200]
    >>> print(dfa.time_shift_test(np.stack([wandering, steady]).cumsum(-1)).pvalue < 0.05)
    [False  True]
    """
    return _check_and_run(y, period, True, method, drift, max_lags, target)


@dataclass(frozen=True)
class _Settings:
    period: int
    differenced: bool
    method: Method
    drift: bool
    max_lags: int | None

    @property
    def min_steps(self) -> int:
        """Enough for two cycles, and for more rows than coefficients in each regression."""
        if self.method == "mz_alpha":
            return max(_MIN_STEPS, 2 * self.period, 2 * (self.max_lags or 0) + _SPARE_ROWS)
        return max(eta.TAPS, self.max_lags or 0) + _SPARE_ROWS


def _check_and_run(
    y: ArrayLike,
    period: int,
    differenced: bool,
    method: Method,
    drift: bool,
    max_lags: int | None,
    target: Finite | None,
) -> UnitRootTest:
    as_choice(method, "method", get_args(Method))
    if not isinstance(drift, bool | np.bool_):
        raise TypeError(f"drift is {drift!r}; pass True or False (under jit, as a static argument)")
    if drift and method != "mz_alpha":
        raise ValueError(f"method {method!r} has no form with a drift; use 'mz_alpha'")
    if max_lags is not None:
        max_lags = as_count(max_lags, "max_lags")
        if method == "eta":
            raise ValueError("method 'eta' uses no lags; leave out max_lags")
    settings = _Settings(as_count(period, "period", 1), differenced, method, bool(drift), max_lags)
    return _run(as_series(y), _target_weights(target, method), settings)


def _target_weights(target: Finite | None, method: Method) -> Array | None:
    if method == "mz_alpha":
        if target is not None:
            raise ValueError("method 'mz_alpha' uses no target; leave it out, or pass method='eta'")
        return None
    chosen = ideal_trend(pi / 9, pi / 7, half_length=30) if target is None else target
    if not (isinstance(chosen, Finite) and chosen.symmetric):
        raise ValueError(
            "target must be a symmetric finite filter, such as filters.henderson(13) or "
            "filters.ideal_trend(passband, stopband, half_length=30)"
        )
    weights = chosen.weights
    if not isinstance(weights, jax.core.Tracer) and not np.all(np.abs(weights.sum(-1)) > _NO_LEVEL):
        raise ValueError("target removes the level, so there is no gain to test; pass a trend")
    return weights


@compiled("settings")
def _run(y: Array, target: Array | None, settings: _Settings) -> UnitRootTest:
    target, rank = (None, None) if target is None else (target.astype(y.dtype), 1)
    # The lagged copies of a series take most of the memory.
    return map_series(partial(_test, settings=settings), (y, target), (1, rank), 2048 * y.shape[-1])


def _test(y: Array, target: Array | None, settings: _Settings) -> UnitRootTest:
    walk = as_walk(y, settings.period, settings.differenced, settings.min_steps)
    if settings.max_lags is None:
        limits = lag_limits(len(walk.steps) + 1)
        limit, room = jnp.asarray(limits)[walk.count + 1], int(limits[-1])
    else:
        limit, room = jnp.int32(settings.max_lags), settings.max_lags

    if target is not None:
        value, status = eta.eta(walk, target)
        if settings.method == "eta":
            statistic = Statistic.without_season(value, jnp.int32(0), status)
        else:
            value = eta.to_dickey_fuller(value, walk, limit, room)
            statistic = Statistic.without_season(value, limit, status)
    elif settings.period == 1:
        statistic = mz_alpha(walk, settings.drift, limit, room)
    else:
        unsummed = as_walk(y, 1, settings.differenced, settings.min_steps + settings.period - 1)
        statistic = seasonal_mz_alpha(walk, unsummed, settings.period, settings.drift, limit, room)
    return report(statistic, walk.status, settings.method, settings.drift)
