"""A table as named columns, whether it came from text or from a frame."""

import re
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from jaxts.reading.cell_kinds import Kind, kind_of
from jaxts.reading.conversion import as_floats, as_timestamps, encoded
from jaxts.reading.errors import TableError
from jaxts.reading.number_forms import PLAIN_MISSING, plain_number
from jaxts.reading.remarks import Remarks
from jaxts.reading.text import quoted

_SAMPLE = 100
_NUMBER_LIKE = re.compile(r"\W*\d[\d\W]*")
_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d[\d:.]*)?Z?")
_INVISIBLE = "\ufeff\u200b\u200e\u200f"


def trimmed(cell: str) -> str:
    """Remove the padding that nobody sees, and the ="..." that makes a spreadsheet keep text."""
    cell = cell.strip().strip(_INVISIBLE).strip()
    is_wrapped = cell[:2] == '="' and cell[-1] == '"' and cell.count('"') == 2
    return cell[2:-1].strip() if is_wrapped else cell


@dataclass(eq=False)
class Column:
    """One column. Its `cells` are Arrow text from a file, or a frame's own Series."""

    name: Hashable
    cells: Any
    rows: NDArray[np.integer]
    """The number by which the user knows each row."""
    attributes: dict[str, str] = field(default_factory=dict)
    locate: Callable[[int], str] | None = None
    """Describes a cell's place, if it has moved from where the user sees it."""

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def native(self) -> pd.Series | None:
        """The frame's Series, if the column came from one."""
        return self.cells if isinstance(self.cells, pd.Series) else None

    @property
    def dtype_kind(self) -> str:
        """NumPy's letter for the cells' type, with M for periods too."""
        if self.native is None:
            return "O"
        return "M" if isinstance(self.native.dtype, pd.PeriodDtype) else self.native.dtype.kind

    @cached_property
    def text(self) -> Any:
        """The cells as an Arrow array of text, untrimmed, with nothing for nulls."""
        if self.native is None:
            return self.cells
        if isinstance(self.native.dtype, pd.StringDtype):
            return pa.array(self.native).cast(pa.string()).fill_null("")
        codes, cells = self.distinct
        return pa.array(cells, pa.string()).take(codes)

    @cached_property
    def distinct(self) -> tuple[NDArray[np.integer], list[str]]:
        """A code for each row, and the trimmed text of each code, in order of appearance."""
        if self.native is None:
            codes, cells = encoded(self.cells)
        else:
            try:
                codes, values = pd.factorize(self.native, use_na_sentinel=False)
            except (TypeError, pa.ArrowException):  # Lists and the like.
                codes, values = pd.factorize(self.native.map(str))
            cells = [_as_text(value) for value in values]
        numbers: dict[str, int] = {}
        merged = [numbers.setdefault(trimmed(cell), len(numbers)) for cell in cells]
        return (codes if len(numbers) == len(cells) else np.array(merged)[codes]), list(numbers)

    @cached_property
    def sample(self) -> list[str]:
        """Cells from all along the column, but for empty ones and marks."""
        if self.native is None and len(self) <= _SAMPLE:
            cells = self.cells.to_pylist()
        else:
            rows = np.unique(np.linspace(0, len(self) - 1, _SAMPLE).astype(np.intp))
            if self.native is None:
                cells = [self.cells[row].as_py() for row in rows.tolist()]
            else:
                cells = [_as_text(value) for value in self.native.iloc[rows]]
        return _filled([trimmed(cell) for cell in cells]) or _filled(self.distinct[1])[:_SAMPLE]

    @cached_property
    def floats(self) -> NDArray[np.float64] | None:
        """The values, if every cell is missing or a number as programs write it."""
        if self.dtype_kind in "biuf":
            return self.cells.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
        if self.dtype_kind != "O" or not len(self):
            return None
        first = self.cell(0)
        # Arrow is slow to fail, so it does not get what is plainly text.
        if first not in PLAIN_MISSING and plain_number(first) is None:
            return None
        return as_floats(self.text)

    @cached_property
    def timestamps(self) -> NDArray[np.datetime64] | None:
        """The times, if every cell is text with a full ISO date, and all or none end in Z."""
        if self.dtype_kind != "O" or not len(self) or not _ISO_DAY.fullmatch(self.cell(0)):
            return None
        return as_timestamps(self.text, self.is_utc)

    @property
    def is_utc(self) -> bool:
        """Whether `timestamps` are instants and not clock times."""
        return self.cell(0).endswith("Z")

    @cached_property
    def kind(self) -> Kind:
        """What the column holds. Badly written numbers count as numbers, to be named when read."""
        if self.dtype_kind == "M":
            return Kind.DATE
        if self.floats is not None:
            is_blank = np.isnan(self.floats[:1]).all() and np.isnan(self.floats).all()
            return Kind.BLANK if is_blank else Kind.NUMBER
        if not self.sample:
            return Kind.BLANK
        kinds = [kind_of(cell) for cell in self.sample]
        if Kind.DATE in kinds and (
            kinds[0] == Kind.DATE or kinds.count(Kind.DATE) > len(kinds) / 3
        ):
            return Kind.DATE
        if 2 * kinds.count(Kind.NUMBER) >= len(kinds):
            return Kind.NUMBER
        has_number = any(
            (plain_number(cell) is not None or _NUMBER_LIKE.fullmatch(cell))
            and kind_of(cell) not in (Kind.DATE, Kind.MARK)
            for cell in self.distinct[1]
            if not cell[:1].isalpha()
        )
        return Kind.NUMBER if has_number else Kind.TEXT

    @property
    def is_mostly_text(self) -> bool:
        """Whether words outnumber all else, as in a column of names."""
        return 2 * sum(kind_of(cell) == Kind.TEXT for cell in self.sample) > len(self.sample)

    def cell(self, position: int) -> str:
        """Return one cell's trimmed text."""
        if self.native is None:
            return trimmed(self.cells[position].as_py())
        return trimmed(_as_text(self.native.iloc[position]))

    def where(self, test: Callable[[str], object]) -> NDArray[np.bool_]:
        """Tell for each row whether its cell passes a test."""
        codes, cells = self.distinct
        return np.array([bool(test(cell)) for cell in cells], bool)[codes]

    def where_filled(self) -> NDArray[np.bool_]:
        """Tell which cells are not empty, quickly if they are plain numbers."""
        if self.floats is None:
            return self.where(bool)
        if self.dtype_kind != "O":
            return ~np.isnan(self.floats)
        return np.asarray(pc.binary_length(self.text)) > 0

    def take(self, positions: NDArray[np.intp]) -> "Column":
        """Return the column of some rows."""
        old = self.locate
        locate = old and (lambda position: old(int(positions[position])))
        cells = self.cells.take(positions)
        return replace(self, cells=cells, rows=self.rows[positions], locate=locate)

    def error(self, position: int | np.integer, problem: str) -> TableError:
        """Return an error that names a cell's place."""
        return TableError(f"{self.place(int(position))}: {problem}")

    def refuse(self, code: int, problem: str) -> TableError:
        """Return an error that quotes a `distinct` cell, and names its first place."""
        codes, cells = self.distinct
        return self.error(np.argmax(codes == code), f"{quoted(cells[code])} {problem}")

    def place(self, position: int) -> str:
        """Describe where the user finds a cell."""
        if self.locate is not None:
            return self.locate(position)
        column = "unnamed column" if self.name == "" else f"column {quoted(self.name)}"
        return f"row {self.rows[position]}, {column}"


