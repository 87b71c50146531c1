"""The penalties of a `Regularization`, from a filter's weights."""

import jax.numpy as jnp
import numpy as np
from jax.nn import softmax
from jaxtyping import Array, Float

from jaxts.dfa.errors import Squares
from jaxts.dfa.goal import horizon
from jaxts.dfa.problem import Problem
from jaxts.filters.linear import Filter, Multivariate, Recursive, widen
from jaxts.filters.recursions import from_zero

# |x| is rounded off below this, which is far less than any weight that matters.
_ROUNDING = 1e-3


def penalty_squares(filter: Filter | Multivariate, problem: Problem) -> Squares:
    """Return the terms for decay, smoothness and likeness across inputs."""
    strengths, toward = problem.demands.regularization, problem.goal.toward
    assert strengths is not None
    weights = _standard_weights(filter, problem)
    excess = weights if toward is None else weights.at[0].add(-toward[: weights.shape[-1]])
    terms = []
    if strengths.decay is not None:
        growth = 2 * _distances(weights, problem) * jnp.log1p(strengths.decay_rate)
        terms.append((strengths.decay * len(growth) * softmax(growth), excess))
    if strengths.smooth is not None and weights.shape[-1] > 2:
        terms.append((strengths.smooth, jnp.diff(excess, 2)))
    if strengths.cross is not None:
        terms.append((strengths.cross, weights - weights.mean(0)))
    return [(jnp.broadcast_to(strength, x.shape).ravel(), x.ravel()) for strength, x in terms]


def singularity(filter: Filter | Multivariate, problem: Problem) -> Float[Array, ""]:
    """Return the second term of (6.11)."""
    strengths, goal = problem.demands.regularization, problem.goal
    reference = goal.own_weights if goal.toward is None else goal.toward
    assert strengths is not None
    assert reference is not None
    excess = widen(_standard_weights(filter, problem), len(reference)).at[0].add(-reference)
    distances = _distances(excess, problem)
    reach = jnp.maximum(distances, 1) ** strengths.singularity_order * (distances > 0)
    size = jnp.sqrt(excess**2 + _ROUNDING**2) - _ROUNDING
    return strengths.singularity * jnp.log1p(jnp.sum(size * reach))


def _standard_weights(filter: Filter | Multivariate, problem: Problem) -> Array:
    """Return ``(inputs, lags)`` weights for inputs of equal variance."""
    scales = problem.evidence.scales
    if isinstance(filter, Recursive):
        return from_zero(filter, jnp.eye(1, horizon(problem.plan), dtype=scales.dtype)[0])[None]
    return jnp.atleast_2d(filter.weights) * (scales / scales[0])[:, None]


def _distances(weights: Array, problem: Problem) -> Array:
    return jnp.abs(np.arange(weights.shape[-1], dtype=weights.dtype) - problem.goal.lag)
