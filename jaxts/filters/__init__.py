"""Linear filters, their responses, and the target signals that real-time filters estimate."""

from jaxts.filters.application import apply, impulse_response
from jaxts.filters.building import compose, finite, is_stable, recursive
from jaxts.filters.frequency import amplitude, phase, response, time_shift
from jaxts.filters.linear import Finite, Multivariate, Recursive
from jaxts.filters.storage import load, load_metadata, save
from jaxts.filters.targets import (
    band_pass,
    forecast,
    henderson,
    hodrick_prescott,
    ideal_trend,
    low_pass,
    seasonal_adjustment,
    truncate,
)

__all__ = [
    "Finite",
    "Multivariate",
    "Recursive",
    "amplitude",
    "apply",
    "band_pass",
    "compose",
    "finite",
    "forecast",
    "henderson",
    "hodrick_prescott",
    "ideal_trend",
    "impulse_response",
    "is_stable",
    "load",
    "load_metadata",
    "low_pass",
    "phase",
    "recursive",
    "response",
    "save",
    "seasonal_adjustment",
    "time_shift",
    "truncate",
]
