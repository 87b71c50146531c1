"""Reading files and frames of series as people save them.

A file's bytes (`sources`) become a grid of text (`delimited`, `workbook`) in which `table_finder`
finds the table; frames, Parquet and JSON are tables already. `layout` gives each column a role,
and `assembly` reads the times and numbers and puts each series on its calendar.

This package is internal. Other packages import only the names below, which load on first use so
that the command's help does not wait for NumPy or pandas.
"""

# ruff: noqa: F401
from typing import TYPE_CHECKING

from jaxts.core.lazy import on_first_use

if TYPE_CHECKING:
    from jaxts.reading.calendars import weekday
    from jaxts.reading.dates import DAY, MONTH, TIMESTAMP, YEAR, format_time, format_times
    from jaxts.reading.decoding import as_utf8
    from jaxts.reading.errors import SeriesWarning, TableError
    from jaxts.reading.files import read_collection
    from jaxts.reading.frames import as_pandas, load, read, values_table
    from jaxts.reading.frequency import EVERY_DAY, MICROSECONDS_PER_DAY, Frequency, stored_frequency
    from jaxts.reading.options import ReadOptions
    from jaxts.reading.other_libraries import is_table
    from jaxts.reading.remarks import Remarks
    from jaxts.reading.separators import find_separator, split_rows
    from jaxts.reading.series import Collection, Series
    from jaxts.reading.text import guard_formula, listed, printable, quoted
    from jaxts.reading.times import named_span, parse_times
else:
    __getattr__ = on_first_use(
        __name__,
        {
            "calendars": ["weekday"],
            "dates": ["DAY", "MONTH", "TIMESTAMP", "YEAR", "format_time", "format_times"],
            "decoding": ["as_utf8"],
            "errors": ["SeriesWarning", "TableError"],
            "files": ["read_collection"],
            "frames": ["as_pandas", "load", "read", "values_table"],
            "frequency": ["EVERY_DAY", "Frequency", "MICROSECONDS_PER_DAY", "stored_frequency"],
            "options": ["ReadOptions"],
            "other_libraries": ["is_table"],
            "remarks": ["Remarks"],
            "separators": ["find_separator", "split_rows"],
            "series": ["Collection", "Series"],
            "text": ["guard_formula", "listed", "printable", "quoted"],
            "times": ["named_span", "parse_times"],
        },
    )
