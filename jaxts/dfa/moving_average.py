"""Moving averages as points: the free weights of Q, input by input, then a hybrid's factor."""

from dataclasses import dataclass

import jax.numpy as jnp
from jaxtyping import Array, Complex, Float

from jaxts.core.arguments import as_count
from jaxts.core.linalg import split
from jaxts.dfa.constraints import first_two_taps, moments, with_remainder
from jaxts.dfa.designs import Family, Point, family_of
from jaxts.dfa.problem import Problem
from jaxts.dfa.settings import Demands, Plan
from jaxts.filters.linear import Finite, Multivariate, evaluate, widen


@dataclass(frozen=True)
class MovingAverage:
    """Filters with `length` weights, on the newest value and those before it.

    Each constraint uses up one weight: 12 for ``differencing=(12,)``, 13 for ``(1, 12)``.
    """

    length: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "length", as_count(self.length, "length", 1))


@family_of.register(MovingAverage)
class _Family(Family):
    is_linear = has_free_taps = True

    def __init__(self, design: MovingAverage) -> None:
        self.length = self.columns = design.length

    def check(self, plan: Plan, demands: Demands, inputs: int) -> None:
        roots = sum(plan.differencing)
        if self.length < (least := roots + 2 * bool(demands.constraints)):
            raise ValueError(
                f"{plan.design} has too few weights for its {roots + demands.constraints} "
                f"constraints; pass a length of at least {least}, or difference less"
            )

    def size(self, problem: Problem) -> int:
        return problem.inputs * _free_taps(problem) + problem.plan.hybrid

    def quotients(self, point: Point, problem: Problem) -> Complex[Array, "inputs bins"]:
        return evaluate(_taps(point, problem), problem.goal.frequencies)

    def build(self, point: Point, problem: Problem) -> Finite | Multivariate:
        lags, scales = problem.plan.differencing, problem.evidence.scales
        weights = with_remainder(_taps(point, problem), problem)
        if problem.inputs == 1:
            return Finite(weights[0], 0, lags)
        return Multivariate(weights * (scales[0] / scales)[:, None], lags)

    def parameters(self, point: Point, problem: Problem) -> Float[Array, " weights"]:
        """Return the filter's weights."""
        return self.build(point, problem).weights.ravel()


def _free_taps(problem: Problem) -> int:
    return problem.plan.family.length - sum(problem.plan.differencing) - problem.demands.constraints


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
