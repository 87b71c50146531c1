"""The cells of a text file or a sheet, before the table among them is found."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from jaxts.reading import limits
from jaxts.reading.columns import trimmed
from jaxts.reading.errors import TableError

_ROWS_AT_ONCE = 500  # More would outlive the garbage collector's cheap passes.
_ROWS_IN_BLOCK = 16
# Padding short rows must not multiply a small file's size.
_FREE_CELLS, _PADDING_PER_CELL = 10_000_000, 20


@dataclass
class Grid:
    """Columns of Arrow text, padded to one length, and the `widths` that the rows had."""

    columns: list[Any]
    widths: NDArray[np.intp]
    separator: str | None = None
    is_ragged: bool = True
    _blocks: dict[int, list[tuple[str, ...]]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.widths)

    def row(self, index: int) -> tuple[str, ...]:
        """Return a row's trimmed cells."""
        block, offset = divmod(index, _ROWS_IN_BLOCK)
        if block not in self._blocks:
            parts = (cells.slice(index - offset, _ROWS_IN_BLOCK) for cells in self.columns)
            trimmed_parts = (map(trimmed, part.to_pylist()) for part in parts)
            self._blocks[block] = list(zip(*trimmed_parts, strict=True))
        return self._blocks[block][offset]


def grid_of_rows(rows: Iterable[Sequence[str]], separator: str | None = None) -> Grid:
    """Gather rows of any lengths, a batch at a time to bound the memory."""
    rows = iter(rows)
    parts, lengths = [], []
    while batch := list(islice(rows, _ROWS_AT_ONCE)):
        lengths.append(np.fromiter(map(len, batch), np.intp, len(batch)))
        parts.append(pa.array(list(chain.from_iterable(batch)), pa.string()))
    if not any(map(len, parts)):
        raise TableError("it is empty")
    widths = np.concatenate(lengths)
    cells = pa.concat_arrays([*parts, pa.array([""])])
    width = int(widths.max())
    check_shape(len(widths), width)
    if len(widths) * width > _FREE_CELLS + _PADDING_PER_CELL * len(cells):
        raise TableError(
            f"row {widths.argmax() + 1} has {width:,} cells, far more than the others; remove it"
        )
    starts = np.cumsum(widths) - widths
    columns = [
        cells.take(np.where(at < widths, starts + at, len(cells) - 1)) for at in range(width)
    ]
    return Grid(columns, widths, separator, bool(widths.min() < width))


def check_shape(rows: int, columns: int) -> None:
    """Refuse a table that is too large."""
    limits.check(columns, limits.COLUMNS, "columns", "give each value a row, as unique_id,ds,y")
    limits.check(rows * columns, limits.CELLS, "cells")
