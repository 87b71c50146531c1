"""Zero-pole filters as points.

A point holds the zero radii, pole radii and angles of the free sections, the pole radii of the
seasonal notches, the gain, and a hybrid's factor. Each radius is ``bound (1 - cos u) / 2`` of its
coordinate u. So every point is a stable filter, and a radius on its bound is an ordinary minimum.

With G the product of the sections, the notches cancel the seasonal part S of δ: ``G = S H``. The
filter is ``ρ + δQ`` with ``Q = (H - h) / (1 - z)^m``, where h is the start of H's Taylor series at
``z = 1``. It is G plus the short correction ``ρ - S h``, which makes the constraints exact.
"""

from functools import cache, reduce
from operator import add, mul

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Complex, Float

from jaxts.core.linalg import dot, join, split
from jaxts.core.records import record
from jaxts.dfa.constraints import first_two_taps, moments
from jaxts.dfa.designs import ZeroPole
from jaxts.dfa.moving_average import with_remainder
from jaxts.dfa.problem import Problem
from jaxts.filters.differencing import root_margin, unit_roots
from jaxts.filters.linear import Recursive, evaluate, widen

_MAX_ZERO_RADIUS = 0.999


@record
class Sections:
    """A point in the book's terms. The poles of the free sections come first."""

    zeros: Float[Array, " free"]
    poles: Float[Array, " pairs"]
    angles: Float[Array, " free"]
    gain: Float[Array, ""]
    factor: Float[Array, " hybrid"]


def design_of(problem: Problem) -> ZeroPole:
    """Return the design."""
    assert isinstance(problem.plan.design, ZeroPole)
    return problem.plan.design


def _notch_angles(lags: tuple[int, ...]) -> np.ndarray:
    """Return the seasonal roots of δ, each as often as it occurs."""
    roots, multiplicities = unit_roots(lags)
    return np.repeat(roots[1:], multiplicities[1:])


def free_sections(problem: Problem) -> int:
    """Return the number of sections that no seasonal root takes."""
    return design_of(problem).pairs - len(_notch_angles(problem.plan.differencing))


def size(problem: Problem) -> int:
    """Return the number of coordinates."""
    return 2 * free_sections(problem) + design_of(problem).pairs + 1 + problem.plan.hybrid


def radius_bounds(problem: Problem) -> np.ndarray:
    """Return the bounds of the zero radii and the pole radii, which begin a point."""
    design = design_of(problem)
    return np.repeat([_MAX_ZERO_RADIUS, design.max_radius], [free_sections(problem), design.pairs])


def _gain_is_free(problem: Problem) -> Array | bool:
    """Tell whether the gain is estimated. After one difference, a trend filter's is the target's.

    Freeing it there overfits, while after two it helps to pay for the time-shift constraint.
    """
    if len(problem.plan.differencing) != 1 or problem.plan.hybrid:
        return True
    return jnp.abs(problem.goal.level) < 0.5


def unpack(point: Float[Array, " n"], problem: Problem) -> Sections:
    """Name the parts of a point."""
    free, bounds = free_sections(problem), radius_bounds(problem).astype(point.dtype)
    turns, angles, gain, factor = split(point, [len(bounds), free, 1])
    zeros, poles = split(bounds * (1 - jnp.cos(turns)) / 2, [free])
    level = problem.goal.level
    return Sections(zeros, poles, angles, level + gain[0] * _gain_is_free(problem), factor)


def parameters(point: Float[Array, " n"], problem: Problem) -> Float[Array, " n"]:
    """Return the zero radii, pole radii, angles in [0, π], gain and hybrid factor."""
    named = unpack(point, problem)
    return join(named.zeros, named.poles, folded(named.angles), named.gain[None], named.factor)


def folded(angles: Array) -> Array:
    """Return the angles in [0, π] with the same cosines."""
    return jnp.abs(angles - 2 * np.pi * jnp.round(angles / (2 * np.pi)))


def bend(point: Float[Array, " n"], gradient: Float[Array, " n"], problem: Problem) -> Array:
    """Return the curvature that the cosines add to the diagonal, where it is positive.

    Gauss-Newton sees none at a bound, and would overshoot it again and again.
    """
    bounded = np.arange(len(point)) < len(radius_bounds(problem)) + free_sections(problem)
    sine = jnp.sin(point)
    curvature = gradient * jnp.cos(point) * sine / (sine**2 + jnp.finfo(point.dtype).eps ** 2)
    return jnp.where(bounded, jnp.maximum(curvature, 0), 0)


def quotients(point: Float[Array, " n"], problem: Problem) -> Complex[Array, "1 bins"]:
    """Return the response of Q."""
    named, lags, at = unpack(point, problem), problem.plan.differencing, problem.goal.frequencies
    above, below = (_around_one(part) for part in _polynomials(named, lags))
    series = _taylor_series(above, below, named.gain / np.prod(lags, dtype=float).item(), len(lags))
    # u = 1 - z, from sines, which keep their digits near frequency zero.
    u = lax.complex(2 * jnp.sin(at / 2) ** 2, jnp.sin(at))
    response = series[0] * _product(above, u) * _reciprocal(_product(below, u))
    if lags:
        near = at < root_margin(lags, at.dtype)
        inverse = _reciprocal(jnp.where(near, 1, u))
        for coefficient in series[: len(lags)]:
            response = (response - coefficient) * inverse
        response = jnp.where(near, series[-2] + series[-1] * u, response)
    taps = _added_taps(named, series, problem)
    return (response if taps is None else response + evaluate(taps, at))[None]


