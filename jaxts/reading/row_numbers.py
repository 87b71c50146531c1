"""Recognising a column that only counts the rows."""

import numpy as np

from jaxts.reading.columns import Column
from jaxts.reading.vocabulary import ROW_NUMBER_NAME, spelling

# With this many rows, a first column that runs 1, 2, 3 is no series, whatever its name.
_ROWS_BEYOND_CHANCE = 12


def counts_rows(column: Column, least: int = 4) -> bool:
    """Tell whether a column holds at least `least` consecutive integers, in any order."""
    if column.floats is None:
        return False
    numbers = column.floats[~np.isnan(column.floats)]
    if len(numbers) < max(least, 0.9 * len(column)) or not np.isfinite(numbers).all():
        return False
    if numbers[0] % 1 or numbers.max() != numbers.min() + len(numbers) - 1:
        return False
    return bool((np.diff(np.sort(numbers)) == 1).all())


def is_row_numbers(column: Column, is_first_in_file: bool) -> bool:
    """Tell whether a column beside the times and values numbers the rows from 0 or 1."""
    is_named_so = ROW_NUMBER_NAME.fullmatch(spelling(column.name)) is not None
    if not is_named_so and not is_first_in_file:
        return False
    is_counter = counts_rows(column, 2 if is_named_so else _ROWS_BEYOND_CHANCE)
    return is_counter and column.floats is not None and np.nanmin(column.floats) in (0, 1)
