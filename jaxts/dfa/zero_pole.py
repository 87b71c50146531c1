"""Zero-pole filters as points.

A point holds the zero radii, pole radii and angles of the free sections, the pole radii of the
seasonal notches, the gain, and a hybrid's factor. Each radius is ``bound (1 - cos u) / 2`` of its
coordinate u. So every point is a stable filter, and a radius on its bound is an ordinary minimum.

With G the product of the sections, the notches cancel the seasonal part S of δ: ``G = S H``. The
filter is ``ρ + δQ`` with ``Q = (H - h) / (1 - z)^m``, where h is the start of H's Taylor series at
``z = 1``. It is G plus the short correction ``ρ - S h``, which makes the constraints exact.
"""

from dataclasses import dataclass, field, replace
from functools import cache, reduce
from numbers import Real
from operator import add, mul

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Complex, Float

from jaxts.core.arguments import as_count
from jaxts.core.definite import invert_definite
from jaxts.core.linalg import dot, identity_like, join, restrict, split
from jaxts.core.records import record
from jaxts.dfa.constraints import first_two_taps, moments, with_remainder
from jaxts.dfa.designs import Family, Point, family_of
from jaxts.dfa.goal import lay_out_moving
from jaxts.dfa.problem import Problem
from jaxts.dfa.settings import Demands, Plan
from jaxts.filters.differencing import root_margin, unit_roots
from jaxts.filters.linear import Recursive, evaluate, widen

_MAX_ZERO_RADIUS = 0.999
# The first section's zero radius, pole radius and angle over the centre of the pass band; the other
# sections' zero and pole radii; the gain over the target's.
_TABLE = np.array(
    [
        [0.50, 0.85, 0.75, 0.90, 0.80, 1.0],
        [0.75, 0.92, 1.50, 0.80, 0.90, 1.0],
        [0.15, 0.60, 0.40, 0.60, 0.50, 1.0],
        [0.92, 0.80, 2.60, 0.95, 0.70, 1.0],
    ]
)
_LOW, _HIGH = np.array([0.1, 0.5, 0.3, 0.5, 0.5, 0.5]), np.array([0.95, 0.93, 3, 0.97, 0.93, 1.5])
_LAST_ANGLE = 3.0  # at π itself, the angle's derivative vanishes
# A pole is followed in full while 1/p is below the first, and not at all above the second.
_SHARP, _BLUNT = 1.10, 1.15
# A zero-pole Hessian is singular if the other parameters explain all but this share of one.
_LEAST_PIVOT = 1e-6
# How close to its bound a radius is on it, as the sine of its coordinate.
_ON_BOUND = 1e-2


@dataclass(frozen=True)
class ZeroPole:
    """Wildi's minimum-phase filters (3.33): a gain times `pairs` zero-pole sections.

    A section is ``(1 - 2ζ cos θ B + ζ²B²) / (1 - 2p cos θ B + p²B²)``, so its zeros and poles
    share the angle θ. Each seasonal unit root of the input takes one section, with its zero on
    the root: six for monthly data.

    Parameters
    ----------
    pairs
        The number of sections. The book uses 7 for monthly data.
    max_radius
        The bound on every pole's modulus p. It keeps the filter stable and limits overfitting.
    starts
        How many starting points race each other before the best is followed to the end.
    variable_sampling
        Whether the frequency nearest to a sharp pole moves onto it (6.13 to 6.20), so that no
        resonance can hide between two. It matters only if `max_radius` is near one.
    """

    pairs: int
    max_radius: float = field(default=0.95, kw_only=True)
    starts: int = field(default=4, kw_only=True)
    variable_sampling: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        for name in ("pairs", "starts"):
            object.__setattr__(self, name, as_count(getattr(self, name), name, 1))
        if not isinstance(self.max_radius, Real) or not 0 < float(self.max_radius) < 1:
            raise ValueError(f"max_radius is {self.max_radius!r}; pass a number between 0 and 1")
        object.__setattr__(self, "max_radius", float(self.max_radius))


@record
class Sections:
    """A point in the book's terms. The poles of the free sections come first."""

    zeros: Float[Array, " free"]
    poles: Float[Array, " pairs"]
    angles: Float[Array, " free"]
    gain: Float[Array, ""]
    factor: Float[Array, " hybrid"]


