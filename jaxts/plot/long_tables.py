"""Taking one series at a time out of a result's long table."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jaxts.reading import TIMESTAMP, as_pandas, quoted

Rows = dict[str, NDArray[Any]]
"""The columns of one series. ``ds`` is on the local clock, and ``instant`` never repeats."""

_NAMES_IN_MESSAGE = 5
# Beyond this, the length of an axis overflows.
_LARGEST_DRAWN = 1e300


class LongTable:
    """A table with ``unique_id`` and ``ds``, grouped once so that each look-up is quick."""

    def __init__(self, table: Any) -> None:
        frame = as_pandas(table)
        codes, names = pd.factorize(frame["unique_id"])
        self._columns = {
            name: _drawable(column) if column.dtype.kind == "f" else column.to_numpy()
            for name, column in frame.drop(columns=["unique_id", "ds"]).items()
        }
        self._columns |= {"ds": local_times(frame["ds"]), "instant": instants(frame["ds"])}
        order = np.lexsort((self._columns["instant"], codes))
        groups = np.split(order, np.cumsum(np.bincount(codes, minlength=len(names))))
        self._positions = dict(zip(names.tolist(), groups, strict=False))

    def rows(self, name: Hashable) -> Rows:
        """Return a series' rows in order of time. A name that is absent has none."""
        positions = self._positions.get(name, np.empty(0, np.intp))
        return {key: column[positions] for key, column in self._columns.items()}

    def choose(self, name: Hashable | None) -> Hashable:
        """Check a name that the caller gave. A table of one series needs none."""
        names = list(self._positions)
        if name is None and len(names) == 1:
            return names[0]
        if name in self._positions:
            return name
        if not names:
            raise ValueError("the table has no rows, so there is nothing to draw")
        problem = f"there are {len(names):,} series" if name is None else f"no series is {name!r}"
        examples = ", ".join(
            quoted(one) if isinstance(one, str) else str(one) for one in names[:_NAMES_IN_MESSAGE]
        )
        raise ValueError(f"{problem}; pass the name of one as series, such as {examples}")


def local_times(times: Any) -> NDArray[Any]:
    """Return dates as the local clock shows them, and numbers as they are."""
    index = pd.Index(times)
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if index.dtype.kind in "iuf":
        return index.to_numpy()
    return pd.DatetimeIndex(index).tz_localize(None).to_numpy().astype(TIMESTAMP)


def instants(times: pd.Series) -> NDArray[Any]:
    """Return times that rise steadily, also where the clocks go back."""
    has_zone = isinstance(times.dtype, pd.DatetimeTZDtype)
    return local_times(times.dt.tz_convert(None) if has_zone else times)


def _drawable(column: pd.Series) -> NDArray[np.float64]:
    values = column.to_numpy(np.float64, na_value=np.nan)
    return np.where(np.abs(values) <= _LARGEST_DRAWN, values, np.nan)
