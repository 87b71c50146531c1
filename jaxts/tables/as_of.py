"""The series of a table as they were known at a date."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jaxts.reading import MONTH, Collection, Series, TableError, named_span, parse_times, quoted


def known_until(collection: Collection, date: Any) -> list[Series]:
    """Return each series without the periods that end after `date`. None leaves them whole.

    A year, quarter or month counts to its end. A period's first day, which is its label in every
    table, names the whole period.
    """
    if date is None:
        return list(collection.series)

    def only(series: Series, is_known: NDArray[np.bool_]) -> Series:
        return replace(series, values=np.where(is_known, series.values, np.nan))

    if collection.series[0].dates.dtype.kind != "M":
        return [only(one, one.dates <= _period_number(date)) for one in collection.series]
    start, instant = _moment(date, collection.zone)
    span = named_span(str(date).strip())
    is_months = np.datetime_data(span.dtype)[0] == "M"
    end = (start.astype("M8[M]") if is_months else start) + span
    end_instant = _moment(pd.Timestamp(end), collection.zone)[1] if span else instant

    def is_known(series: Series) -> NDArray[np.bool_]:
        dates, frequency = series.dates, series.frequency
        if frequency.unit == "month":
            return (dates == start) | (dates.astype("M8[M]") + frequency.step * MONTH <= end)
        if frequency.unit == "microsecond":
            return (dates == instant) | (dates < end_instant)
        return (dates == start) | (dates < end)

    return [only(one, is_known(one)) for one in collection.series]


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
