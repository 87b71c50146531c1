"""Sizes past which reading stops, so that a wrong file fails before it fills the memory."""

from jaxts.reading.errors import TableError

BYTES = 2**30
"""Of a file, and of its contents once unpacked."""
CELLS = 200_000_000
"""Of a table: its rows times its widest row."""
SHEET_CELLS = 50_000_000
"""Of a workbook's sheet, which is held in a much larger form."""
COLUMNS = 200_000
SERIES_PERIODS = 10_000_000
TOTAL_PERIODS = 200_000_000
"""Of all series together, with the absent dates that their calendars imply."""


def check(count: int, limit: int, unit: str, cure: str = "split it into smaller files") -> None:
    """Refuse a `count` above its `limit`."""
    if count > limit:
        raise TableError(f"it is over the limit of {limit:,} {unit}; {cure}")
