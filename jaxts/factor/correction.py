"""Yamamoto's correction of jumps, series by series."""

from dataclasses import dataclass
from functools import partial

import jax
import jax.numpy as jnp
from jax import lax
from jax.scipy.special import gammainc
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from jaxts.arima.model import Model
from jaxts.core import Status
from jaxts.core.arguments import as_count, as_panel, as_setting
from jaxts.core.batch import replace_if
from jaxts.core.compilation import compiled
from jaxts.core.failures import first_failure
from jaxts.core.panel import map_panels
from jaxts.core.records import record
from jaxts.outliers import detect

_DEVIATIONS_PER_MAD = 1.4826
_FEWEST_VALUES = 5
_MOST_TIES = 0.25
_FEWEST_SERIES, _CHANCE_OF_COINCIDENCE = 3, 0.05


@record
class Correction:
    """The result of `correct_jumps`. Batch axes come in front.

    Attributes
    ----------
    cleaned
        The panel without its jumps, ``(..., N, T)``. Missing values stay missing.
    jumps, tstat
        What was removed, and that over its standard deviation. Both are 0 in the other cells.
    common
        Whether a date has a common jump, ``(..., T)``.
    status
        A `jaxts.Status` code for each series, ``(..., N)``. One that failed is left as it is.
    """

    cleaned: Float[Array, "*batch series time"]
    jumps: Float[Array, "*batch series time"]
    tstat: Float[Array, "*batch series time"]
    common: Bool[Array, "*batch time"]
    status: Int[Array, "*batch series"]


def correct_jumps(
    x: ArrayLike,
    threshold: ArrayLike = 5.0,
    model: Model | None = None,
    *,
    min_series: int | None = None,
    max_jumps: int = 20,
) -> Correction:
    """Remove the jumps of each series, without regard to the factors (Yamamoto 2015, Section 4.1).

    Under white noise, a value with ``|x - median| ≥ threshold σ`` becomes the median, where σ is
    1.4826 times the median absolute deviation. If over a quarter of a series' values equal its
    median, σ comes from the others.

    Parameters
    ----------
    x
        Panels of shape ``(..., N, T)``, with NaN for missing values.
    threshold
        The paper's ξ.
    model
        Dynamics other than white noise, such as ``arima.Model((1, 0, 1), mean=True)``. The jumps
        are then the additive outliers that `jaxts.outliers.detect` finds, up to `max_jumps`.
    min_series
        How many series must jump at a date for a common jump. By default it is at least 3, and so
        many that independent jumps would coincide in under 5% of panels. The paper takes 4.

    Examples
    --------
    >>> import numpy as np
    >>> from jaxts import factor
    >>> x = np.random.default_rng(0).normal(size=(10, 100))
    >>> x[3, 40] += 50
    >>> np.argwhere(factor.correct_jumps(x).jumps).tolist()
    [[3, 40]]
    """
    x, threshold = as_panel(x), as_setting(threshold, "threshold", 0, jnp.inf)
    min_series = None if min_series is None else as_count(min_series, "min_series", 1)
    if model is None:
        return _correct(x, threshold, min_series)
    slots = as_count(max_jumps, "max_jumps", 1)
    found = detect(x, model, ["AO"], threshold[..., None], max_outliers=slots)
    return _from_outliers(x, found.index, found.size, found.tstat, found.status, min_series)


@compiled("min_series")
def _correct(x: Array, threshold: Array, min_series: int | None) -> Correction:
    one = partial(correct_panel, min_series=min_series)
    return map_panels(one, x, (threshold.astype(x.dtype), 0))


def correct_panel(x: Array, threshold: Array, min_series: int | None = None) -> Correction:
    """Correct one panel under white noise."""
    seen = jnp.isfinite(x)
    lengths, given = seen.sum(1), jnp.where(seen, x, 0)
    median = _median(given, seen)[:, None]
    deviations = jnp.where(seen, given - median, 0)
    scale = _scale(jnp.abs(deviations), seen)
    status = jax.vmap(_status)(jnp.isinf(x).any(1), lengths, scale == 0)
    tstat = deviations / jnp.where(scale > 0, scale, 1)[:, None]
    jumped = (jnp.abs(tstat) >= threshold) & (status == Status.OK)[:, None]
    return Correction(
        cleaned=jnp.where(jumped, median, x),
        jumps=jnp.where(jumped, deviations, 0),
        tstat=jnp.where(jumped, tstat, 0),
        common=common_dates(jumped, seen, min_series),
        status=status,
    )


def _status(is_infinite: Array, length: Array, is_constant: Array) -> Array:
    return first_failure(
        (Status.INFINITE, is_infinite),
        (Status.ALL_MISSING, length == 0),
        (Status.TOO_SHORT, length < _FEWEST_VALUES),
        (Status.CONSTANT, is_constant),
    )


