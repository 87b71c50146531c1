"""From pandas frames and Parquet files to tables."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from jaxts.reading import limits
from jaxts.reading.cell_kinds import Kind, is_period, kind_of
from jaxts.reading.columns import Column, Table
from jaxts.reading.errors import TableError
from jaxts.reading.grid import check_shape
from jaxts.reading.metadata import is_metadata_label, record_metadata

_MOST_METADATA_ROWS = 20


def table_of_frame(frame: pd.DataFrame, keeps_every_level: bool = False) -> Table:
    """Return a frame's index and columns. A level that only repeats a column is left out."""
    if 0 in frame.shape:
        raise TableError("the table is empty")
    rows = np.arange(len(frame))
    levels = [
        Column("" if name is None else name, pd.Series(frame.index.get_level_values(level)), rows)
        for level, name in enumerate(frame.index.names)
        if keeps_every_level or name is None or name not in frame.columns
    ]
    columns = [Column(name, _with_numpy_dates(cells), rows) for name, cells in frame.items()]
    table = Table(levels + columns, is_frame=True, has_row_labels=len(levels) == 1)
    return _without_metadata_rows(table)


def table_of_parquet(content: bytes) -> Table:
    """Read a Parquet file, with the index that pandas may have stored in it."""
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(content))
        about = file.metadata
        check_shape(about.num_rows, about.num_columns)
        size = sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups))
        limits.check(size, limits.BYTES, "bytes when unpacked")
        stored = file.read()
        stored.validate(full=True)
        frame = stored.to_pandas(date_as_object=False)
    except (TableError, MemoryError):
        raise
    except Exception:  # Arrow's own errors, and whatever pandas makes of damaged metadata.
        raise TableError("the Parquet file is damaged or cut short; save it again") from None
    table = table_of_frame(frame)
    columns = [
        replace(column, name=_as_name(column.name), rows=column.rows + 1)
        for column in table.columns
    ]
    return replace(table, columns=columns, is_frame=False)


def _as_name(name: Hashable) -> str:
    return " / ".join(map(str, name)) if isinstance(name, tuple) else str(name).strip()


def _with_numpy_dates(cells: pd.Series) -> pd.Series:
    if isinstance(cells.dtype, pd.ArrowDtype) and cells.dtype.kind == "M":
        return pa.array(cells).to_pandas(date_as_object=False)
    return cells


def _without_metadata_rows(table: Table) -> Table:
    """Set aside the labelled rows that `pandas.read_csv` leaves above a wide table's dates."""
    for labels in table.columns[:2]:
        if labels.dtype_kind != "O":
            continue
        head = [labels.cell(at) for at in range(min(len(labels), _MOST_METADATA_ROWS))]
        count = next((at for at, cell in enumerate(head) if not is_metadata_label(cell)), 0)
        if not count or not all(map(is_period, head[count : count + 2])):
            continue
        others = [column for column in table.columns if column is not labels]
        is_time = all(is_period(cell) or cell in head[:count] for cell in labels.distinct[1])
        is_long = any(kind_of(column.cell(count)) in (Kind.TEXT, Kind.DATE) for column in others)
        # Otherwise these are names of series, or a long table's first date is bad.
        if is_long or not is_time or len(labels.distinct[1]) < len(labels) - 1:
            continue
        for at in range(count):
            cells = [column.cell(at) for column in others]
            record_metadata(head[at], at, others, cells, table.remarks)
        return table.take(np.arange(count, len(labels)))
    return table
