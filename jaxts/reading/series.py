"""The form that every source is read into and every job works on."""

from collections.abc import Hashable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jaxts.reading.calendars import weekday, working_week
from jaxts.reading.frequency import Frequency

# With fewer values than this, a pattern in the missing ones may be chance.
_VALUES_THAT_SET_A_PATTERN = 8


@dataclass(frozen=True)
class Series:
    """One series on its full calendar, with NaN where a value is missing or its date was absent."""

    name: Hashable
    frequency: Frequency
    dates: NDArray[Any]
    values: NDArray[np.float64]
    regressors: NDArray[np.float64] | None = None
    """One row for each column that the caller named, on the same calendar."""
    attributes: Mapping[str, str] = field(default_factory=dict)
    """What metadata rows or label columns say of the series, by their labels in lower case."""

    @property
    def observations(self) -> int:
        """The number of values that are not missing."""
        return int(np.count_nonzero(~np.isnan(self.values)))

    def in_use(self) -> tuple[NDArray[np.intp], Frequency]:
        """Return the slots that a model should see, and their frequency.

        These leave out the missing values at both ends, and those that only reflect a finer
        calendar: the weekends of a business series, or the months between a quarterly one's values.
        """
        seen = np.flatnonzero(~np.isnan(self.values))
        if not seen.size:
            return seen, self.frequency
        slots = np.arange(seen[0], seen[-1] + 1)
        if len(seen) == len(slots) or len(seen) < _VALUES_THAT_SET_A_PATTERN:
            return slots, self.frequency
        stride = int(np.gcd.reduce(np.diff(seen)))
        if (self.frequency.unit, self.frequency.step) == ("day", 1):
            if not (np.diff(self.dates[seen]) % np.timedelta64(7, "D")).any():
                days = (self.dates[seen[0] + stride] - self.dates[seen[0]]) // np.timedelta64(
                    1, "D"
                )
                return slots[::stride], Frequency("day", int(days))
            if stride == 1:
                weekdays = working_week(self.dates[seen])
                is_open = np.array(weekdays)[weekday(self.dates[slots])]
                return slots[is_open], replace(self.frequency, weekdays=weekdays)
        return slots[::stride], Frequency(self.frequency.unit, self.frequency.step * stride)


@dataclass(frozen=True)
class Collection:
    """The series of one table.

    With a time `zone`, series finer than daily hold UTC instants and the others local dates.
    """

    series: Sequence[Series]
    zone: Any = None
    notes: tuple[str, ...] = ()
    """How the source was read, such as "decimal commas", where it was not plain."""

    def names(self, counts: Sequence[int] | int = 1) -> pd.Index:
        """Return a ``unique_id`` column that repeats each name `counts` times."""
        return pd.Index([series.name for series in self.series], tupleize_cols=False).repeat(counts)

    def long_table(
        self, slots: Sequence[NDArray[np.intp]] | None = None, **columns: Sequence[NDArray[Any]]
    ) -> pd.DataFrame:
        """Stack one array per series into each column, after the names and the dates at `slots`."""
        dates = [series.dates for series in self.series]
        if slots is not None:
            dates = [every[chosen] for every, chosen in zip(dates, slots, strict=True)]
        counts = [len(part) for part in dates]
        # Repeating the names takes as long as all the rest, and needs no lock on Python.
        with ThreadPoolExecutor(1) as pool:
            names = pool.submit(self.names, counts)
            ds = pd.Index(np.concatenate(dates), copy=False)
            stacked = {name: np.concatenate(parts) for name, parts in columns.items()}
        if self.zone is not None:
            is_utc = [series.frequency.unit == "microsecond" for series in self.series]
            local = ds.tz_localize(
                self.zone, ambiguous=np.ones(len(ds), bool), nonexistent="shift_forward"
            )
            instants = ds.tz_localize("UTC").tz_convert(self.zone)
            ds = instants.where(np.repeat(is_utc, counts), local)
        return pd.DataFrame({"unique_id": names.result(), "ds": ds, **stacked}, copy=False)
