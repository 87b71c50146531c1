"""The families of filters among which a fit chooses, and how it may be held back."""

from functools import singledispatch
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import jax.numpy as jnp
from jaxtyping import Array, Complex, Float

from jaxts.core.definite import invert_definite
from jaxts.core.records import record
from jaxts.filters.linear import Filter, Multivariate

if TYPE_CHECKING:
    from jaxts.dfa.problem import Problem
    from jaxts.dfa.settings import Demands, Plan

Design: TypeAlias = Any
"""A hashable specification, such as `MovingAverage`, whose type is registered with `family_of`."""
Point = Float[Array, " n"]


class Family(Protocol):
    """What a point means, for the filters ``ρ + δQ`` of one design. Defaults suit most families."""

    columns: int
    """The memory that a fit needs, in numbers for each frequency and input."""
    length: int = 0
    """The number of weights, if that is finite."""
    is_linear: bool = False
    """Whether Q is affine in the point, so that a quadratic loss is solved directly."""
    has_free_taps: bool = False
    """Whether the point of a plain fit is Q's weights, so that its equations are Toeplitz."""
    moves_frequencies: bool = False
    """Whether to call `resample`."""
    composes_as_hybrid: bool = False

    def check(self, plan: "Plan", demands: "Demands", inputs: int) -> None:
        """Refuse the differencing, constraints, hybrids or inputs that the design cannot take."""

    def size(self, problem: "Problem") -> int:
        """Return the number of coordinates."""

    def quotients(self, point: Point, problem: "Problem") -> Complex[Array, "inputs bins"]:
        """Return the response of each input's Q."""

    def build(self, point: Point, problem: "Problem") -> Filter | Multivariate:
        """Return the filter, for the inputs in their own units."""

    def parameters(self, point: Point, problem: "Problem") -> Array:
        """Return what `infer` reports."""
        return point

    def starts(self, problem: "Problem") -> Float[Array, "starts n"] | None:
        """Return where a search begins, or None for a Gauss-Newton step from zero."""
        return None

    def resample(self, point: Point, problem: "Problem") -> "Problem":
        """Return the problem on the frequencies that suit this point."""
        return problem

    def bend(self, point: Point, gradient: Point, problem: "Problem") -> Point:
        """Return the diagonal curvature that Gauss-Newton misses."""
        return jnp.zeros_like(point)

    def invert(self, hessian: Array, point: Point, problem: "Problem") -> tuple[Array, Array]:
        """Return the inverse Hessian at the minimum, and whether it gives a covariance."""
        return invert_definite(hessian)


@singledispatch
def family_of(design: Design) -> Family:
    """Return the family that is registered for the design's type."""
    raise TypeError(f"design is {design!r}; pass dfa.MovingAverage(31) or dfa.ZeroPole(7)")


@record
class Regularization:
    """Penalties on a filter's weights ``b``. Each strength is 0 or more, and may be traced.

    The first three are those of Wildi's MDFA package. They are added to the criterion in units of
    the input's variance, and a moving average is still solved directly.

    Attributes
    ----------
    decay, decay_rate
        ``decay`` times a weighted mean of ``Σ (b[k] - toward[k])²``, whose weights grow as
        ``(1 + decay_rate)^(2 |k - lag|)`` and average one. Remote weights shrink most.
    smooth
        Multiplies the sum of the squared second differences of ``b - toward``.
    cross
        Multiplies the squared distances of the inputs' weights from their mean over the inputs.
    singularity, singularity_order
        λ and α of the singularity penalty (6.11), which adds
        ``λ ln(1 + Σ |b[k] - toward[k]| |k - lag|^α)`` to the logarithm of the criterion. The book
        suggests ``λ = 1/√T``.
    toward
        A causal filter, such as a model's or a smaller design's. By default it is zero, and for
        the singularity penalty the target's own weights (6.9).
    """

    decay: Any = None
    decay_rate: Any = 0.1
    smooth: Any = None
    cross: Any = None
    singularity: Any = None
    singularity_order: Any = 1.0
    toward: Any = None
