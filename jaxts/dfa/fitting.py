"""Designing the real-time filter that is revised least (Wildi, chapter 5)."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import jax.numpy as jnp
import optax
from jaxtyping import Array, ArrayLike, Float, Int

from jaxts.core.arguments import as_optimizer
from jaxts.core.backend.compiler import compiled
from jaxts.core.failures import unless_failed
from jaxts.core.records import record
from jaxts.dfa import errors, loss
from jaxts.dfa.designs import Design, Regularization
from jaxts.dfa.evaluation import criterion
from jaxts.dfa.problem import Problem, map_problems
from jaxts.dfa.settings import (
    Aim,
    Demands,
    Plan,
    Source,
    as_aim,
    as_causal,
    as_regularization,
    as_source,
    check_design,
    input_count,
    per_input,
    unless_zero,
)
from jaxts.dfa.solving import is_quadratic, solve
from jaxts.dfa.spectra import Spectrum
from jaxts.filters.linear import Filter, Multivariate
from jaxts.filters.transfer import Target, as_target


@record
class Fit:
    """A real-time filter for each series.

    Attributes
    ----------
    filter
        A `filters.Finite`, `filters.Recursive` or `filters.Multivariate`, with the batch axes.
    criterion
        The in-sample estimate (5.19) of its revision variance, without any penalty.
    amplitude_part, delay_part
        The parts of `criterion` that errors of amplitude and of phase cause (5.40).
    loss
        What was minimised: the criterion with its weights and penalties.
    """

    filter: Any
    criterion: Float[Array, "*batch"]
    amplitude_part: Float[Array, "*batch"]
    delay_part: Float[Array, "*batch"]
    loss: Float[Array, "*batch"]
    status: Int[Array, "*batch"]


def fit(
    y: ArrayLike | Spectrum,
    target: Target,
    design: Design,
    differencing: Any = (),
    timeliness: ArrayLike | str = 0.0,
    smoothness: ArrayLike = 0.0,
    lag: ArrayLike = 0,
    *,
    level: ArrayLike | None = None,
    shift: ArrayLike | None = None,
    explanatory: ArrayLike | None = None,
    hybrid: bool | Filter = False,
    regularization: Regularization | None = None,
    emphasis: Callable[[Array], Array] | None = None,
    penalty: Callable[[Filter | Multivariate], Array] | None = None,
    exact_delay: bool = False,
    optimizer: optax.GradientTransformation | None = None,
) -> Fit:
    """Find the causal filter Γ̂ that minimises ``Σ W |Γ - Γ̂|² / |δ|²`` (5.19, 5.36).

    Γ is the target, δ the differencing polynomial and W the periodogram of the differenced series.
    The filter is differentiable with respect to the data, the target and every continuous setting.
    Those may all have batch axes, which broadcast.

    Parameters
    ----------
    y
        Series of shape ``(..., T)`` without gaps, or a `Spectrum` to use in place of W.
    target
        A target from `filters`, or any function of the frequencies written with `jax.numpy`. As
        under `jit`, a function is traced once: bind what changes with `jax.tree_util.Partial`. A
        target that jumps at a unit root has no filter, and gives `BAD_SETTING`.
    design
        `MovingAverage` or `ZeroPole`.
    differencing
        The lags of the differences that make `y` stationary. The filter equals the target at
        their unit roots (5.22). ``()``, ``(12,)`` and ``(1, 12)`` are DFA I, II and III.
    timeliness
        λ of (5.43): errors of phase count ``1 + λ`` times in the pass band. ``"auto"`` takes the
        squared delay of the fit without it (5.44).
    smoothness
        Errors in the stop band count ``(1 + ω)^smoothness`` times.
    lag
        The filter estimates the signal this many dates back. A negative lag forecasts it.
    level, shift
        The filter's response and its time shift at frequency zero, where `differencing` leaves
        them free. With explanatory series, one for each input on the last axis.
    explanatory
        Shape ``(..., N, T)``: more inputs for a moving average. They are differenced like `y`.
    hybrid
        Adds a fitted multiple of the target's own past weights (5.95), or of the causal filter that
        is passed. Zero-pole filters need it at long lags.
    regularization
        Penalties against overfitting.
    emphasis
        A function of the frequencies that multiplies W.
    penalty
        A function from one series' filter to a number, 0 or more, that is added to the loss. Bind
        traced values to it with `jax.tree_util.Partial`.
    exact_delay
        Penalise ``2AÂ(1 - cos Φ)`` as printed. The default, ``A (Im Γ̂)²``, agrees with it for a
        good filter and lets a moving average be solved directly.
    optimizer
        Any optax optimiser, in place of Levenberg-Marquardt, for fits that need iteration.

    Examples
    --------
    >>> from math import pi
    >>> import jax
    >>> from jaxts import arima, dfa, filters
    >>> model = arima.Model(order=(0, 1, 1), seasonal=(0, 1, 1, 12))
    >>> params = arima.Params(ma=[-0.6], seasonal_ma=[-0.5])
    >>> y = arima.simulate(jax.random.split(jax.random.key(0), 200), model, params, 180)
    >>> target = filters.ideal_trend(pi / 9, pi / 7, half_length=30)
    >>> fitted = dfa.fit(y, target, dfa.MovingAverage(31), differencing=(1, 12))
    >>> trend = filters.apply(fitted.filter, y)
    >>> truth = dfa.criterion(fitted.filter, dfa.model_spectrum(model, params), target)
    >>> print(trend.shape, f"{truth.value.mean():.2f}")
    (200, 180) 0.15
    """
    return _fit(*pose(**locals()))


def pose(
    y: Any,
    target: Any,
    design: Any,
    differencing: Any = (),
    timeliness: Any = 0.0,
    smoothness: Any = 0.0,
    lag: Any = 0,
    *,
    level: Any = None,
    shift: Any = None,
    explanatory: Any = None,
    hybrid: Any = False,
    regularization: Any = None,
    emphasis: Any = None,
    penalty: Any = None,
    exact_delay: bool = False,
    optimizer: Any = None,
    **unknown: Any,
) -> tuple[Source, Aim, Demands, Plan]:
    """Check and sort the arguments of `fit`."""
    if unknown:
        raise TypeError(f"{', '.join(unknown)} is no argument of dfa.fit; check its spelling")
    source, plan = as_source(y, differencing, explanatory)
    aim = as_aim(target, lag, smoothness, emphasis)
    demands = Demands(
        level=per_input(level, "level", source), shift=per_input(shift, "shift", source)
    )
    if not isinstance(hybrid, bool):
        aim = replace(aim, guide=as_causal(hybrid, "hybrid"))
    if regularization is not None:
        demands = replace(demands, regularization=as_regularization(regularization))
        if regularization.toward is not None:
            aim = replace(aim, toward=as_causal(regularization.toward, "toward"))
    if penalty is not None:
        if not callable(penalty):
            raise TypeError(f"penalty is {penalty!r}; pass a function from a filter to a number")
        demands = replace(demands, penalty=as_target(penalty))
    optimizer = as_optimizer(optimizer)
    plan = replace(
        plan,
        design=design,
        exact_delay=bool(exact_delay),
        hybrid=hybrid is not False,
        regularized=regularization is not None,
        optimizer=optimizer,
    )
    check_design(plan, demands, input_count(source))
    if isinstance(timeliness, str):
        if timeliness != "auto":
            raise ValueError(f"timeliness is {timeliness!r}; pass a number, 0 or more, or 'auto'")
        first = _fit(source, aim, demands, plan).filter
        delay = criterion(first, y, target, plan.differencing, lag=lag, explanatory=explanatory)
        return source, aim, replace(demands, timeliness=jnp.nan_to_num(delay.squared_delay)), plan
    return source, aim, replace(demands, timeliness=unless_zero(timeliness, "timeliness")), plan


@compiled("plan")
def _fit(source: Source, aim: Aim, demands: Demands, plan: Plan) -> Fit:
    return map_fits(summarize, source, aim, demands, plan)


def map_fits(
    function: Callable[[Array, Array, Problem], Any],
    source: Source,
    aim: Aim,
    demands: Demands,
    plan: Plan,
) -> Any:
    """Solve each series' problem, and call `function` on the point, its status and the problem."""
    return map_problems(
        lambda problem: function(*solve(problem), problem),
        source,
        aim,
        demands,
        plan,
        quick=is_quadratic(plan, demands),
        columns=plan.family.columns * input_count(source),
    )


def summarize(point: Array, status: Array, problem: Problem) -> Fit:
    """Return the result for one series."""
    variance, delay = errors.split(problem, loss.error_at(point, problem))
    parts = variance, variance - delay, delay, loss.loss(point, problem)
    filter = unless_failed(problem.plan.family.build(point, problem), status)
    value, amplitude, delay, minimum = (problem.in_data_units(part, status) for part in parts)
    return Fit(filter, value, amplitude, delay, minimum, status)
