"""From series to the Fourier transforms of their differences."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Complex, Float, Int

from jaxts.core import Status
from jaxts.core.failures import first_failure
from jaxts.core.polynomial import difference, starting_at
from jaxts.core.records import record
from jaxts.core.spectrum import fourier_transform, fourier_weights


@record
class Sample:
    """One series with its explanatory series, each divided by its own `scales`."""

    transforms: Complex[Array, "inputs bins"]
    """The sums ``Σ x[t] exp(-iωt)``, divided by the number of values."""
    observations: Int[Array, ""]
    """The number of differenced values."""
    scales: Float[Array, " inputs"]
    status: Int[Array, ""]


SAMPLE_RANKS = Sample(2, 0, 1, 0)  # type: ignore[arg-type]


def is_shorter(y: Float[Array, "*batch time"]) -> Bool[Array, "*batch"]:
    """Tell which series have values but do not fill the time axis."""
    missing = jnp.isnan(y)
    return (missing[..., 0] | missing[..., -1]) & ~missing.all(-1)


def any_shorter(y: Float[Array, "*batch time"]) -> bool | None:
    """Tell whether any series is shorter, or return None if that is not known yet."""
    # Under grad alone, y is a tracer but this is not.
    ends = jnp.isnan(y[..., :: max(1, y.shape[-1] - 1)])
    if isinstance(ends, jax.core.Tracer) or not ends.is_fully_addressable:
        return None
    return bool(np.any(ends)) and bool(is_shorter(y).any())


def transform(inputs: Float[Array, "inputs time"], lags: tuple[int, ...], ragged: bool) -> Sample:
    """Screen, difference and transform. Unless `ragged`, the series fills the time axis.

    A series that cannot be used is replaced by noise, so that derivatives stay finite.
    """
    size = max(inputs.shape[-1], sum(lags) + 2)
    y, dates = inputs[0], jnp.arange(inputs.shape[-1], dtype=jnp.int32)
    seen, first, length = ~jnp.isnan(y), jnp.int32(0), jnp.int32(len(y))
    if ragged:
        first = jnp.argmax(seen).astype(jnp.int32)
        length = jnp.max(jnp.where(seen, dates + 1, 0)) - first
    known = jnp.isfinite(inputs)
    values = jnp.where(known & seen, inputs, 0)
    if ragged or size > len(y):
        values = jax.vmap(lambda x: starting_at(x, first, size))(values)
    count = length - sum(lags)
    differences = jax.vmap(lambda x: difference(x, lags))(values)
    if ragged:
        differences = jnp.where(jnp.arange(differences.shape[-1]) < count, differences, 0)

    scales = jnp.max(jnp.abs(lax.stop_gradient(differences)), -1)
    low, high = jnp.min(jnp.where(seen, y, jnp.inf)), jnp.max(jnp.where(seen, y, -jnp.inf))
    rounding = 2 ** (len(lags) + 1) * jnp.finfo(y.dtype).eps * jnp.maximum(high, -low)
    status = first_failure(
        (Status.ALL_MISSING, low > high),
        (Status.INFINITE, (low == -jnp.inf) | (high == jnp.inf)),
        (Status.HAS_GAPS, seen.sum() < length),
        (Status.TOO_SHORT, count < 2),
        (Status.CONSTANT, low == high),
        (Status.NOISELESS, scales[0] <= rounding),
        (Status.BAD_REGRESSOR, (seen & ~known[1:]).any()),
    )
    usable = status == Status.OK
    scales = jnp.where(usable & (scales > 0), scales, 1)
    noise = np.sin(np.arange(1.0, differences.size + 1) ** 2).reshape(differences.shape)
    differences = jnp.where(usable, differences / scales[:, None], noise.astype(y.dtype))
    if ragged:
        count = jnp.where(usable, count, differences.shape[-1])
        transforms = jax.vmap(lambda x: fourier_transform(x, count))(differences)
    else:
        count, transforms = jnp.int32(differences.shape[-1]), jnp.fft.rfft(differences)
    return Sample(transforms * (1 / count.astype(y.dtype)), count, scales, status)


def fourier_grid(
    observations: Int[Array, "*batch"], bins: int, dtype: jnp.dtype
) -> tuple[Array, Array]:
    """Return the frequencies ``2πk/n``, and how many of the n frequencies each stands for.

    Bins past π stand for none.
    """
    steps, count = jnp.arange(bins, dtype=dtype), observations[..., None]
    frequencies = np.pi * jnp.minimum(2 * steps / count.astype(dtype), 1)
    return frequencies, (fourier_weights(bins, count) + (steps == 0)).astype(dtype)


def complete_grid(inputs: Float[Array, "... time"], lags: tuple[int, ...]) -> tuple[Array, Array]:
    """Return the `fourier_grid` that all series share if they fill the time axis."""
    length = max(inputs.shape[-1] - sum(lags), 2)
    return fourier_grid(jnp.int32(length), length // 2 + 1, inputs.dtype)
