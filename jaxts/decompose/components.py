"""What every decomposition returns."""

from jaxtyping import Array, Float, Int

from jaxts.core.records import record


@record
class Components:
    """A series taken apart. The parts add up to it, or multiply in a multiplicative mode."""

    trend: Float[Array, "*batch time"]
    seasonal: Float[Array, "*batch time"]
    irregular: Float[Array, "*batch time"]
    adjusted: Float[Array, "*batch time"]
    """The series without its seasonal part."""
    status: Int[Array, "*batch"]
