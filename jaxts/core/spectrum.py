"""Fourier transforms of series whose length is only known at run time, and filtering by FFT."""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Complex, Float, Int


def fast_size(minimum: int) -> int:
    """Return the least even size of at least `minimum` that the FFT handles quickly."""
    return min(odd << max(1, (-(-minimum // odd) - 1).bit_length()) for odd in (1, 3, 5, 15))


def convolve(a: Float[Array, "*batch n"], b: Float[Array, "*batch n"]) -> Float[Array, "*batch n"]:
    """Return the first `n` terms of ``a(B) b(B)``."""
    length = a.shape[-1]
    size = fast_size(2 * length - 1)
    return jnp.fft.irfft(jnp.fft.rfft(a, size) * jnp.fft.rfft(b, size), size)[..., :length]


def unit_phase(angle: Float[Array, "..."]) -> Complex[Array, "..."]:
    """Return ``exp(-i angle)``."""
    return lax.complex(jnp.cos(angle), -jnp.sin(angle))


def power(z: Complex[Array, "..."]) -> Float[Array, "..."]:
    """Return ``|z|²``, with a derivative that is finite at zero."""
    return z.real**2 + z.imag**2


def magnitude(z: Complex[Array, "..."]) -> Float[Array, "..."]:
    """Return ``|z|``, with a derivative of zero at zero."""
    squared = power(z)
    return jnp.where(squared == 0, 0, jnp.sqrt(jnp.where(squared == 0, 1, squared)))


def fourier_transform(x: Float[Array, " n"], length: Int[Array, ""]) -> Complex[Array, " bins"]:
    """Return ``rfft(x[:length])`` for a traced `length`, in ``n // 2 + 1`` bins.

    Bins past ``length // 2`` alias earlier ones. This is Bluestein's chirp transform: since
    ``2jt = j² + t² - (j - t)²``, the sum over dates is a convolution, which can be padded.
    """
    dates, bins = jnp.arange(len(x), dtype=length.dtype), len(x) // 2 + 1
    # t² modulo 2 length as a running sum of odd numbers, because t² itself can overflow.
    squares = lax.associative_scan(
        lambda a, b: (a + b) % (2 * length), jnp.maximum(2 * dates - 1, 0) % (2 * length)
    )
    chirp = unit_phase(jnp.pi * squares.astype(x.dtype) / length)
    size = fast_size(len(x) + bins)
    padding = jnp.zeros(size - bins - len(x) + 1, chirp.dtype)
    kernel = jnp.concatenate([chirp[:bins], padding, chirp[:0:-1]]).conj()
    signal = jnp.where(dates < length, x, 0) * chirp
    return chirp[:bins] * jnp.fft.ifft(jnp.fft.fft(signal, size) * jnp.fft.fft(kernel))[:bins]


def fourier_weights(bins: int, length: Int[Array, ""]) -> Int[Array, " bins"]:
    """Count the Fourier frequencies that each bin stands for, leaving out frequency zero."""
    twice = 2 * jnp.arange(bins)
    return jnp.where(twice == 0, 0, (twice <= length).astype(int) + (twice < length))


def taper(x: Float[Array, " n"], length: Int[Array, ""]) -> Float[Array, " n"]:
    """Fade the first and last quarter of ``x[:length]`` to zero, which limits leakage."""
    position = (jnp.arange(len(x), dtype=x.dtype) + 0.5) / length
    ramp = jnp.clip(4 * jnp.minimum(position, 1 - position), 0, 1)
    # Within 0.01 of Tukey's cosine bell, and far cheaper.
    return x * ramp**2 * (3 - 2 * ramp)
