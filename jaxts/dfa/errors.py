"""The revision error of a filter at each frequency, and what the criterion makes of it."""

import jax.numpy as jnp
from jaxtyping import Array, Complex, Float

from jaxts.core.roots import root_or_zero
from jaxts.core.spectrum import magnitude, power
from jaxts.dfa.problem import Problem

Squares = list[tuple[Array, Array]]
"""Pairs of weights and residuals. The loss is the sum of ``weights * residuals²``."""


def revision(problem: Problem, quotients: Complex[Array, "inputs bins"]) -> Complex[Array, " bins"]:
    """Return ``Γ* - Q``, or with several inputs the transform of the revision itself."""
    transforms = problem.evidence.transforms
    if transforms is None:
        return problem.goal.quotient - quotients[0]
    return transforms[0] * problem.goal.quotient - jnp.sum(transforms * quotients, 0)


def squares(problem: Problem, error: Complex[Array, " bins"]) -> Squares:
    """Return the terms of the criterion (5.43) for each frequency, still without W."""
    goal, timeliness = problem.goal, problem.demands.timeliness
    weights = jnp.ones_like(goal.amplitude) if goal.emphasis is None else goal.emphasis
    if timeliness is None:
        return [(weights, error.real), (weights, error.imag)]
    if problem.plan.exact_delay:
        delay = weights * timeliness * goal.amplitude, _delay_residual(problem, error)
        return [(weights, error.real), (weights, error.imag), delay]
    turned, _ = _turned(problem, error)
    # Where the target is zero, so is the penalty, and any turn keeps the length.
    return [(weights, turned.real), (weights * (1 + timeliness * goal.amplitude), turned.imag)]


def weighted_squares(problem: Problem, error: Complex[Array, " bins"]) -> Squares:
    """Return the terms of the criterion."""
    return [(problem.evidence.weights * w, residuals) for w, residuals in squares(problem, error)]


def total(terms: Squares) -> Float[Array, ""]:
    """Add up weighted squares."""
    return jnp.sum(jnp.stack([jnp.sum(weights * residuals**2) for weights, residuals in terms]))


def split(problem: Problem, error: Complex[Array, " bins"]) -> tuple[Array, Array]:
    """Return the revision variance, and the part of it that delay causes (5.40)."""
    weights = problem.evidence.weights
    delay = problem.goal.amplitude * _delay_residual(problem, error) ** 2
    return jnp.sum(weights * power(error)), jnp.sum(weights * delay)


def squared_delay(problem: Problem, error: Complex[Array, " bins"]) -> Float[Array, ""]:
    """Return τ of (5.44), over the pass band. Seasonal poles would otherwise drive it to zero."""
    goal = problem.goal
    turned, size = _turned(problem, error)
    gain, wanted = goal.difference_gain, goal.amplitude * size
    counted = (goal.amplitude > 0.1) & (jnp.abs(gain) > 1e3 * jnp.finfo(gain.dtype).eps)
    weights = jnp.where(counted, problem.evidence.weights, 0)
    delay = goal.amplitude * _delay_residual(problem, error) ** 2
    unit = (
        wanted
        * magnitude(wanted - gain * turned)
        * (goal.frequencies / jnp.where(counted, gain, 1)) ** 2
    )
    whole = jnp.sum(weights * unit)
    return jnp.sum(weights * delay) / jnp.where(whole > 0, whole, 1)


def _turned(problem: Problem, error: Array) -> tuple[Array, Array | float]:
    """Return the error with the target's phase taken out, and the size of the input."""
    transforms = problem.evidence.transforms
    if transforms is None:
        return error * problem.goal.turn, 1.0
    size = magnitude(transforms[0])
    direction = jnp.where(size > 0, transforms[0].conj() / jnp.where(size > 0, size, 1), 1)
    return error * problem.goal.turn * direction, size


def _delay_residual(problem: Problem, error: Array) -> Array:
    """Return r with ``A r² = 2AÂ(1 - cos Φ) / |δ|²``, in a form that is finite at a unit root."""
    turned, size = _turned(problem, error)
    gain = problem.goal.difference_gain
    in_phase = problem.goal.amplitude * size - gain * turned.real
    squared = in_phase**2 + (gain * turned.imag) ** 2
    fitted = root_or_zero(squared)
    # Â - Re = Im² / (Â + Re) removes the division by δ, and holds its digits while Re > 0.
    aligned = in_phase > 0
    opposed = ~aligned & (squared > 0) & (gain != 0)
    factor = jnp.where(aligned, turned.imag, jnp.where(opposed, 1 / jnp.where(opposed, gain, 1), 0))
    both = fitted + jnp.abs(in_phase)
    ratio = 2 * size * jnp.where(aligned, 1 / jnp.where(aligned, both, 1), both)
    return factor * root_or_zero(ratio)