@family_of.register(ZeroPole)
class _Family(Family):
    composes_as_hybrid = True

    def __init__(self, design: ZeroPole) -> None:
        self.design, self.moves_frequencies = design, design.variable_sampling
        self.columns = 3 * design.pairs * design.starts

    def check(self, plan: Plan, demands: Demands, inputs: int) -> None:
        pairs, lags = self.design.pairs, plan.differencing
        if pairs < (notches := len(_notch_angles(lags))):
            raise ValueError(
                f"ZeroPole({pairs}) has fewer pairs than differencing={lags} has seasonal "
                f"constraints; pass {notches + 1}: one for each seasonal root and one for the trend"
            )
        if inputs > 1:
            raise ValueError("zero-pole filters have one input; pass dfa.MovingAverage instead")

    def size(self, problem: Problem) -> int:
        return 2 * _free_sections(problem) + self.design.pairs + 1 + problem.plan.hybrid

    def quotients(self, point: Point, problem: Problem) -> Complex[Array, "1 bins"]:
        named, lags, at = (
            _unpack(point, problem),
            problem.plan.differencing,
            problem.goal.frequencies,
        )
        above, below = (_around_one(part) for part in _polynomials(named, lags))
        series = _taylor_series(
            above, below, named.gain / np.prod(lags, dtype=float).item(), len(lags)
        )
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

    def build(self, point: Point, problem: Problem) -> Recursive:
        named, lags, dtype = _unpack(point, problem), problem.plan.differencing, point.dtype
        zeros, below = _polynomials(named, lags)
        gain = named.gain / np.prod(lags, dtype=float).item()
        series = _taylor_series(_around_one(zeros), _around_one(below), gain, len(lags))
        notches = _notch_angles(lags)
        above = jnp.concatenate([zeros, _sections(jnp.ones(len(notches), dtype), notches)])
        above = above.at[0].multiply(gain * below.sum(-1).prod() / zeros.sum(-1).prod())
        taps = _added_taps(named, series, problem)
        direct = with_remainder(jnp.zeros((1, 0), dtype) if taps is None else taps[None], problem)[
            0
        ]
        if lags:
            shared = dot(jnp.stack(series[: len(lags)]), _taylor_polynomials(lags).astype(dtype))
            direct -= widen(shared, len(direct))
        return Recursive(above, below, direct, 0, lags)

    def parameters(self, point: Point, problem: Problem) -> Float[Array, " n"]:
        """Return the zero radii, pole radii, angles in [0, π], gain and hybrid factor."""
        named = _unpack(point, problem)
        return join(named.zeros, named.poles, _folded(named.angles), named.gain[None], named.factor)

    def starts(self, problem: Problem) -> Float[Array, "starts n"]:
        """Put the first section's pole in the pass band, and spread the others up to π."""
        design, goal = self.design, problem.goal
        free = _free_sections(problem)
        zero, pole, angle, other_zeros, other_poles, gain = _rows(design.starts).T[..., None]
        first = np.arange(design.pairs) == 0 if free else np.zeros(design.pairs, bool)
        radii = np.hstack(
            [np.where(first[:free], zero, other_zeros), np.where(first, pole, other_poles)]
        )
        turns = np.arccos(1 - 2 * np.minimum(radii / _radius_bounds(problem), 0.97))

        passed = goal.amplitude**2 * (goal.frequencies < np.pi)
        centre = jnp.sum(passed * goal.frequencies) / jnp.maximum(passed.sum(), 1e-9)
        spread = np.minimum(np.linspace(0, np.pi, free), _LAST_ANGLE)
        angles = jnp.where(first[:free], jnp.clip(angle * centre, 0.02, _LAST_ANGLE), spread)
        # A target that removes the level would start with no gain, where no section has any effect.
        gain = gain * jnp.where(jnp.abs(goal.level) < 0.1, 0.1, goal.level) - goal.level
        factor = np.zeros((design.starts, int(problem.plan.hybrid)))
        return jnp.hstack([turns, angles, gain, factor]).astype(goal.level.dtype)

    def resample(self, point: Point, problem: Problem) -> Problem:
        """Move each frequency onto the sharpest pole in its cell. It keeps its weight (6.14)."""
        named, frequencies = _unpack(point, problem), problem.goal.frequencies
        if problem.aim is None or not len(named.angles):
            return problem
        radii = named.poles[: len(named.angles), None]
        count = jnp.where(
            problem.evidence.observations > 0, problem.evidence.observations, 2 * len(frequencies)
        )
        half_cell = np.pi / count.astype(frequencies.dtype)
        distance = _folded(named.angles)[:, None] - frequencies
        pull = _transition(2 * (1.5 - jnp.abs(distance) / half_cell))
        pull *= _transition((_BLUNT - 1 / jnp.maximum(radii, 0.5)) / (_BLUNT - _SHARP))
        strongest = jnp.argmax(pull * radii, 0)[None]
        moved = frequencies + jnp.take_along_axis(pull * distance, strongest, 0)[0]
        return replace(problem, goal=lay_out_moving(problem.aim, moved, problem.plan))

    def bend(self, point: Point, gradient: Point, problem: Problem) -> Array:
        """Return the curvature that the cosines add to the diagonal, where it is positive.

        Gauss-Newton sees none at a bound, and would overshoot it again and again.
        """
        sine = jnp.sin(point)
        curvature = gradient * jnp.cos(point) * sine / (sine**2 + jnp.finfo(point.dtype).eps ** 2)
        return jnp.where(_is_bounded(point, problem), jnp.maximum(curvature, 0), 0)

    def invert(self, hessian: Array, point: Array, problem: Problem) -> tuple[Array, Array]:
        """Return an inverse that serves the MC criterion, and whether it serves a covariance."""
        hessian = restrict(hessian, jnp.diag(hessian) != 0)
        tolerance = max(_LEAST_PIVOT, 100 * float(jnp.finfo(point.dtype).eps))
        inverse, regular = invert_definite(hessian, tolerance)
        # The directions that the criterion ignores add nothing to the optimism either.
        ridge = 10 * tolerance * jnp.diag(hessian).max() * identity_like(hessian)
        damped, definite = invert_definite(hessian + ridge)
        inverse = jnp.where(regular, inverse, jnp.where(definite, damped, jnp.nan))
        return inverse, regular & ~jnp.any(
            _is_bounded(point, problem) & (jnp.abs(jnp.sin(point)) < _ON_BOUND)
        )


