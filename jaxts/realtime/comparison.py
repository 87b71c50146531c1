"""Scoring real-time estimates against the signal that hindsight gives (Wildi, 7.3 and 8)."""

from collections.abc import Mapping
from operator import itemgetter

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from jaxts import dfa, filters
from jaxts.core import Status
from jaxts.core.arguments import as_floats, as_series
from jaxts.core.backend.compiler import compiled
from jaxts.core.batch import map_series
from jaxts.core.failures import first_failure
from jaxts.core.polynomial import delay, starting_at
from jaxts.core.records import record
from jaxts.core.spectrum import fourier_transform, fourier_weights, magnitude, power, unit_phase
from jaxts.filters.linear import ranks
from jaxts.filters.transfer import in_precision
from jaxts.realtime.extension import check_target

_CHUNK = 256


@record
class Score:
    """How one method did on each series. Every field has the series' batch axes.

    Attributes
    ----------
    variance
        The mean squared revision (7.3).
    amplitude_part, delay_part
        The parts of `variance` that come from cycles of the wrong size and from cycles at the
        wrong time, as in (5.40). They are read from the Fourier transforms of the two estimates,
        so they need no filter, and are rough on a few dozen dates.
    turning_points
        How the marks of `dfa.real_time_turning_points` caught the final signal's turns.
    dates
        The number of dates that were scored.
    status
        A `jaxts.Status` code: `TOO_SHORT` if no date could be scored.
    """

    variance: Float[Array, "*batch"]
    amplitude_part: Float[Array, "*batch"]
    delay_part: Float[Array, "*batch"]
    turning_points: dfa.TurningScore
    dates: Int[Array, "*batch"]
    status: Int[Array, "*batch"]


def compare(
    estimates: Mapping[str, ArrayLike], y: ArrayLike, target: filters.Finite, start: ArrayLike = 0
) -> dict[str, Score]:
    """Score any real-time methods against `target` applied to the whole of ``y (..., T)``.

    All methods are scored on the same dates: those from `start` on at which each has an estimate
    and the target has every value that it needs.

    Parameters
    ----------
    estimates
        For each method's name, its estimate at each date as made on that date, ``(..., T)``.
    start
        The first date to score, for all series or for each. Pass the number of dates that the
        methods were designed on to score them out of sample.

    Examples
    --------
    >>> import numpy as np
    >>> from jaxts import filters, realtime
    >>> y = np.sin(np.arange(200) / 5)
    >>> mean_of_three = filters.finite([1 / 3, 1 / 3, 1 / 3], lead=1)
    >>> scores = realtime.compare({"late": np.roll(y, 2), "weak": y / 2}, y, mean_of_three, 10)
    >>> for name, score in scores.items():
    ...     share, turns = score.delay_part / score.variance, score.turning_points
    ...     print(f"{name}: {score.variance:.2f}, {share:.1f} from delay, {turns.delay} dates late")
    late: 0.08, 1.0 from delay, 2.0 dates late
    weak: 0.12, 0.0 from delay, 0.0 dates late
    """
    if not isinstance(estimates, Mapping) or not estimates:
        raise TypeError(
            "estimates must map each method's name to its estimates, as in "
            "{'auto': realtime.apply(design, y)}"
        )
    check_target(target)
    y = as_series(y)
    arrays = [as_floats(values, f"estimates[{name!r}]") for name, values in estimates.items()]
    for name, array in zip(estimates, arrays, strict=True):
        if array.shape[-1:] != y.shape[-1:]:
            raise ValueError(
                f"estimates[{name!r}] has shape {array.shape} and y has {y.shape}; pass an "
                "estimate for every date, with NaN where there is none"
            )
    arguments = in_precision((arrays, target, as_floats(start, "start")), y.dtype)
    return dict(zip(estimates, _compare(y, *arguments), strict=True))


@compiled()
def _compare(y: Array, estimates: list[Array], target: filters.Finite, start: Array) -> list[Score]:
    def one(y: Array, estimates: list[Array], target: filters.Finite, start: Array) -> list[Score]:
        final, stacked = filters.apply(target, y, start="missing"), jnp.stack(estimates)
        scored = jnp.isfinite(final) & jnp.isfinite(stacked).all(0) & (jnp.arange(len(y)) >= start)
        scores = jax.vmap(lambda estimate: _score(estimate, final, scored))(stacked)
        return [jax.tree.map(itemgetter(row), scores) for row in range(len(estimates))]

    memory = 64 * y.dtype.itemsize * y.shape[-1] * len(estimates)
    axes = 1, [1] * len(estimates), ranks(target), 0
    return map_series(one, (y, estimates, target, start), axes, memory, _CHUNK)


def _score(estimate: Array, final: Array, scored: Bool[Array, " time"]) -> Score:
    signals, count = dfa.real_time_turning_points(estimate), scored.sum(dtype=jnp.int32)
    turns = dfa.score_turning_points(signals, jnp.where(scored, final, jnp.nan))
    final = jnp.where(scored, final, 0)
    errors = jnp.where(scored, estimate, 0) - final
    variance = jnp.where(count > 0, jnp.sum(errors**2) / jnp.maximum(count, 1), jnp.nan)
    share = _amplitude_share(errors, final, scored)
    status = first_failure((Status.TOO_SHORT, count == 0))
    return Score(variance, share * variance, (1 - share) * variance, turns, count, status)


def _amplitude_share(errors: Array, final: Array, scored: Array) -> Float[Array, ""]:
    """Return ``Σ (|F + E| - |F|)² / Σ |E|²``, for the transforms of the signal and the errors.

    The signal is held level outside the scored dates, since a jump to zero would swamp its cycles.
    Its transform is then that of its steps over ``1 - exp(-iω)``, so E is multiplied by that too.
    """
    first, size = jnp.argmax(scored), len(scored)
    span = jnp.maximum(jnp.max(jnp.where(scored, jnp.arange(size) + 1, 0)) - first, 1)
    steps = jnp.where(scored & delay(scored, 1), final - delay(final, 1), 0)
    scale = lax.stop_gradient(jnp.maximum(jnp.abs(errors).max(), jnp.abs(steps).max()))

    def transform(x: Array) -> Array:
        # Twice the span, so that the two ends do not meet.
        moved = starting_at(x, first, 2 * size)
        return fourier_transform(moved / jnp.where(scale > 0, scale, 1), 2 * span)

    error, signal = jax.vmap(transform)(jnp.stack([errors, steps]))
    counts = fourier_weights(size + 1, 2 * span).astype(errors.dtype)
    angles = jnp.pi * jnp.arange(size + 1, dtype=errors.dtype) / span
    difference = jnp.where(counts > 0, 1 - unit_phase(angles), 1)
    change = magnitude(signal + difference * error) - magnitude(signal)
    # A mean error is left to delay: in the limit at frequency zero it is a lag behind the drift.
    total = jnp.sum(counts.at[0].set(1) * power(error))
    return jnp.sum(counts * change**2 / power(difference)) / jnp.where(total > 0, total, 1)