def _median(values: Array, counted: Array) -> Array:
    """Find each row's middle values bit by bit, which is faster than XLA's sort."""
    bits = 8 * values.dtype.itemsize
    integers, lowest = jnp.dtype(f"int{bits}"), -(2 ** (bits - 1))
    codes = lax.bitcast_convert_type(lax.stop_gradient(values), integers)
    codes = jnp.where(counted, jnp.where(codes < 0, lowest - codes, codes), -lowest - 1)
    count = counted.sum(1, keepdims=True)

    def below(bound: Array) -> Array:
        return jnp.sum(codes < bound, 1, dtype=jnp.int32, keepdims=True)

    def try_bit(place: Array, low: Array) -> Array:
        # The first step overflows from the lowest integer to zero, as it should.
        higher = low + (jnp.ones((), integers) << (bits - 1 - place).astype(integers))
        return jnp.where(below(higher) <= (count - 1) // 2, higher, low)

    lower = lax.fori_loop(0, bits, try_bit, jnp.full(count.shape, lowest, integers))
    following = jnp.min(jnp.where(codes > lower, codes, -lowest - 1), 1, keepdims=True)
    upper = jnp.where(below(following) > count // 2, lower, following)
    low, high = (jnp.max(jnp.where(codes == code, values, -jnp.inf), 1) for code in (lower, upper))
    return jnp.where(count[:, 0] > 0, low / 2 + high / 2, 0)


def _scale(distances: Array, seen: Array) -> Array:
    """A pegged or rounded series has a median absolute deviation of zero, or nearly."""
    moved, lengths = distances > 0, seen.sum(1)
    is_tied = lengths - moved.sum(1) > jnp.maximum(_MOST_TIES * lengths, 1)
    robust = _DEVIATIONS_PER_MAD * _median(distances, jnp.where(is_tied[:, None], moved, seen))
    # A few moves cannot give a scale for themselves, so the standard deviation takes over.
    is_sparse = is_tied & moved.any(1) & (moved.sum(1) < _FEWEST_VALUES)

    def with_deviations() -> Array:
        unit = lax.stop_gradient(jnp.where(is_sparse, distances.max(1), 1))
        squares = jnp.sum((is_sparse[:, None] * distances / unit[:, None]) ** 2, 1)
        return jnp.where(
            is_sparse,
            unit * jnp.sqrt(jnp.where(is_sparse, squares / jnp.maximum(lengths, 1), 1)),
            robust,
        )

    return replace_if(is_sparse.any(), with_deviations, robust)


def common_dates(jumped: Array, seen: Array, min_series: int | None) -> Bool[Array, " time"]:
    """Tell at which dates more series jump than chance explains, or at least `min_series`."""
    jumps, series = jumped.sum(0, dtype=jnp.float32), seen.sum(0, dtype=jnp.float32)
    if min_series is not None:
        return jumps >= min_series
    enough = jumps >= jnp.clip(jnp.sum(seen.any(1)), 2, _FEWEST_SERIES)
    common = jnp.zeros(len(jumps), bool)
    # The rate of independent jumps comes from the other dates, so the two are found in turns.
    for _ in range(3):
        rate = jnp.sum(jumps * ~common) / jnp.maximum(jnp.sum(series * ~common), 1)
        chance = gammainc(jnp.maximum(jumps, 1), rate * series)  # Poisson's upper tail
        common = enough & (chance * jnp.sum(series > 0) < _CHANCE_OF_COINCIDENCE)
    return common


@compiled("min_series")
def _from_outliers(
    x: Array, index: Array, size: Array, tstat: Array, status: Array, min_series: int | None
) -> Correction:
    def one(x: Array, index: Array, size: Array, tstat: Array, status: Array) -> Correction:
        rows, zeros = jnp.arange(len(x))[:, None], jnp.zeros_like(x)
        jumps, tstat = (
            zeros.at[rows, index].add(jnp.where(index >= 0, slots, 0)) for slots in (size, tstat)
        )
        common = common_dates(jumps != 0, jnp.isfinite(x), min_series)
        return Correction(x - jumps, jumps, tstat, common, status)

    return map_panels(one, x, (index, 2), (size, 2), (tstat, 2), (status, 1))


@dataclass(frozen=True)
class JumpBounds:
    """The largest order of size that uncorrected jumps may have, in deviations of the noise.

    Attributes
    ----------
    factors
        ``√T``, for the factors' intervals at dates without a common jump (Theorem 1).
    loadings
        ``T / √N``, for the loadings' intervals (Theorem 1).
    common_date
        ``√N``, for the factors to be consistent at the date of a common jump (Corollary 1).
    count
        ``max(1, (T / N)^¼)``, for the information criteria (Theorem 2).
    """

    factors: float
    loadings: float
    common_date: float
    count: float


def jump_bounds(series: int, dates: int) -> JumpBounds:
    """Return how large rare jumps can be before they distort a panel of this shape.

    These are Yamamoto's (2015) asymptotic rates, so they give an order of magnitude.

    Examples
    --------
    >>> from jaxts import factor
    >>> factor.jump_bounds(25, 400)
    JumpBounds(factors=20.0, loadings=80.0, common_date=5.0, count=2.0)
    """
    width, length = as_count(series, "series", 1), as_count(dates, "dates", 1)
    return JumpBounds(
        length**0.5, length / width**0.5, width**0.5, max(1.0, (length / width) ** 0.25)
    )
