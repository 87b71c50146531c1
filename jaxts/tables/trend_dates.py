"""Which of a series' dates a trend is designed on, and which it runs over."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jaxts.tables.calendars import weekday
from jaxts.tables.dates import parse_times
from jaxts.tables.errors import TableError
from jaxts.tables.frequency import Frequency
from jaxts.tables.series import Collection, Series
from jaxts.tables.text import quoted


def known_until(collection: Collection, date: Any) -> list[Series]:
    """Return each series without its values after `date`. None leaves them whole."""
    if date is None:
        return list(collection.series)
    local: Any
    instant: Any
    if collection.series[0].dates.dtype.kind == "M":
        local, instant = _moment(date, collection.zone)
    else:
        local = instant = _period_number(date)
    known = []
    for series in collection.series:
        last = instant if series.frequency.unit == "microsecond" else local
        known.append(replace(series, values=np.where(series.dates <= last, series.values, np.nan)))
    return known


def slots_at(series: Series, frequency: Frequency) -> NDArray[np.intp] | None:
    """Return the slots from a series' first value to its last, at `frequency`.

    The result is None if the series' calendar lacks dates that this frequency has.
    `Series.in_use` would infer the frequency from all values, and so let later ones change it.
    """
    own, seen = series.frequency, np.flatnonzero(~np.isnan(series.values))
    if own.unit != frequency.unit or frequency.step % own.step:
        return None
    if not seen.size:
        return seen
    slots = np.arange(seen[0], seen[-1] + 1)
    if own.unit != "day":
        return slots[:: frequency.step // own.step]
    if frequency.step == 1 and np.any(np.greater(frequency.weekdays, own.weekdays)):
        return None
    dates = series.dates[slots].astype("M8[D]")
    is_due = (dates - dates[0]).astype(int) % frequency.step == 0
    return slots[is_due & np.array(frequency.weekdays)[weekday(dates)]]


def _period_number(date: Any) -> int:
    try:
        return int(str(date).removesuffix(".0"))
    except ValueError:
        raise ValueError(
            f"the last date to fit on is {quoted(date)}, but the data number their periods; pass "
            "a whole number"
        ) from None


def _moment(date: Any, zone: Any) -> tuple[np.datetime64, np.datetime64]:
    """Return a date as the local clock shows it, and in UTC."""
    try:
        times = parse_times(pd.Series([str(date) if np.isscalar(date) else date]))
    except TableError:
        times = None
    if times is None or times.local.dtype.kind != "M":
        raise ValueError(
            f"the last date to fit on is {quoted(date)}; write it like 2019-12, 2019-Q4 or "
            "2019-12-31"
        )
    local = times.local[0]
    if zone is None:
        return local, local
    if times.utc is not None:
        return local, times.utc[0]
    zoned = pd.Timestamp(local).tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    return local, zoned.tz_convert(None).to_datetime64()
