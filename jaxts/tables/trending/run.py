"""Running each series through its filter, and putting the result on its calendar."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from jaxts.core import Status
from jaxts.reading import Frequency, Series, weekday
from jaxts.tables.runner import Progress, Task, run
from jaxts.tables.trending.blocks import trend_task
from jaxts.tables.trending.saved_filters import SeriesFilter


@dataclass(frozen=True)
class Trend:
    """One series' result on its full calendar. The filter ran over the values at `slots`."""

    series: Series
    filter: SeriesFilter | None
    status: Status
    slots: NDArray[np.intp]
    values: NDArray[np.float64]
    turning_points: NDArray[np.int64]

    @property
    def is_processed(self) -> bool:
        """Whether any date has a trend."""
        return bool(np.isfinite(self.values).any())


def run_filters(
    every: Sequence[Series], chosen: Sequence[SeriesFilter | None], progress: Progress
) -> list[Trend]:
    """Return the trend of each series."""

    def task(result: Trend) -> Task | Status:
        one, values = result.filter, result.series.values[result.slots]
        if not (one and one.design and len(values)):
            return result.status
        # A value with no logarithm becomes a gap: failing the series would undo its earlier trend.
        values = np.log(np.where(values > 0, values, np.nan)) if one.is_log else values
        # One more value, whose trend is dropped, so that a gap at the end is filled like any other.
        return trend_task(np.append(values, 0.0), one.design)

    results = list(map(_empty_trend, every, chosen))
    for result, outcome in zip(results, run(list(map(task, results)), progress), strict=True):
        if result.filter and not isinstance(outcome, Status):
            trend, turning_points = (part[: len(result.slots)] for part in outcome)
            with np.errstate(over="ignore"):
                result.values[result.slots] = np.exp(trend) if result.filter.is_log else trend
            result.turning_points[result.slots] = turning_points
    return results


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


def _empty_trend(series: Series, one: SeriesFilter | None) -> Trend:
    slots = slots_at(series, one.frequency) if one else None
    if one and not one.design:
        status = one.status
    elif one is None or slots is None:
        status = Status.BAD_SETTING
    else:
        status = one.status if len(slots) else Status.ALL_MISSING
    slots = np.empty(0, np.intp) if slots is None else slots
    count = len(series.values)
    values = np.full(count, np.nan)
    if status == Status.CONSTANT and len(slots):
        # Any filter gives a constant back, until the series first moves.
        level, given = series.values[slots[0]], series.values[slots]
        values[slots[np.logical_and.accumulate((given == level) | np.isnan(given))]] = level
    return Trend(series, one, status, slots, values, np.zeros(count, np.int64))
