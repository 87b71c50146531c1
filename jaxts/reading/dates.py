"""The type in which times are held, and writing them as text."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# Microseconds reach every year that can be written; nanoseconds stop at 1677.
TIMESTAMP = np.dtype("datetime64[us]")
# NumPy deprecates adding bare numbers to dates.
DAY, MONTH, YEAR = (np.timedelta64(1, unit) for unit in ("D", "M", "Y"))


def format_times(times: NDArray[Any], with_clock: bool = False) -> list[str]:
    """Write times in ISO form, all with the least precision that loses nothing."""
    if times.dtype.kind != "M":
        return [str(time) for time in times.tolist()]
    units = ("s", "us") if with_clock else ("D", "s", "us")
    unit = next(unit for unit in units if (times.astype(f"M8[{unit}]") == times).all())
    return times.astype(f"M8[{unit}]").astype(str).tolist()


def format_time(time: Any) -> str:
    """Write one time for a message."""
    return format_times(np.array([time]))[0]
