"""Reading files of series as people save them."""

from jaxts.tables.reading.files import read, read_collection, values_table
from jaxts.tables.reading.options import ReadOptions

__all__ = ["ReadOptions", "read", "read_collection", "values_table"]
