"""Reading files and frames of series as people save them.

A file's bytes (`sources`) become a grid of text (`delimited`, `workbook`) in which `table_finder`
finds the table; frames, Parquet and JSON are tables already. `layout` gives each column a role,
and `assembly` reads the times and numbers and puts each series on its calendar.
"""

from jaxts.tables.reading.files import read_collection
from jaxts.tables.reading.options import ReadOptions
from jaxts.tables.reading.read_job import read, values_table

__all__ = ["ReadOptions", "read", "read_collection", "values_table"]
