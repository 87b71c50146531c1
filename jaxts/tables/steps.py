"""Dates after a series' last, and how many periods later a date is."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxts.reading import MONTH, Frequency


def dates_after(last: Any, frequency: Frequency, count: int) -> NDArray[Any]:
    """Return the next `count` dates of a calendar."""
    steps = frequency.step * np.arange(1, count + 1)
    if frequency.unit == "month":
        return (last.astype("M8[M]") + steps * MONTH).astype(last.dtype)
    if frequency.unit == "day":
        days = np.busday_offset(last.astype("M8[D]"), steps, "backward", frequency.weekdays)
        return days.astype(last.dtype)
    return last + (steps.astype("m8[us]") if frequency.unit == "microsecond" else steps)


def steps_after(last: Any, frequency: Frequency, dates: NDArray[Any]) -> NDArray[np.float64]:
    """Return how many periods after `last` each date lies, or NaN if it is on no period."""
    if frequency.unit == "month":
        return (dates.astype("M8[M]") - last.astype("M8[M]")).astype(float) // frequency.step
    if frequency.unit == "day":
        start, days = last.astype("M8[D]"), dates.astype("M8[D]")
        if frequency.step > 1:  # Holidays move weekly dates by a day or two.
            return np.round((days - start).astype(float) / frequency.step)
        is_open = np.is_busday(days, frequency.weekdays)
        return np.where(is_open, np.busday_count(start, days, frequency.weekdays), np.nan)
    distance = dates - last
    whole, rest = np.divmod(
        (distance.astype("m8[us]") if frequency.unit == "microsecond" else distance).astype(
            np.int64
        ),
        frequency.step,
    )
    return np.where(rest == 0, whole, np.nan)
