"""Turning points: in the final trend, in real time, and the one against the other (chapter 8)."""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from jaxts.core.arguments import as_floats, as_series
from jaxts.core.backend.compiler import compiled
from jaxts.core.polynomial import shifted
from jaxts.core.records import record


@record
class TurningScore:
    """How well signals caught the turning points of a final trend.

    Attributes
    ----------
    delay
        The mean number of dates by which a detected turn was signalled later than hindsight could
        have: 0 is a signal on the date after the extremum, and less is an early one. It is NaN if
        none was detected.
    turns, detected
        The number of final turning points, and of those that were signalled before the next one.
    false_alarms
        The number of other signals.
    dates
        The number of dates at which the direction of the final trend is known.
    """

    delay: Float[Array, "*batch"]
    turns: Int[Array, "*batch"]
    detected: Int[Array, "*batch"]
    false_alarms: Int[Array, "*batch"]
    dates: Int[Array, "*batch"]


def turning_points(trend: ArrayLike) -> Int[Array, "*batch time"]:
    """Mark the peaks of a trend with 1 and its troughs with -1 (Wildi, section 5.4).

    On a flat top or bottom the last date is marked. The two ends are never marked.

    Examples
    --------
    >>> from jaxts import dfa
    >>> print(dfa.turning_points([1, 2, 3, 2, 1, 2]))
    [ 0  0  1  0 -1  0]
    """
    return shifted(real_time_turning_points(trend), -1)


def real_time_turning_points(
    trend: ArrayLike, previous: ArrayLike | None = None
) -> Int[Array, "*batch time"]:
    """Mark the dates at which a trend's newest increment changes sign: 1 if it turns down, else -1.

    A mark depends on no later value. `trend` holds the estimates for each date as made on that
    date. `previous` holds, on each date, the estimate then made for the date before, such as lag 1
    of a composed filter. By default that is the earlier value of `trend`, unrevised.

    Examples
    --------
    >>> from jaxts import dfa
    >>> print(dfa.real_time_turning_points([1, 2, 3, 2, 1, 2]))
    [ 0  0  0  1  0 -1]
    """
    trend = as_series(trend)
    if previous is None:
        return _signals(_increments(trend))
    return _signals(trend - _like(previous, "previous", trend))


def score_turning_points(signals: ArrayLike, final: ArrayLike) -> TurningScore:
    """Compare the marks of `real_time_turning_points` with the turning points of a final trend.

    A turn is detected by the signal that set the real-time direction, at the first date of the new
    phase on which that direction is right. An early signal counts only if it came in the phase just
    before. Only dates at which `final` is not NaN are scored, so mask it to choose a span.

    Examples
    --------
    >>> from jaxts import dfa
    >>> score = dfa.score_turning_points([0, 0, 0, 0, 1, -1, 1], [1, 2, 3, 2, 1, 0, -1])
    >>> print(score.turns, score.detected, score.delay, score.false_alarms)
    1 1 1.0 2
    """
    final = as_series(final)
    return _score(*jnp.broadcast_arrays(_like(signals, "signals", final), final))


def _like(value: ArrayLike, name: str, trend: Array) -> Array:
    array = as_floats(value, name).astype(trend.dtype)
    fits = all(
        a == b or 1 in (a, b) for a, b in zip(array.shape[::-1], trend.shape[::-1], strict=False)
    )
    if array.shape[-1:] != trend.shape[-1:] or not fits:
        raise ValueError(f"{name} has shape {array.shape}; pass the trend's shape, {trend.shape}")
    return array


@compiled()
def _increments(trend: Array) -> Array:
    return jnp.diff(trend, prepend=jnp.nan)


@compiled()
def _signals(increments: Array) -> Array:
    moving = (increments > 0) | (increments < 0)
    # A flat stretch keeps the direction, and a missing value forgets it.
    latest = _latest(increments != 0)
    direction = _at(jnp.where(moving, jnp.sign(increments), 0).astype(jnp.int32), latest)
    return jnp.where(direction * shifted(direction, 1) < 0, -direction, 0)


@compiled()
def _score(signals: Array, final: Array) -> TurningScore:
    signals, increments = jnp.nan_to_num(signals), _increments(final)
    known, turns = ~jnp.isnan(increments), _signals(increments)
    signalled, turned = _latest(signals != 0), _latest(turns != 0)
    turned_before = _at(shifted(turned + 1, 1), turned) - 1
    right = known & (turned > _latest(~known)) & (_at(signals, signalled) == _at(turns, turned))
    right &= signalled >= turned_before
    detections = right & (shifted(_latest(right) + 1, 1) - 1 < turned)
    count = detections.sum(-1, dtype=jnp.int32)
    delays = jnp.where(detections, signalled - turned, 0).sum(-1).astype(final.dtype)

    # The span may open on a turn that was just missed. A signal that catches up is no false alarm.
    first = shifted(signalled + 1, 1) - 1 <= _latest(~known)
    excused = first & (turned <= _latest(~known)) & (signals * increments < 0)
    alarms = known & (signals != 0) & ~excused
    used = detections & _at(alarms, signalled)
    return TurningScore(
        delay=jnp.where(count > 0, delays / jnp.maximum(count, 1), jnp.nan),
        turns=jnp.sum(turns != 0, -1, dtype=jnp.int32),
        detected=count,
        false_alarms=alarms.sum(-1, dtype=jnp.int32) - used.sum(-1, dtype=jnp.int32),
        dates=known.sum(-1, dtype=jnp.int32),
    )


def _latest(flags: Bool[Array, "*batch time"]) -> Int[Array, "*batch time"]:
    """Return the last date so far that has the flag, or -1."""
    return lax.cummax(jnp.where(flags, jnp.arange(flags.shape[-1]), -1), flags.ndim - 1)


def _at(values: Array, dates: Array) -> Array:
    """Return the values at these dates, and zero at date -1."""
    taken = jnp.take_along_axis(values, jnp.maximum(dates, 0), -1)
    return jnp.where(dates >= 0, taken, jnp.zeros_like(taken))
