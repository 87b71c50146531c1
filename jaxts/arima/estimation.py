"""Maximum likelihood, jointly over a model's coefficients and the sizes of its regressors."""

from dataclasses import dataclass, replace

import jax
import jax.numpy as jnp
import optax
from jax.scipy.linalg import block_diag
from jaxtyping import Array, Bool, Float, Int

from jaxts.arima import likelihood
from jaxts.arima.engines import whittle
from jaxts.arima.model import coefficient_count
from jaxts.arima.params import Params, unpack
from jaxts.arima.regression import Design, Regression, regress
from jaxts.arima.sample import Sample
from jaxts.arima.start import starting_values
from jaxts.core import Status
from jaxts.core.batch import where
from jaxts.core.failures import first_failure
from jaxts.core.linalg import join, split
from jaxts.core.minimize import minimize
from jaxts.core.records import record

# Among chosen models some always have a flat ridge, and their whole chunk would wait for them.
_STEPS_AMONG_MANY = 40


@dataclass(frozen=True)
class Criterion:
    """Minus the log-likelihood per observation, with the variance profiled out."""

    exact: bool = True
    log_term: bool = True

    @property
    def engine(self) -> likelihood.Evaluate:
        """The function that gives the quadratic form and the log determinant."""
        return likelihood.evaluate if self.exact else whittle.evaluate

    def count(self, sample: Sample) -> Int[Array, ""]:
        """Return the number of terms in the likelihood. Whittle's lacks frequency zero."""
        return sample.count - (not self.exact)

    def variance(self, params: Params, x: Array, sample: Sample) -> Float[Array, ""]:
        """Return the variance that maximises the likelihood of `x`."""
        return self.engine(params, x, sample)[0] / self.count(sample)

    def at(self, coefficients: Array, beta: Array, design: Design, sample: Sample) -> Array:
        """Evaluate the criterion at a model's coefficients and its regressors' sizes."""
        params = unpack(coefficients, sample.model)
        x = sample.y - design.effect(params, beta, sample)
        squares, log_det = self.engine(params, x, sample)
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
        return unpack(sample.coefficients(self.free), sample.model)


def begin(criterion: Criterion, sample: Sample) -> tuple[Sample, Design, Estimate]:
    """Fit the sample's regressors as if the differences were white noise, and check them."""
    design = Design(sample.regressors, sample.used)
    free = jnp.zeros(coefficient_count(sample.model), sample.y.dtype)
    white = unpack(free, sample.model)
    regression, independent = regress(criterion.engine, white, sample.y, design, sample)
    status = first_failure(
        (sample.status, sample.status != Status.OK), (Status.COLLINEAR, ~independent)
    )
    design = replace(design, used=design.used & independent)
    return replace(sample, status=status), design, Estimate(free, regression, jnp.array(True))


def maximize(
    criterion: Criterion,
    sample: Sample,
    design: Design,
    guess: Estimate,
    needed: Bool[Array, ""],
    optimizer: optax.GradientTransformation | None = None,
) -> Estimate:
    """Maximise the likelihood from guessed sizes. The result keeps a rough covariance of them.

    The coefficients start afresh, since those fitted before outliers were removed may sit on a
    bound or on another peak.
    """
    model, regression = sample.model, guess.regression
    x = sample.y - design.effect(guess.params(sample), regression.beta, sample)

    def climb(free: Array, inverse_information: Array) -> tuple[Estimate, Array]:
        params = unpack(sample.coefficients(free), model)
        sizes = _refresh(criterion, params, design, regression, sample)
        spread = sizes.covariance
        if len(sizes.beta):
            left = sample.y - design.effect(params, sizes.beta, sample)
            spread *= (criterion.variance(params, left, sample) + sample.noise_floor) * sample.count
        point, converged = minimize(
            lambda point: criterion(point, (design, sample)),
            join(free, sizes.beta),
            block_diag(inverse_information, spread),
            optimizer=optimizer,
            needed=needed,
            max_steps=None if sample.terms is None or optimizer else _STEPS_AMONG_MANY,
        )
        free, beta = split(point, [len(free)])
        estimate = Estimate(free, replace(sizes, beta=beta), converged)
        return estimate, criterion(point, (design, sample))

    starts, inverse_informations = starting_values(x, sample, needed)
    if len(starts) == 1:
        return climb(starts[0], inverse_informations[0])[0]
    estimates, values = jax.vmap(climb)(starts, inverse_informations)
    # The first of the best, so that rounding does not choose between equal peaks.
    tie = jnp.finfo(x.dtype).eps ** 0.6
    best = jnp.argmax(values <= jnp.nanmin(values) + tie)
    return jax.tree.map(lambda stacked: stacked[best], estimates)


def _refresh(
    criterion: Criterion, params: Params, design: Design, guess: Regression, sample: Sample
) -> Regression:
    """Fit the sample's own regressors again, unless they come with outliers from a recent fit.

    The uncertainty of a mean, say, depends too much on the coefficients to be guessed.
    """
    own = len(sample.regressors)
    if not own:
        return guess
    alone = Design(design.columns[:own], design.used[:own])
    fitted, _ = regress(criterion.engine, params, sample.y, alone, sample)
    fresh = Regression(
        guess.beta.at[:own].set(fitted.beta), guess.covariance.at[:own, :own].set(fitted.covariance)
    )
    return where(design.used[own:].any(), guess, fresh)