@dataclass
class Table:
    """Columns of equal length, and what their source says about how to read them."""

    columns: list[Column]
    remarks: Remarks = field(default_factory=Remarks)
    separator: str | None = None
    """Of a text file. Other sources have true numbers, which no decimal mark affects."""
    is_frame: bool = False
    """A caller's integers stay integers, so that results can be joined to the data."""
    has_row_labels: bool = False
    """Whether the first column is a frame's index, or a file's unnamed first column."""

    def take(self, positions: NDArray[np.intp]) -> "Table":
        """Return the table of some rows."""
        return replace(self, columns=[column.take(positions) for column in self.columns])


def number_as_text(value: float) -> str:
    """Write a true number so that its point cannot be taken for a thousands separator."""
    text = repr(float(value)).removesuffix(".0")
    return f"{text}0" if text[-4:-3] == "." and "e" not in text else text


def _as_text(value: object) -> str:
    if isinstance(value, str):
        return value
    if pd.isna(value) is True:
        return ""
    if isinstance(value, pd.Period):
        return str(value.start_time)
    return number_as_text(float(value)) if isinstance(value, float | np.floating) else str(value)


def _filled(cells: list[str]) -> list[str]:
    return [cell for cell in cells if kind_of(cell) not in (Kind.BLANK, Kind.MARK)]
