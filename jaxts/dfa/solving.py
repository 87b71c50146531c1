"""Finding the point of least loss: directly where the loss is quadratic, else by iteration."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int

from jaxts.core import Status
from jaxts.core.definite import invert_definite
from jaxts.core.failures import first_failure
from jaxts.core.implicit import at_minimum
from jaxts.core.levinson import solve_toeplitz
from jaxts.core.linalg import dot, identity_like
from jaxts.core.marquardt import minimize_squares
from jaxts.core.minimize import minimize
from jaxts.dfa import loss
from jaxts.dfa.problem import Problem
from jaxts.dfa.settings import Demands, Plan

_RACE_STEPS, _MAX_STEPS = 8, 300
# Both are relative decreases of the loss.
_TOLERANCE, _ACCEPTABLE = 1e-13, 1e-4
# Sections that cancel leave flat valleys, along which the filter hardly changes.
_RIDGE = 1e-2


def is_quadratic(plan: Plan, demands: Demands) -> bool:
    """Tell whether the loss is a quadratic function of the point."""
    return (
        plan.family.is_linear
        and not (plan.exact_delay and demands.timeliness is not None)
        and demands.penalty is None
        and getattr(demands.regularization, "singularity", None) is None
    )


def solve(problem: Problem) -> tuple[Float[Array, " n"], Int[Array, ""]]:
    """Return the best point, as a differentiable function of the problem, and the status."""
    size, evidence = problem.plan.family.size(problem), problem.evidence
    # Regularisation settles what the data leave open between the inputs.
    unknowns = size // problem.inputs if problem.plan.regularized else size
    too_short = (evidence.observations > 0) & (evidence.observations <= unknowns)
    status = first_failure((evidence.status, evidence.status != 0), (Status.TOO_SHORT, too_short))
    if not size:
        return jnp.zeros(0, evidence.weights.dtype), status

    if is_quadratic(problem.plan, problem.demands):
        point, determined = _solve_quadratic(problem)
        converged = jnp.array(True)
    else:
        fixed = lax.stop_gradient(problem)
        starts, determined = fixed.plan.family.starts(fixed), jnp.array(True)
        if starts is None:
            start, determined = _solve_normal_equations(fixed)
            starts = start[None]
        point, converged = _search(starts, fixed, (status == Status.OK) & determined)
        point = at_minimum(loss.log_loss, point, problem, _RIDGE)
    return point, first_failure(
        (status, status != Status.OK),
        (Status.SINGULAR, ~determined),
        (Status.NUMERICAL_FAILURE, ~jnp.isfinite(point).all()),
        (Status.NOT_CONVERGED, ~converged),
    )


def _solve_quadratic(problem: Problem) -> tuple[Array, Array]:
    plan, demands = problem.plan, problem.demands
    plain = not (plan.hybrid or plan.regularized or demands.constraints or problem.inputs > 1)
    if plan.family.has_free_taps and plain and demands.timeliness is None:
        return _solve_toeplitz(problem)
    return _solve_normal_equations(problem)


def _solve_toeplitz(problem: Problem) -> tuple[Array, Array]:
    """Solve for the Q that the autocovariances of the spectrum call for."""
    goal, weights = problem.goal, problem.evidence.weights
    weights = weights if goal.emphasis is None else weights * goal.emphasis
    point = jnp.zeros(problem.plan.family.size(problem), weights.dtype)
    angles = goal.frequencies[:, None] * np.arange(len(point), dtype=point.dtype)
    cosines, sines = jnp.cos(angles), jnp.sin(angles)
    is_single = _passes(point) > 1
    if is_single:
        # A large mean would drown the other frequencies, so it enters by Sherman and Morrison.
        kept = jnp.where(
            goal.frequencies[0] == 0, jnp.minimum(weights[0], weights[1:].sum()), weights[0]
        )
        excess, weights = weights[0] - kept, weights.at[0].set(kept)
    autocovariances, error = dot(weights, cosines), goal.quotient
    for refinement in range(_passes(point)):
        if refinement:
            error = loss.error_at(point, problem)
        right = dot(weights * error.real, cosines) - dot(weights * error.imag, sines)
        step, pivot = solve_toeplitz(autocovariances, right)
        if is_single:
            level, _ = solve_toeplitz(autocovariances, jnp.ones_like(point))
            step += level * excess * (error.real[0] - step.sum()) / (1 + excess * level.sum())
        point += step
    return point, (pivot > _least_pivot(point)) & _has_settled(point, step)


def _solve_normal_equations(problem: Problem) -> tuple[Array, Array]:
    point = jnp.zeros(problem.plan.family.size(problem), problem.goal.level.dtype)
    _, slope, curvature = loss.normal_equations(point, problem)
    inverse, definite = invert_definite(curvature, _least_pivot(point))
    for refinement in range(_passes(point)):
        if refinement:
            slope = loss.normal_equations(point, problem)[1]
        point -= (step := dot(inverse, slope))
    return point, definite & _has_settled(point, step)


def _has_settled(point: Array, last_step: Array) -> Array | bool:
    return _passes(point) == 1 or jnp.abs(last_step).max() <= 1e-3 * (jnp.abs(point).max() + 0.1)


def _passes(point: Array) -> int:
    # Normal equations square the condition number. In float32, solving again for what is left of
    # the error wins the digits back.
    return 3 if point.dtype == jnp.float32 else 1


def _least_pivot(point: Array) -> float:
    return max(16 * float(jnp.finfo(point.dtype).eps), 1e-13)


def _search(
    starts: Float[Array, "starts n"], problem: Problem, needed: Array
) -> tuple[Array, Array]:
    """Race the starts for a few steps, and follow the best to its minimum."""

    def follow(start: Array, max_steps: int) -> tuple[Array, Array, Array]:
        best = minimize_squares(
            lambda point: loss.expansion(point, problem),
            start,
            tolerance=_TOLERANCE,
            max_steps=max_steps,
            needed=needed,
        )
        return best.point, best.value, best.promise

    start = starts[0]
    if len(starts) > 1:
        points, values, _ = jax.vmap(lambda start: follow(start, _RACE_STEPS))(starts)
        start = points[jnp.argmin(values)]
    if problem.plan.optimizer is None:
        point, value, promise = follow(start, _MAX_STEPS)
        return jnp.where(jnp.isfinite(value) | ~needed, point, jnp.nan), ~(promise > _ACCEPTABLE)
    curvature = loss.expansion(start, problem)[2]
    inverse, _ = invert_definite(curvature + identity_like(curvature))
    return minimize(
        lambda point: loss.log_loss(point, problem),
        start,
        inverse,
        optimizer=problem.plan.optimizer,
        needed=needed,
    )