def _notch_angles(lags: tuple[int, ...]) -> np.ndarray:
    """Return the seasonal roots of δ, each as often as it occurs."""
    roots, multiplicities = unit_roots(lags)
    return np.repeat(roots[1:], multiplicities[1:])


def _free_sections(problem: Problem) -> int:
    """Return the number of sections that no seasonal root takes."""
    return problem.plan.design.pairs - len(_notch_angles(problem.plan.differencing))


def _radius_bounds(problem: Problem) -> np.ndarray:
    """Return the bounds of the zero radii and the pole radii, which begin a point."""
    design = problem.plan.design
    return np.repeat([_MAX_ZERO_RADIUS, design.max_radius], [_free_sections(problem), design.pairs])


def _is_bounded(point: Point, problem: Problem) -> np.ndarray:
    return np.arange(len(point)) < len(_radius_bounds(problem)) + _free_sections(problem)


def _gain_is_free(problem: Problem) -> Array | bool:
    """Tell whether the gain is estimated. After one difference, a trend filter's is the target's.

    Freeing it there overfits, while after two it helps to pay for the time-shift constraint.
    """
    if len(problem.plan.differencing) != 1 or problem.plan.hybrid:
        return True
    return jnp.abs(problem.goal.level) < 0.5


def _unpack(point: Point, problem: Problem) -> Sections:
    """Name the parts of a point."""
    free, bounds = _free_sections(problem), _radius_bounds(problem).astype(point.dtype)
    turns, angles, gain, factor = split(point, [len(bounds), free, 1])
    zeros, poles = split(bounds * (1 - jnp.cos(turns)) / 2, [free])
    level = problem.goal.level
    return Sections(zeros, poles, angles, level + gain[0] * _gain_is_free(problem), factor)


def _folded(angles: Array) -> Array:
    """Return the angles in [0, π] with the same cosines."""
    return jnp.abs(angles - 2 * np.pi * jnp.round(angles / (2 * np.pi)))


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


def _rows(count: int) -> np.ndarray:
    """Continue the table with a Kronecker sequence, which fills the box evenly."""
    shares = np.arange(1, count + 1)[:, None] * np.sqrt([2, 3, 5, 7, 11, 13]) % 1
    return np.vstack([_TABLE, _LOW + shares * (_HIGH - _LOW)])[:count]


def _transition(place: Array) -> Array:
    """Rise from 0 to 1 between those places, with every derivative continuous (6.19)."""
    inside = jnp.clip(place, 1e-3, 1)
    return jnp.exp(1 + 1 / (inside * (inside - 2)))
