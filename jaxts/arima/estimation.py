"""Maximum likelihood, jointly over a model's coefficients and the sizes of its regressors.

`begin` and `maximize` are procedures in the sense of `jaxts.core.stages`.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax.scipy.linalg import block_diag
from jaxtyping import Array, Bool, Float, Int

from jaxts.arima import likelihood
from jaxts.arima.constraints import starting_points
from jaxts.arima.engines import whittle
from jaxts.arima.model import coefficient_count
from jaxts.arima.params import Params, unpack
from jaxts.arima.regression import Design, Regression, Regressors, independent, solve_moments
from jaxts.arima.sample import Sample
from jaxts.arima.start import (
    Tapered,
    by_moments,
    differences_of,
    inverse_information,
    starts_by_moments,
    tapered_periodogram,
    whittle_estimate,
)
from jaxts.core import Status
from jaxts.core.batch import where
from jaxts.core.failures import first_failure
from jaxts.core.linalg import dot, join, split
from jaxts.core.minimize import minimize
from jaxts.core.records import record
from jaxts.core.stages import constant, each, only, pick, stage

# Among many models some have AR and MA roots that nearly cancel, and would hold up their batch.
_STEPS_AMONG_MANY = 40

Optimizer: TypeAlias = optax.GradientTransformation | None


@dataclass(frozen=True)
class Criterion:
    """Minus the log-likelihood per observation, with the variance profiled out."""

    exact: bool = True
    log_term: bool = True

    def evaluate(self, params: Params, x: Array, sample: Sample) -> tuple[Array, Array]:
        """Return ``xᵀKx`` and ``ln det Γ``."""
        return (likelihood.evaluate if self.exact else whittle.evaluate)(params, x, sample)

    def weigh(self, params: Params, x: Array, sample: Sample) -> Float[Array, " time"]:
        """Return ``Kx``."""
        return (likelihood.weigh if self.exact else whittle.weigh)(params, x, sample)

    def count(self, sample: Sample) -> Int[Array, ""]:
        """Return the number of terms in the likelihood. Whittle's lacks frequency zero."""
        return sample.count - (not self.exact)

    def variance(self, params: Params, x: Array, sample: Sample) -> Float[Array, ""]:
        """Return the variance that maximises the likelihood of `x`."""
        return self.evaluate(params, x, sample)[0] / self.count(sample)

    def at(self, coefficients: Array, beta: Array, design: Design, sample: Sample) -> Array:
        """Evaluate the criterion at a model's coefficients and its regressors' sizes."""
        params = unpack(coefficients, sample.model)
        x = sample.y - design.effect(params, beta, sample)
        squares, log_det = self.evaluate(params, x, sample)
        count = self.count(sample)
        variance = squares / count + sample.noise_floor
        return 0.5 * (jnp.log(variance) + self.log_term * log_det / count)

    def __call__(self, point: Array, data: tuple[Design, Sample]) -> Array:
        """Evaluate the criterion at free coordinates followed by sizes."""
        design, sample = data
        free, beta = split(point, [coefficient_count(sample.model)])
        return self.at(sample.coefficients(free), beta, design, sample)


@record
class Estimate:
    """Where a search for the maximum ended."""

    free: Float[Array, " coefficients"]
    regression: Regression
    converged: Bool[Array, ""]

    def params(self, sample: Sample) -> Params:
        """Return the model's coefficients."""
        return sample.params(self.free)


@record
class Guess:
    """Sizes from which a fit starts, and what they leave of the series."""

    regression: Regression
    disturbance: Float[Array, " time"]
    squares: Float[Array, ""]
    """Roughly ``xᵀKx`` of the disturbance x, for the K that gave the sizes."""


@stage(hot=True)
def moments(sample: Sample, free: Array, *, criterion: Criterion) -> Float[Array, "k1 k1"]:
    """Return the products in the metric K of the sample's regressors and, last, its series."""
    columns = jnp.concatenate([sample.regressors, sample.y[None]])
    weigh = partial(criterion.weigh, sample.params(free))
    return dot(jax.vmap(weigh, (0, None))(columns, sample), columns.T)


def begin(criterion: Criterion, sample: Sample, optional: bool = False) -> tuple[Sample, Guess]:
    """Fit the sample's regressors as if the differences were white noise, and check them.

    Those that others or the differences absorb are dropped if `optional`, and else are a failure.
    """
    products, like = None, sample.noise_floor
    if sample.regressors.shape[-2]:
        white = constant(np.zeros(coefficient_count(sample.model), like.dtype), like)
        products = moments(sample, white, criterion=criterion)
    used, status, guess = _first_guess(sample, products, optional=optional)
    return replace(sample, terms=replace(sample.terms, regressors=used), status=status), guess


