"""The sampling error of a fitted filter (Wildi, sections 5.6 and 6.2)."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.stats import chi2
from jaxtyping import Array, ArrayLike, Float, Int

from jaxts.core import Status
from jaxts.core.arguments import as_count, as_floats
from jaxts.core.backend.compiler import compiled
from jaxts.core.batch import map_series
from jaxts.core.failures import first_failure, unless_failed
from jaxts.core.levinson import solve_toeplitz
from jaxts.core.linalg import dot
from jaxts.core.polynomial import multiply
from jaxts.core.records import record
from jaxts.core.roots import root_or_zero
from jaxts.core.spectrum import power
from jaxts.dfa import errors, loss
from jaxts.dfa.designs import Design
from jaxts.dfa.fitting import Fit, map_fits, pose, summarize
from jaxts.dfa.problem import Problem
from jaxts.dfa.settings import Aim, Demands, Plan, Source
from jaxts.dfa.spectra import Spectrum
from jaxts.filters.linear import evaluate
from jaxts.filters.transfer import Target


@record
class Inference:
    """A fit with its sampling error.

    Attributes
    ----------
    fit
        What `fit` returns.
    parameters
        Shape ``(..., P)``. For a moving average, its weights. For a zero-pole filter: the zero
        radii of the free sections, the pole radii of those and of the notches, the angles of the
        free sections, the gain, and a hybrid's factor.
    covariance, stderr
        Of `parameters`, by the sandwich (5.54). NaN where `status` is `SINGULAR`: a radius lies on
        its bound or the Hessian is singular, so Theorem 5.10 does not hold.
    spurious_decrease
        How far fitting has lowered the criterion below that of the design's best filter (5.69).
    mc
        The MC criterion (6.5): an estimate of the revision variance out of sample.
    """

    fit: Fit
    parameters: Float[Array, "*batch parameters"]
    covariance: Float[Array, "*batch parameters parameters"]
    stderr: Float[Array, "*batch parameters"]
    spurious_decrease: Float[Array, "*batch"]
    mc: Float[Array, "*batch"]
    status: Int[Array, "*batch"]


@record
class WaldTest:
    """A χ² test. `degrees` leaves out restrictions that repeat others or the fit's constraints."""

    statistic: Float[Array, "*batch"]
    degrees: Int[Array, "*batch"]
    pvalue: Float[Array, "*batch"]
    status: Int[Array, "*batch"]


def infer(
    y: ArrayLike,
    target: Target,
    design: Design,
    differencing: Any = (),
    *,
    window: int = 3,
    **options: Any,
) -> Inference:
    """Fit a filter as `fit` does with these `options`, and estimate its sampling error.

    The covariance is ``H⁻¹VH⁻¹`` (5.54 to 5.57). In V the periodogram is prewhitened and
    averaged over `window` frequencies before it is squared. ``window=1`` is the printed estimate,
    whose intervals are too short.

    Examples
    --------
    >>> import numpy as np
    >>> from jaxts import dfa, filters
    >>> noise = np.random.default_rng(0).normal(size=2500)
    >>> found = dfa.infer(noise, filters.forecast(1), dfa.MovingAverage(3))
    >>> print(found.stderr.round(2))
    [0.02 0.02 0.02]
    >>> print(dfa.wald_test(found, np.eye(3)).pvalue > 0.05)
    True
    """
    if isinstance(y, Spectrum) or options.get("explanatory") is not None:
        raise ValueError(
            "the sampling error is known only for one series and its own periodogram; pass y "
            "itself and no explanatory series, or use dfa.cross_validate"
        )
    if as_count(window, "window", 1) % 2 == 0:
        raise ValueError(f"window is {window}; pass an odd number of frequencies, such as 3")
    return _infer(*pose(y, target, design, differencing, **options), window)


@compiled("plan", "window")
def _infer(source: Source, aim: Aim, demands: Demands, plan: Plan, window: int) -> Inference:
    return map_fits(partial(_infer_one, window), source, aim, demands, plan)


def _infer_one(window: int, point: Array, status: Array, problem: Problem) -> Inference:
    family, weights = problem.plan.family, problem.evidence.weights

    def by_frequency(point: Array) -> tuple[Array, Array, Array]:
        error = loss.error_at(point, problem)
        unit_loss = sum(w * residuals**2 for w, residuals in errors.squares(problem, error))
        return jnp.asarray(unit_loss), power(error), family.parameters(point, problem)

    scores, plain_scores, jacobian = jax.jacfwd(by_frequency)(point)
    hessian = jax.hessian(loss.loss)(point, problem)
    free = jnp.diag(hessian) != 0
    inverse, regular = family.invert(hessian, point, problem)
    influence = dot(scores, inverse)
    moved = dot(influence, jacobian.T)
    covariance = dot(moved.T * _weight_variances(problem, window, len(point)), moved)
    optimism = jnp.sum(weights[:, None] ** 2 * influence * plain_scores) / 2

    fit, count = summarize(point, status, problem), problem.evidence.observations
    correction = (count / jnp.maximum(count - free.sum(), 1)).astype(point.dtype)
    own = first_failure(
        (status, status > Status.NOT_CONVERGED),
        (Status.SINGULAR, ~regular),
        (status, status != Status.OK),
    )
    variances = jnp.diag(covariance)
    stderr = root_or_zero(variances)
    return Inference(
        fit,
        unless_failed(family.parameters(point, problem), status),
        *unless_failed((covariance, stderr), own),
        spurious_decrease=problem.in_data_units(optimism / 2, status),
        mc=fit.criterion + problem.in_data_units(optimism * correction, status),
        status=own,
    )


