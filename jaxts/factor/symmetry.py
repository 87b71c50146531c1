"""Whether a panel's cross-covariances are symmetric in time, as the factor model implies."""

from functools import partial

import jax
import jax.numpy as jnp
from jax.scipy.special import digamma, polygamma
from jaxtyping import Array, ArrayLike, Float, Int

from jaxts.core import Status
from jaxts.core.arguments import as_choice, as_count, as_panel
from jaxts.core.backend.compiler import compiled
from jaxts.core.definite import whitener
from jaxts.core.failures import first_failure, unless_failed
from jaxts.core.linalg import dot, restrict
from jaxts.core.panel import map_panels, prepare
from jaxts.core.records import record
from jaxts.core.spectrum import fourier_transform
from jaxts.core.tails import chi_square_tail


@record
class Adequacy:
    """The result of `adequacy`. Batch axes come in front.

    Attributes
    ----------
    statistic, pvalue
        The sum over the bands, and its p-value. A small one rejects the model.
    band_statistic, band_pvalue
        The same for each band, lowest frequencies first, ``(..., bands)``.
    status
        A `jaxts.Status` code for the panel.
    """

    statistic: Float[Array, "*batch"]
    pvalue: Float[Array, "*batch"]
    band_statistic: Float[Array, "*batch bands"]
    band_pvalue: Float[Array, "*batch bands"]
    status: Int[Array, "*batch"]


def adequacy(x: ArrayLike, bands: int = 4, null: str = "gamma") -> Adequacy:
    """Test whether the series load on the factors without lags (Baragona and Battaglia 2007).

    Then the spectral matrix is real (Theorem 4.1). In each band of J Fourier frequencies, with G
    the sum of the periodogram matrices, the statistic is ``L = log det Re G - log det G``. Since
    ``exp(-L)`` is a product of beta variables, L has a known mean and variance. A gamma law with
    these gives the p-value.

    Parameters
    ----------
    x
        Panels of shape ``(..., N, T)``. They may start and end with NaN at the same dates, but
        take no gaps.
    bands
        The number of equal bands between 0 and π. Each needs N frequencies, so T must exceed
        ``2 N bands``. The spectrum should be nearly flat in each.
    null
        ``"printed"`` refers ``2 (J - N - 3/2) L`` to χ² with N² degrees of freedom (Theorem 4.2).
        That is twice too many, and it almost never rejects.

    Examples
    --------
    >>> import numpy as np
    >>> from jaxts import factor
    >>> draw = np.random.default_rng(0).normal
    >>> common, noise = draw(size=401), draw(size=(2, 400))
    >>> together, lagged = common[1:] + noise, [common[1:], common[:-1]] + noise
    >>> (factor.adequacy([together, lagged]).pvalue < 0.05).tolist()
    [False, True]
    """
    x, bands = as_panel(x), as_count(bands, "bands", 1)
    is_printed = as_choice(null, "null", ("gamma", "printed")) == "printed"
    width, length = x.shape[-2:]
    if width < 2:
        raise ValueError("x has one series; pass two or more")
    most = (length - 1) // 2 // (width + 2 * is_printed)
    if bands > most:
        advice = f"pass {most} or fewer" if most else "use fewer series"
        raise ValueError(f"bands is {bands}, but x has {width} series of {length} dates; {advice}")
    return _adequacy(x, bands, is_printed)


@compiled("bands", "is_printed")
def _adequacy(x: Array, bands: int, is_printed: bool) -> Adequacy:
    return map_panels(partial(_test_one, bands=bands, is_printed=is_printed), x)


def _test_one(x: Array, bands: int, is_printed: bool) -> Adequacy:
    panel = prepare(x, True, True)
    length, is_live = jnp.maximum(panel.dates.sum(), 1), panel.lengths > 0
    per_band = (length - 1) // 2 // bands
    status = first_failure(
        (panel.status, panel.status != Status.OK),
        (Status.HAS_GAPS, panel.has_holes | (panel.stretches > 1)),
        (Status.TOO_SHORT, (per_band < panel.width + 2 * is_printed) | (panel.width < 2)),
    )
    z = jnp.roll(panel.z, -jnp.argmax(panel.dates), 1)
    transform = jax.vmap(fourier_transform, (0, None))(z, length)[:, 1:]

    def ratio(band: Array) -> Array:
        is_inside = jnp.arange(transform.shape[1]) // jnp.maximum(per_band, 1) == band
        real, imaginary = transform.real * is_inside, transform.imag * is_inside
        # A complex matrix has half the log determinant of its real form, which is twice its size.
        both = jnp.block([[real, -imaginary], [imaginary, real]])
        squares = restrict(dot(both, both.T), jnp.tile(is_live & (status == Status.OK), 2))
        diagonal = jnp.log(jnp.diag(whitener(squares)))
        return diagonal[len(x) :].sum() - diagonal[: len(x)].sum()

    ratios = jax.vmap(ratio)(jnp.arange(bands))
    status = first_failure(
        (status, status != Status.OK), (Status.NOISELESS, ~jnp.isfinite(ratios).all())
    )
    frequencies = per_band.astype(x.dtype)
    if is_printed:
        statistics, scale, freedom = (
            2 * (frequencies - panel.width - 1.5) * ratios,
            jnp.ones_like(frequencies),
            panel.width**2,
        )
    else:
        mean, variance = _null_moments(frequencies, panel.width, len(x))
        statistics, scale, freedom = ratios, 2 * mean / variance, 2 * mean**2 / variance
    statistics = jnp.append(statistics, statistics.sum())
    pvalues = chi_square_tail(
        scale * statistics, freedom * jnp.append(jnp.ones_like(ratios), bands)
    )
    return unless_failed(
        Adequacy(statistics[-1], pvalues[-1], statistics[:-1], pvalues[:-1], status), status
    )


def _null_moments(frequencies: Array, width: Array, most: int) -> tuple[Array, Array]:
    """``exp(-L)`` is the product of ``Beta(J - i + 1, (i - 1) / 2)`` for i from 2 to N."""
    i = jnp.arange(2, most + 1, dtype=width.dtype)
    first, is_used = jnp.maximum(frequencies - i + 1, 1), i <= jnp.maximum(width, 2)
    both = first + (i - 1) / 2
    mean = jnp.sum(is_used * (digamma(both) - digamma(first)))
    return mean, jnp.sum(is_used * (polygamma(1, first) - polygamma(1, both)))
