"""The constraints on Q: the unit roots, and a level or a time shift at frequency zero."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxts.core.linalg import dot
from jaxts.dfa.problem import Problem
from jaxts.filters.differencing import difference_polynomial
from jaxts.filters.linear import widen


def moments(weights: Float[Array, "*batch taps"]) -> Float[Array, "*batch 2"]:
    """Return ``Σ weights[k]`` and ``Σ k weights[k]``."""
    return dot(weights, _moment_map(weights.shape[-1]).astype(weights.dtype))


def conditions(problem: Problem) -> tuple[Array, Array]:
    """Return rows ``(inputs, n, 2)`` and values ``(inputs, n)``: ``rows @ moments(Q) = values``."""
    demands, goal, scales = problem.demands, problem.goal, problem.evidence.scales
    one, zero = jnp.ones_like(scales), jnp.zeros_like(scales)
    rows, values = [], []
    if demands.level is not None:
        rows.append(jnp.stack([one, zero], -1))
        values.append(demands.level * scales / scales[0])
    if demands.shift is not None:
        rows.append(jnp.stack([-(goal.lag + demands.shift), one], -1))
        values.append(zero)
    on_filter = jnp.stack(rows, 1)
    polynomial = difference_polynomial(problem.plan.differencing)
    total, first = polynomial @ _moment_map(len(polynomial))
    through_delta = np.array([[total, 0], [first, total]], scales.dtype)
    fixed = zero.at[0].set(1)[:, None] * dot(on_filter, moments(goal.remainder))
    return dot(on_filter, through_delta), jnp.stack(values, 1) - fixed


def first_two_taps(
    problem: Problem, others: Float[Array, "inputs 2"], free: Float[Array, " inputs"] | None = None
) -> Float[Array, "inputs 2"]:
    """Return the weights at lags 0 and 1 that complete the moments `others` to meet the conditions.

    One condition leaves a line of such weights, and `free` is the place on it.
    """
    rows, values = conditions(problem)
    missing = values - jnp.sum(rows * others[:, None], -1)
    rows = jnp.stack([rows[..., 0], rows.sum(-1)], -1)
    across = rows[..., ::-1] * np.array([1, -1], rows.dtype)
    if rows.shape[1] == 2:
        determinant = jnp.sum(rows[:, 0] * across[:, 1], -1, keepdims=True)
        return (missing[:, :1] * across[:, 1] - missing[:, 1:] * across[:, 0]) / determinant
    length = jnp.linalg.norm(rows[:, 0], axis=-1, keepdims=True)
    nearest = missing * rows[:, 0] / length**2
    return nearest if free is None else nearest + free[:, None] * across[:, 0] / length


def _moment_map(taps: int) -> np.ndarray:
    return np.stack([np.ones(taps), np.arange(taps)], -1)


def with_remainder(taps: Float[Array, "inputs taps"], problem: Problem) -> Array:
    """Return ``δ taps``, plus ρ for the first input."""
    for lag in problem.plan.differencing:
        taps = widen(taps, taps.shape[-1] + lag) - jnp.pad(taps, [(0, 0), (lag, 0)])
    own = np.eye(len(taps), 1, dtype=taps.dtype)
    return taps + own * widen(problem.goal.remainder, taps.shape[-1])