def _weight_variances(problem: Problem, window: int, order: int) -> Float[Array, " bins"]:
    """Estimate the variance of each weight of the periodogram."""
    weights = problem.evidence.weights
    if window == 1:
        return weights**2 / 2
    steps = jnp.arange(len(weights))
    used = ((steps > 0) & (2 * steps <= problem.evidence.observations)).astype(weights.dtype)
    # A plain average would spread a sharp peak over neighbours at which the filter errs far more.
    whitening = _whitening(weights * used, problem.goal.frequencies, order)
    total, count = (
        multiply(jnp.ones(window, weights.dtype), x)[window // 2 :][: len(weights)]
        for x in (weights * whitening * used, used)
    )
    mean = total / (jnp.maximum(count, 1) * whitening)
    # The weight at zero also holds the squared mean, which its neighbours do not share.
    at_zero = jnp.maximum(2 * weights[0] * mean[0] - mean[0] ** 2 / 2, mean[0] ** 2 / 2)
    return (used * mean**2).at[0].set(at_zero)


def _whitening(weights: Array, frequencies: Array, order: int) -> Float[Array, " bins"]:
    """Return the inverse spectrum of the Yule-Walker autoregression, up to a factor."""
    lags = np.arange(order + 1, dtype=weights.dtype)
    autocovariances = dot(weights, jnp.cos(frequencies[:, None] * lags))
    polynomial, pivot = solve_toeplitz(autocovariances, (lags == 0).astype(weights.dtype))
    return jnp.where(pivot > 0, power(evaluate(polynomial, frequencies)), 1)


def wald_test(inference: Inference, restrictions: ArrayLike, values: ArrayLike = 0.0) -> WaldTest:
    """Test ``restrictions @ parameters = values`` by the Wald statistic (5.70).

    `restrictions` has shape ``(..., R, P)``, or ``(P,)`` for one. With a few restrictions the test
    holds its size; with all the weights of a long filter it rejects too often.
    """
    if not isinstance(inference, Inference):
        raise TypeError(f"inference is a {type(inference).__name__}; pass what dfa.infer returns")
    count, dtype = inference.parameters.shape[-1], inference.parameters.dtype
    rows = jnp.atleast_2d(as_floats(restrictions, "restrictions")).astype(dtype)
    wanted = jnp.atleast_1d(as_floats(values, "values")).astype(dtype)
    if rows.shape[-1] != count or wanted.shape[-1] not in (1, rows.shape[-2]):
        raise ValueError(
            f"restrictions has shape {rows.shape} and values {wanted.shape}; pass (R, {count}), "
            "with a column for each parameter, and R values"
        )
    return _wald(inference.parameters, inference.covariance, inference.status, rows, wanted)


@compiled()
def _wald(*arguments: Array) -> WaldTest:
    memory = 64 * sum(arguments[3].shape[-2:]) ** 2
    return map_series(_wald_one, arguments, (1, 2, 0, 2, 1), memory)


def _wald_one(
    parameters: Array, covariance: Array, status: Array, rows: Array, values: Array
) -> WaldTest:
    known = jnp.isfinite(covariance).all()
    covariance, parameters = (jnp.where(known, x, 0) for x in (covariance, parameters))
    eps = jnp.finfo(rows.dtype).eps
    floors = eps**0.7 * dot(rows**2, jnp.diag(covariance))
    slack = eps**0.4 * (dot(jnp.abs(rows), jnp.abs(parameters)) + jnp.abs(values))

    def sweep(state: tuple[Array, Array], row: Array) -> tuple[Any, Any]:
        variance, gaps = state
        counted = variance[row, row] > floors[row]
        precision = counted / jnp.where(counted, variance[row, row], 1)
        factors = precision * variance[row]
        remaining = variance - jnp.outer(factors, variance[row]), gaps - factors * gaps[row]
        # A restriction with no variance left is certain: either implied, or impossible.
        return remaining, (
            precision * gaps[row] ** 2,
            counted,
            ~counted & (jnp.abs(gaps[row]) > slack[row]),
        )

    first = dot(dot(rows, covariance), rows.T), dot(rows, parameters) - values
    terms, counted, impossible = lax.scan(sweep, first, jnp.arange(len(rows)))[1]
    statistic, degrees = terms.sum(), counted.sum(dtype=jnp.int32)
    tail = chi2.sf(jnp.where(degrees > 0, statistic, 1), jnp.maximum(degrees, 1).astype(rows.dtype))
    pvalue = jnp.where(impossible.any(), 0, jnp.where(degrees > 0, tail, 1))
    statistic = jnp.where(impossible.any(), jnp.inf, statistic)
    statistic, pvalue = (jnp.where(known, x, jnp.nan) for x in (statistic, pvalue))
    return WaldTest(statistic, degrees, pvalue, status)
