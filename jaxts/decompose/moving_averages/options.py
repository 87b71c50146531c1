"""Checks on the options of `x11`, made before anything is compiled."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxts.core.arguments import as_choice, as_count, as_setting
from jaxts.decompose.moving_averages.modes import Mode
from jaxts.decompose.moving_averages.passes import Method
from jaxts.decompose.moving_averages.seasonal_weights import LENGTHS

_LONGEST_TREND = 101


def as_method(period: Any, mode: Any, seasonal_filter: Any, trend_length: Any) -> Method:
    """Check the settings that are compiled in."""
    period = as_count(period, "period")
    if period not in (4, 12):
        raise ValueError(f"period is {period}; X-11 takes 12 for months or 4 for quarters")
    as_choice(mode, "mode", [member.value for member in Mode])
    as_choice(seasonal_filter, "seasonal_filter", ["auto", *LENGTHS])
    if isinstance(trend_length, str) and trend_length == "auto":
        trend_length = None
    else:
        odd = range(5, _LONGEST_TREND + 1, 2)
        if isinstance(trend_length, str) or as_count(trend_length, "trend_length") not in odd:
            raise ValueError(
                f"trend_length is {trend_length!r}; pass 'auto' or an odd number from 5 to "
                f"{_LONGEST_TREND}, such as 13"
            )
        trend_length = int(trend_length)
    return Method(period, Mode(mode), LENGTHS.get(seasonal_filter), trend_length)


def as_limits(sigma_limits: Any, dtype: jnp.dtype) -> Float[Array, "*batch 2"]:
    """Return the sigma limits as an array. Traced ones are checked later, series by series."""
    traced = _is_traced(sigma_limits)
    limits = as_setting(
        jnp.asarray(sigma_limits) if traced else sigma_limits, "sigma_limits", 0, np.inf
    )
    if limits.shape[-1:] != (2,) or not (traced or np.all(np.diff(sigma_limits) > 0)):
        raise ValueError(
            f"sigma_limits is {sigma_limits}; pass a lower and a higher limit, such as "
            "(1.5, 2.5), or None to keep extreme values"
        )
    return limits.astype(dtype)


def as_seasons(first_season: Any, period: int) -> Int[Array, "*batch"]:
    """Return the seasons as integers. Traced ones are checked later, series by series."""
    traced = _is_traced(first_season)
    seasons = jnp.asarray(first_season) if traced else np.asarray(first_season)
    advice = f"pass whole numbers from 0, for the first season of the year, to {period - 1}"
    if seasons.dtype.kind not in "iu":
        raise TypeError(f"first_season has type {seasons.dtype}; {advice}")
    if not traced and np.any((seasons < 0) | (seasons >= period)):
        raise ValueError(f"first_season is {first_season}; {advice}")
    return seasons.astype(np.int32)  # type: ignore[return-value]


def _is_traced(value: Any) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(value))
