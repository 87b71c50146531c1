"""How the jobs warn, and what they say of a status."""

import inspect
import warnings
from collections.abc import Iterable

import numpy as np

from jaxts.core import Status
from jaxts.reading import Series, SeriesWarning, format_time, quoted


def warn(message: str, category: type[Warning] = SeriesWarning) -> None:
    """Warn at the line that called the job."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("jaxts.tables."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_about(series: Series, remarks: Iterable[str]) -> None:
    """Issue each remark under the series' name."""
    for remark in remarks:
        warn(f"series {quoted(series.name)}: {remark}")


def status_remark(series: Series, status: Status) -> str:
    """Say what a status other than OK means for this series, and which value caused it, if any."""
    culprit = ""
    if status in (Status.NOT_POSITIVE, Status.INFINITE):
        values = series.values
        slot = np.argmax(np.isinf(values) if status == Status.INFINITE else values <= 0)
        culprit = f": {values[slot]:g} at {format_time(series.dates[slot])}"
    return f"{status.message} ({status.name}{culprit})"