def build(point: Float[Array, " n"], problem: Problem) -> Recursive:
    """Return the filter."""
    named, lags, dtype = unpack(point, problem), problem.plan.differencing, point.dtype
    zeros, below = _polynomials(named, lags)
    gain = named.gain / np.prod(lags, dtype=float).item()
    series = _taylor_series(_around_one(zeros), _around_one(below), gain, len(lags))
    notches = _notch_angles(lags)
    above = jnp.concatenate([zeros, _sections(jnp.ones(len(notches), dtype), notches)])
    above = above.at[0].multiply(gain * below.sum(-1).prod() / zeros.sum(-1).prod())
    taps = _added_taps(named, series, problem)
    direct = with_remainder(jnp.zeros((1, 0), dtype) if taps is None else taps[None], problem)[0]
    if lags:
        shared = dot(jnp.stack(series[: len(lags)]), _taylor_polynomials(lags).astype(dtype))
        direct -= widen(shared, len(direct))
    return Recursive(above, below, direct, 0, lags)


def _sections(radii: Array, angles: Array | np.ndarray) -> Float[Array, "sections 3"]:
    """Return ``1 - 2r cos θ z + r²z²``. A notch at π needs only ``1 + rz``."""
    if isinstance(angles, np.ndarray):
        paired = (angles < np.pi - 1e-9).astype(radii.dtype)
        slope = -(1 + paired) * np.cos(angles).astype(radii.dtype)
    else:
        paired, slope = np.ones((), radii.dtype), -2 * jnp.cos(angles)
    return jnp.stack([jnp.ones_like(radii), slope * radii, paired * radii**2], -1)


def _polynomials(named: Sections, lags: tuple[int, ...]) -> tuple[Array, Array]:
    """Return the sections of H: numerators without the notches, and all denominators."""
    free, notches = split(named.poles, [len(named.zeros)])
    below = [_sections(free, named.angles), _sections(notches, _notch_angles(lags))]
    return _sections(named.zeros, named.angles), jnp.concatenate([x for x in below if len(x)])


def _around_one(sections: Array) -> tuple[Array, Array]:
    """Return α and β with ``section(z) = section(1) (1 + αu + βu²)``, where ``u = 1 - z``."""
    total = sections.sum(-1)
    return -(sections[:, 1] + 2 * sections[:, 2]) / total, sections[:, 2] / total


def _product(sections: tuple[Array, Array], u: Array) -> Array:
    product, square = jnp.ones_like(u), u * u
    for alpha, beta in zip(*sections, strict=True):
        product *= lax.complex(
            1 + alpha * u.real + beta * square.real, alpha * u.imag + beta * square.imag
        )
    return product


def _reciprocal(z: Array) -> Array:
    size = 1 / (z.real**2 + z.imag**2)
    return lax.complex(z.real * size, -z.imag * size)


def _taylor_series(
    above: tuple[Array, Array], below: tuple[Array, Array], first: Array, order: int
) -> list[Array]:
    """Return the coefficients of H in powers of u, up to ``order + 1``, by Newton's identities."""
    alpha, beta = (join(*parts) for parts in zip(above, below, strict=True))
    signs = np.repeat([1, -1], [len(above[0]), len(below[0])]).astype(first.dtype)
    sums = [jnp.full_like(alpha, 2), alpha]
    series, logarithm = [first], []
    for n in range(1, order + 2):
        logarithm.append((-1) ** (n + 1) * jnp.sum(signs * sums[-1]))
        series.append(reduce(add, map(mul, logarithm, reversed(series))) / n)
        sums.append(alpha * sums[-1] - beta * sums[-2])
    return series


@cache
def _taylor_polynomials(lags: tuple[int, ...]) -> np.ndarray:
    """Return ``S(z) (1 - z)^n`` for each n below the number of differences."""
    polynomial, rows = np.ones(1), []
    for lag in lags:
        polynomial = np.convolve(polynomial, np.ones(lag))
    for _ in lags:
        rows.append(np.pad(polynomial, (0, sum(lags) - len(polynomial))))
        polynomial = np.convolve(polynomial, [1, -1])
    return np.array(rows)


def _added_taps(named: Sections, series: list[Array], problem: Problem) -> Array | None:
    """Return the finite part of Q: a hybrid's first term, and what meets a level or a shift."""
    guide = problem.goal.guide
    taps = None if guide is None else named.factor * guide
    if not problem.demands.constraints:
        return taps
    taps = jnp.zeros(2, named.gain.dtype) if taps is None else taps
    others = moments(taps) + jnp.stack([series[-2], -series[-1]])
    return taps.at[:2].add(first_two_taps(problem, others[None])[0])
