"""What the trend job warns of, worded to follow a series' name."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from jaxts.core import Status
from jaxts.reading import Series, format_time, quoted
from jaxts.tables.remarks import status_remark
from jaxts.tables.trending.design import Settings
from jaxts.tables.trending.run import Trend, slots_at
from jaxts.tables.trending.saved_filters import SeriesFilter


def on_design(
    series: Series, known: Series, one: SeriesFilter, settings: Settings
) -> Iterator[str]:
    """Say why a filter could not be designed from the `known` values, or deserves a look."""
    status, options, count = one.status, settings.options, known.observations
    if status == Status.ALL_MISSING and series.observations:
        yield f"it starts after the last date to fit on; choose a later date ({status.name})"
    elif status != Status.OK:
        span = "up to the last date to fit on, " if count < series.observations else ""
        yield span + status_remark(known, status)
    if not one.design:
        return
    period = one.frequency.period
    if options.drops_season(period, count):
        handling = "may be partly left" if settings.method == "auto" else "is left"
        yield (
            f"its {count} values to fit on are too few for a season of {period}, so a seasonal "
            f"pattern {handling} in the trend"
        )
    if settings.cutoff is not None and 1 < (options.period or period) >= settings.cutoff:
        yield (
            f"the cut-off of {one.cutoff:g} periods lets a season of {options.period or period} "
            "into the trend; choose a longer one if the series is seasonal"
        )
    if period == 1 and options.period is None and settings.cutoff is None:
        yield (
            f"it has no seasonal period, so its trend keeps cycles of over {one.cutoff:g} periods; "
            "give the cut-off or the period to change that"
        )


def on_saved_filter(
    series: Series, one: SeriesFilter | None, saved: Mapping[str, SeriesFilter]
) -> Iterator[str]:
    """Say why the saved filters do not serve a series, or which other series' filter does."""
    if one is None:
        yield "no filter is saved under its name; design the filters again with this series"
    elif not one.design:
        yield f"no filter could be designed when the file was saved ({one.status.name})"
    elif slots_at(series, one.frequency) is None:
        yield f"it is {series.frequency} and its filter is {one.frequency}; design another"
    elif not series.observations:
        yield status_remark(series, Status.ALL_MISSING)
    elif str(series.name) not in saved:
        yield f"it gets the only saved filter, which is that of {quoted(next(iter(saved)))}"


def on_values(result: Trend) -> Iterator[str]:
    """Say which values a filter could not use."""
    series, one = result.series, result.filter
    if not (one and one.design and len(result.slots)):
        return
    values = series.values
    is_due = np.isin(np.arange(len(values)), result.slots)
    forecast = "forecasts from the earlier values stand in"
    if (missing := is_due & np.isnan(values)).any():
        yield f"it has no value at {_dates(series, missing)}; {forecast}"
    if (infinite := is_due & np.isinf(values)).any():
        yield f"it is infinite at {_dates(series, infinite)}; {forecast}"
    if one.is_log and (low := is_due & ~infinite & (values <= 0)).any():
        yield f"its filter takes logs, but it is not positive at {_dates(series, low)}; {forecast}"
    if (between := ~is_due & ~np.isnan(values)).any():
        yield f"its filter is {one.frequency}, which leaves out {_dates(series, between)}"


def _dates(series: Series, marked: NDArray[np.bool_]) -> str:
    first, others = format_time(series.dates[marked.argmax()]), int(marked.sum()) - 1
    return first + (f" and {others:,} later date{'s' * (others > 1)}" if others else "")
