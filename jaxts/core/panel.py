"""A panel in standard units, with zeros in place of its missing values."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxts.core import Status
from jaxts.core.arguments import as_count
from jaxts.core.batch import map_series
from jaxts.core.failures import first_failure
from jaxts.core.records import record

T = TypeVar("T")

# A chunk of about this many values stays in a core's cache.
_VALUES_PER_CHUNK = 20_000
_COPIES = 12


@record
class Panel:
    """``x = mean + scale * z`` wherever `seen`. A constant series counts as unseen."""

    z: Float[Array, "series time"]
    seen: Bool[Array, "series time"]
    mean: Float[Array, " series"]
    scale: Float[Array, " series"]
    lengths: Float[Array, " series"]
    """The number of values that each series shows."""
    dates: Bool[Array, " time"]
    """Whether any series is seen."""
    status: Int[Array, ""]

    @property
    def width(self) -> Float[Array, ""]:
        """The number of series in use."""
        return jnp.sum(self.lengths > 0, dtype=self.z.dtype)

    @property
    def length(self) -> Float[Array, ""]:
        """The number of dates in use, and at least 1."""
        return jnp.maximum(jnp.sum(self.dates, dtype=self.z.dtype), 1)

    @property
    def holes(self) -> Bool[Array, "series time"]:
        """The missing values of the series and dates in use."""
        return (self.lengths > 0)[:, None] & self.dates & ~self.seen

    @property
    def has_holes(self) -> Bool[Array, ""]:
        """Whether there are any `holes`."""
        return jnp.any((self.lengths > 0) & (self.lengths < self.length))

    @property
    def stretches(self) -> Int[Array, ""]:
        """The number of runs of consecutive dates in use."""
        return jnp.sum(jnp.diff(self.dates.astype(int), prepend=0) > 0)

    def standardize(self, x: Float[Array, "series time"]) -> tuple[Array, Array]:
        """Return other values of the same series in these units, and which of them count."""
        seen = jnp.isfinite(x) & (self.lengths > 0)[:, None]
        return (jnp.where(seen, x, self.mean[:, None]) - self.mean[:, None]) / self.scale[
            :, None
        ], seen

    def status_for(self, count: int) -> Int[Array, ""]:
        """Return the status of a method that needs more than `count` series and dates."""
        too_small = jnp.minimum(self.width, self.length) <= count
        return first_failure((self.status, self.status != Status.OK), (Status.TOO_SHORT, too_small))


def prepare(x: Float[Array, "series time"], center: bool, standardize: bool) -> Panel:
    """Centre the series if asked, and scale them alike or each on its own."""
    seen = jnp.isfinite(x)
    given = jnp.where(seen, x, 0)
    lengths = jnp.sum(seen, 1, dtype=x.dtype)
    # The results do not depend on this unit, which keeps the squares from overflowing.
    unit = lax.stop_gradient(jnp.max(jnp.where(jnp.isnan(x), 0, jnp.abs(x)), 1))
    is_infinite = jnp.isinf(unit).any()
    unit = jnp.where((unit > 0) & ~is_infinite, unit, 1)
    given *= 1 / unit[:, None]
    mean = jnp.sum(given, 1) / jnp.maximum(lengths, 1) if center else jnp.zeros_like(unit)
    deviations = jnp.where(seen, given - mean[:, None], 0)
    variance = jnp.sum(deviations**2, 1) / jnp.maximum(lengths, 1)
    varies = variance > (4 * jnp.finfo(x.dtype).eps) ** 2
    spread = unit * jnp.sqrt(jnp.where(varies, variance, 1))
    shared = jnp.where(varies.any(), jnp.max(spread * varies), 1)
    scale = spread if standardize else jnp.full_like(spread, lax.stop_gradient(shared))
    seen &= varies[:, None]
    status = first_failure(
        (Status.INFINITE, is_infinite),
        (Status.ALL_MISSING, ~lengths.any()),
        (Status.CONSTANT, ~varies.any()),
    )
    z = deviations * jnp.where(varies, unit / scale, 0)[:, None]
    return Panel(z, seen, mean * unit, scale, lengths * varies, seen.any(0), status)


def as_factor_count(value: Any, name: str, x: Array, minimum: int = 0, spare: int = 0) -> int:
    """Return a number of factors that leaves `spare` of the panel's series and dates over."""
    count, (width, length) = as_count(value, name, minimum), x.shape[-2:]
    most = min(width, length) - spare
    if count > most:
        advice = f"pass {most} or fewer" if most >= minimum else "use a larger panel"
        raise ValueError(f"{name} is {count}, but x has {width} series of {length} dates; {advice}")
    return count


def map_panels(function: Callable[..., T], x: Array, *others: tuple[Any, Any]) -> T:
    """Apply `function` to each panel. `others` pair further arguments with their ranks."""
    values = x.shape[-2] * x.shape[-1]
    arguments, ranks = zip((x, 2), *others, strict=True)
    chunk = max(1, min(32, _VALUES_PER_CHUNK // values))
    return map_series(function, arguments, ranks, _COPIES * values * x.dtype.itemsize, chunk)