@stage()
def _first_guess(
    sample: Sample, products: Array | None, *, optional: bool
) -> tuple[Array | None, Array, Guess]:
    status, x = sample.status, sample.y
    used, regression = sample.terms.regressors, Regression(x[:0], jnp.zeros((0, 0), x.dtype))
    if products is not None:
        used = independent(products, jnp.asarray(sample.used), sample.count, optional)
        is_collinear = jnp.any(used != sample.used) & (not optional)
        status = first_failure((status, status != Status.OK), (Status.COLLINEAR, is_collinear))
        regression = solve_moments(products, used)
        x -= dot(regression.beta, sample.regressors)
    return used, status, Guess(regression, x, jnp.nansum(differences_of(x, sample) ** 2))


def maximize(
    criterion: Criterion,
    sample: Sample,
    regressors: Regressors,
    guess: Guess,
    needed: Bool[Array, ""],
    optimizer: Optimizer = None,
) -> tuple[Estimate, Float[Array, " time"]]:
    """Maximise the likelihood. Return also the disturbance. The sizes keep a rough covariance.

    The coefficients start afresh, since those fitted before outliers were removed may sit on a
    bound or on another peak.
    """

    def climb(start: Array, tapered: Tapered | None, *data: Any) -> tuple[Any, Any]:
        sample, regressors, _, needed = data
        free, information, products = start, None, None
        if tapered is not None:
            free = whittle_estimate(start, sample.terms.coefficients, tapered, needed)
            information = inverse_information(free, sample.terms.coefficients, tapered)
        if sample.regressors.shape[-2]:
            # The uncertainty of a mean, say, depends too much on the coefficients to be guessed.
            products = only(regressors.are_own, partial(moments, criterion=criterion), sample, free)
        return _climb(free, information, products, *data, criterion=criterion, optimizer=optimizer)

    data = sample, regressors, guess, needed
    if starts_by_moments(sample.model):
        return climb(by_moments(guess.disturbance, sample), None, *data)[0]
    tapered, points = tapered_periodogram(guess.disturbance, sample), starting_points(sample.model)
    starts = constant(points.astype(sample.y.dtype), needed)
    if not _has_several_starts(sample):
        start = starts[..., 0, :] if sample.terms.start is None else sample.terms.start
        return climb(start, tapered, *data)[0]
    results, values = each(climb, starts, tapered, *data)
    return pick(results, first_lowest(values, tie=float(np.finfo(values.dtype).eps) ** 0.6))


def _has_several_starts(sample: Sample) -> bool:
    return sample.terms.start is None and len(starting_points(sample.model)) > 1


@stage(hot=True)
def _climb(
    free: Array,
    information: Array | None,
    products: Array | None,
    sample: Sample,
    regressors: Regressors,
    guess: Guess,
    needed: Array,
    *,
    criterion: Criterion,
    optimizer: Optimizer,
) -> tuple[tuple[Estimate, Array], Array | None]:
    """Run the optimiser. Return also the criterion, if there are several starts to compare."""
    design, own = regressors.design(sample), len(sample.regressors)
    sizes, squares = guess.regression, guess.squares
    if products is not None:
        fitted = solve_moments(products, sample.used)
        beta = sizes.beta.at[:own].set(fitted.beta)
        fresh = Regression(beta, sizes.covariance.at[:own, :own].set(fitted.covariance))
        left = products[-1, -1] - dot(products[-1, :-1], fitted.beta)
        left = jnp.maximum(left, 100 * jnp.finfo(left.dtype).eps * products[-1, -1])
        sizes, squares = where(regressors.are_own, (fresh, left), (sizes, squares))
    # Where the fit is exact, rounding may have left the squares below zero.
    spread = sizes.covariance * (jnp.abs(squares) + sample.noise_floor * sample.count)
    information = jnp.eye(len(free), dtype=free.dtype) if information is None else information
    is_among_many = sample.terms.coefficients is not None and optimizer is None
    point, converged = minimize(
        lambda point: criterion(point, (design, sample)),
        join(free, sizes.beta),
        block_diag(information, spread),
        optimizer=optimizer,
        needed=needed,
        max_steps=_STEPS_AMONG_MANY if is_among_many else None,
    )
    free, beta = split(point, [len(free)])
    value = criterion(point, (design, sample)) if _has_several_starts(sample) else None
    disturbance = sample.y - design.effect(sample.params(free), beta, sample)
    return (Estimate(free, replace(sizes, beta=beta), converged), disturbance), value


@stage()
def first_lowest(values: Float[Array, " options"], *, tie: float) -> Int[Array, ""]:
    """Return the place of the first value within `tie` of the lowest, so rounding never chooses."""
    return jnp.argmax(values <= jnp.nanmin(values) + tie)
