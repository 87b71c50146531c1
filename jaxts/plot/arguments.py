"""Telling apart the results that a plot may be given, and taking one series out of arrays."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jaxts.plot.long_tables import Rows, local_times
from jaxts.reading import is_table


def table_in(result: Any, attribute: str, *columns: str) -> Any:
    """Return the table with these columns that `result` is or holds as `attribute`, or None."""
    table: Any = result if is_table(result) else getattr(result, attribute, None)
    return table if is_table(table) and set(columns) <= set(table.columns) else None


def is_record(result: Any, *fields: str) -> bool:
    """Tell whether `result` is one of the array layer's, with these fields."""
    is_labelled = is_table(result) or isinstance(result, pd.Series)
    parts = (getattr(result, name, None) for name in fields)
    return not is_labelled and all(hasattr(part, "dtype") for part in parts)


def wrong_result(result: Any, wanted: str) -> TypeError:
    """Return the error for a result that a plot cannot draw."""
    return TypeError(f"this plot cannot draw that {type(result).__name__}; pass {wanted}")


def refuse_with_tables(**arguments: Any) -> None:
    """Refuse the arguments that only array results need."""
    for name, value in arguments.items():
        if value is not None:
            raise ValueError(f"{name} is only for array results, as tables hold it; leave it out")


def pick(array: Any, series: Any, rank: int = 1, argument: str = "series") -> NDArray[Any]:
    """Index the batch axes of an array whose last `rank` axes belong to one series.

    An array without batch axes is shared by all series.
    """
    values = np.asarray(array)
    if values.ndim < rank:
        raise ValueError(f"an array has the shape {values.shape}; pass one with a time axis")
    batch = values.shape[: values.ndim - rank]
    if not batch:
        return values
    if series is None and np.prod(batch) == 1:
        return values[(0,) * len(batch)]
    index = series if isinstance(series, tuple) else (series,)
    if len(index) != len(batch) or not all(
        isinstance(at, int | np.integer) and -size <= at < size
        for at, size in zip(index, batch, strict=True)
    ):
        example = 0 if len(batch) == 1 else (0,) * len(batch)
        raise ValueError(
            f"the batch has the shape {batch} and {argument} is {series!r}; pass the position of "
            f"one, such as {argument}={example}"
        )
    return values[index]


def rows_of_arrays(series: Hashable, times: Any, **arrays: Any) -> Rows:
    """Lay one series of each array out as a table's rows. An array that is None is all missing.

    Without `times`, the index of a pandas Series gives them, or else positions from 0.
    """
    rows = {
        name: pick(array, series).astype(np.float64)
        for name, array in arrays.items()
        if array is not None
    }
    lengths = {len(values) for values in rows.values()}
    if len(lengths) > 1:
        raise ValueError(
            f"the arrays have {' and '.join(map(str, sorted(lengths)))} periods; pass those that "
            "the result was made from"
        )
    (length,) = lengths
    if times is None:
        times = next((one.index for one in arrays.values() if isinstance(one, pd.Series)), None)
    missing = {name: np.full(length, np.nan) for name in arrays}
    return missing | rows | {"ds": times_for(times, length), "instant": np.arange(length)}


def times_for(times: Any, length: int) -> NDArray[Any]:
    """Check the caller's dates or numbers for a time axis. The default is positions from 0."""
    if times is None:
        return np.arange(length)
    try:
        converted = local_times(np.asarray(times) if hasattr(times, "device") else times)
    except (TypeError, ValueError):
        raise ValueError(
            "times holds neither dates nor numbers; pass one for each period"
        ) from None
    if len(converted) != length:
        raise ValueError(
            f"there are {len(converted)} times for {length} periods; pass one for each"
        )
    return converted
