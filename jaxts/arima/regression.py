"""Regressors, and generalised least squares on them at given coefficients."""

from functools import partial

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxts.arima.likelihood import Evaluate, times_precision
from jaxts.arima.params import Params
from jaxts.arima.process import impulse_response
from jaxts.arima.sample import Sample
from jaxts.core.definite import invert_definite
from jaxts.core.linalg import dot, restrict
from jaxts.core.records import record
from jaxts.core.spectrum import convolve


@record
class Design:
    """A fixed number of slots for regressors: those of the sample first, then any outliers."""

    columns: Float[Array, "slots time"]
    used: Bool[Array, " slots"]
    is_shock: Bool[Array, " slots"] | None = None
    """Whether a column adds to the innovations, and so reaches the series through the model."""

    def effect(self, params: Params, beta: Float[Array, " slots"], sample: Sample) -> Array:
        """Return what the regressors add to the series."""
        if not len(beta):
            return jnp.zeros_like(sample.y)
        beta = jnp.where(self.used, beta, 0)
        if self.is_shock is None:
            return dot(beta, self.columns)
        response = impulse_response(params, sample.model, len(sample.y), sample.differences)
        shocks = dot(beta * self.is_shock, self.columns)
        # Masked, so that the transform's rounding touches no date before the first shock.
        effect = jnp.where(jnp.cumsum(shocks != 0) > 0, convolve(response, shocks), 0)
        return dot(beta * ~self.is_shock, self.columns) + effect

    def matrix(self, params: Params, sample: Sample) -> Float[Array, "slots time"]:
        """Return the effect of one unit in each slot."""
        if self.is_shock is None:
            return jnp.where(self.used[:, None], self.columns, 0)
        units = jnp.eye(len(self.used), dtype=self.columns.dtype)
        return jax.vmap(lambda unit: self.effect(params, unit, sample))(units)


@record
class Regression:
    """Estimates for the slots of a `Design`. Unused slots hold 0, with rows of the identity."""

    beta: Float[Array, " slots"]
    covariance: Float[Array, "slots slots"]
    """``(XᵀKX)⁻¹``, the covariance of `beta` at unit variance."""


def regress(
    engine: Evaluate, params: Params, y: Array, design: Design, sample: Sample
) -> tuple[Regression, Bool[Array, ""]]:
    """Return the GLS estimates and whether the regressors are independent."""
    columns = design.matrix(params, sample)
    if not len(columns):
        return Regression(jnp.zeros(0, y.dtype), jnp.zeros((0, 0), y.dtype)), jnp.array(True)
    weighted = jax.vmap(partial(times_precision, engine, params, sample=sample))(columns)
    gram = restrict(dot(weighted, columns.T), design.used)
    precision = float(jnp.finfo(y.dtype).eps)
    covariance, independent = invert_definite(gram, tolerance=precision**0.75)
    # Of a regressor that differencing removes, rounding is all that is left.
    independent &= jnp.all(jnp.diag(gram) > sample.count * max(10 * precision, 1e-12) ** 2)
    beta = dot(covariance, dot(weighted, y))
    # A second pass on what is left regains the digits that large effects cost.
    beta += dot(covariance, dot(weighted, y - dot(beta, columns)))
    return Regression(beta, covariance), independent
