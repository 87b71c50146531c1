"""The families of filters among which a fit chooses, and how it may be held back."""

from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from jaxts.core.arguments import as_count
from jaxts.core.records import record


@dataclass(frozen=True)
class MovingAverage:
    """Filters with `length` weights, on the newest value and those before it.

    Each constraint uses up one weight: 12 for ``differencing=(12,)``, 13 for ``(1, 12)``.
    """

    length: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "length", as_count(self.length, "length", 1))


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


Design = MovingAverage | ZeroPole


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
