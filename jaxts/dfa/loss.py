"""What a fit minimises, as a function of a point of its family."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxts.core.linalg import dot
from jaxts.dfa import errors
from jaxts.dfa.problem import Problem
from jaxts.dfa.regularization import penalty_squares, singularity


def error_at(point: Float[Array, " n"], problem: Problem) -> Array:
    """Return the revision error at each frequency."""
    return errors.revision(problem, problem.plan.family.quotients(point, problem))


def squares(point: Float[Array, " n"], problem: Problem) -> errors.Squares:
    """Return every term of the loss that is a weighted square."""
    sampled = problem if problem.aim is None else problem.plan.family.resample(point, problem)
    terms = errors.weighted_squares(sampled, error_at(point, sampled))
    if problem.demands.regularization is not None:
        terms += penalty_squares(problem.plan.family.build(point, problem), problem)
    return terms


def loss(point: Float[Array, " n"], problem: Problem) -> Float[Array, ""]:
    """Return the criterion with all its penalties, in standard units."""
    return _penalized(errors.total(squares(point, problem)), point, problem)


def log_loss(point: Float[Array, " n"], problem: Problem) -> Float[Array, ""]:
    """Return the objective of the iterative fits. Its derivatives are free of units."""
    return _logarithm(loss(point, problem))


def normal_equations(point: Float[Array, " n"], problem: Problem) -> tuple[Array, Array, Array]:
    """Return the sum of squares, half its gradient, and half its Gauss-Newton Hessian."""

    def residuals(point: Array) -> tuple[list[Array], errors.Squares]:
        terms = squares(point, problem)
        return [part for _, part in terms], terms

    def along(direction: Array) -> tuple[list[Array], errors.Squares]:
        return jax.jvp(residuals, (point,), (direction,), has_aux=True)[1:]

    slopes, terms = jax.vmap(along, out_axes=(0, None))(jnp.eye(len(point), dtype=point.dtype))
    jacobian = jnp.concatenate(slopes, -1)
    weights, values = (jnp.concatenate(parts) for parts in zip(*terms, strict=True))
    weighted = jacobian * weights
    return errors.total(terms), jnp.sum(weighted * values, -1), dot(weighted, jacobian.T)


def expansion(point: Float[Array, " n"], problem: Problem) -> tuple[Array, Array, Array]:
    """Return `log_loss`, its gradient and a semi-definite guess at its Hessian."""
    total, slope, curvature = normal_equations(point, problem)
    value, (by_total, by_point) = jax.value_and_grad(
        lambda total, point: _logarithm(_penalized(total, point, problem)), (0, 1)
    )(total, point)
    gradient, curvature = 2 * by_total * slope + by_point, 2 * by_total * curvature
    if problem.aim is not None and _weights_move(problem):
        gradient = jax.grad(log_loss)(point, problem)
    return value, gradient, curvature + jnp.diag(problem.plan.family.bend(point, gradient, problem))


def _weights_move(problem: Problem) -> bool:
    return problem.goal.emphasis is not None or problem.demands.timeliness is not None


def _penalized(total: Array, point: Array, problem: Problem) -> Array:
    demands = problem.demands
    if demands.penalty is not None:
        penalty = demands.penalty(problem.plan.family.build(point, problem))
        if jnp.shape(penalty) != ():
            raise ValueError(f"penalty returned shape {jnp.shape(penalty)}; return one number")
        total += jnp.asarray(penalty, total.dtype) / problem.evidence.scales[0] ** 2
    if demands.regularization is not None and demands.regularization.singularity is not None:
        total *= jnp.exp(singularity(problem.plan.family.build(point, problem), problem))
    return total


def _logarithm(value: Array) -> Array:
    # A target that the design can match exactly leaves a loss of zero.
    return jnp.log(value + jnp.finfo(value.dtype).eps)
