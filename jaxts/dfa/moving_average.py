"""Moving averages as points: the free weights of Q, input by input, then a hybrid's factor."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from jaxts.core.linalg import split
from jaxts.dfa.constraints import first_two_taps, moments
from jaxts.dfa.designs import MovingAverage
from jaxts.dfa.problem import Problem
from jaxts.filters.linear import Finite, Multivariate, evaluate, widen


def size(problem: Problem) -> int:
    """Return the number of free parameters."""
    return problem.inputs * _free_taps(problem) + problem.plan.hybrid


def quotients(point: Float[Array, " n"], problem: Problem) -> Complex[Array, "inputs bins"]:
    """Return the response of each input's Q."""
    return evaluate(_taps(point, problem), problem.goal.frequencies)


def build(point: Float[Array, " n"], problem: Problem) -> Finite | Multivariate:
    """Return the filter ``ρ + δQ``, for the inputs in their own units."""
    lags, scales = problem.plan.differencing, problem.evidence.scales
    weights = with_remainder(_taps(point, problem), problem)
    if problem.inputs == 1:
        return Finite(weights[0], 0, lags)
    return Multivariate(weights * (scales[0] / scales)[:, None], lags)


def parameters(point: Float[Array, " n"], problem: Problem) -> Float[Array, " weights"]:
    """Return the filter's weights."""
    return build(point, problem).weights.ravel()


def with_remainder(taps: Float[Array, "inputs taps"], problem: Problem) -> Array:
    """Return ``δ taps``, plus ρ for the first input."""
    for lag in problem.plan.differencing:
        taps = widen(taps, taps.shape[-1] + lag) - jnp.pad(taps, [(0, 0), (lag, 0)])
    own = np.eye(len(taps), 1, dtype=taps.dtype)
    return taps + own * widen(problem.goal.remainder, taps.shape[-1])


def _free_taps(problem: Problem) -> int:
    design = problem.plan.design
    assert isinstance(design, MovingAverage)
    return design.length - sum(problem.plan.differencing) - problem.demands.constraints


def _taps(point: Array, problem: Problem) -> Float[Array, "inputs taps"]:
    constraints, guide = problem.demands.constraints, problem.goal.guide
    free, factor = split(point, [problem.inputs * _free_taps(problem)])
    taps = free.reshape(problem.inputs, _free_taps(problem))
    along = taps[:, 0] if constraints == 1 else None
    if constraints:
        taps = jnp.pad(taps[:, 2 - constraints :], [(0, 0), (2, 0)])
    if guide is not None:
        taps = widen(taps, len(guide)).at[0].add(factor * guide)
    if constraints:
        taps = taps.at[:, :2].add(first_two_taps(problem, moments(taps), along))
    return taps
