"""From a spreadsheet's sheets to grids."""

import io
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from jaxts.reading import limits
from jaxts.reading.columns import number_as_text
from jaxts.reading.errors import TableError
from jaxts.reading.grid import Grid, grid_of_rows
from jaxts.reading.remarks import Remarks

_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,7})"[^>/]*>')
_ERROR_CELL = re.compile(rb'<c r="(\w+)"[^>]* t="e"[^>]*>(?:<f[^>]*>[^<]*(?:</f>)?)?<v>#(?!N/A)')
_UNCOMPUTED_CELL = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)


def sheets(content: bytes, with_hidden: bool) -> dict[str, Callable[[], Grid]]:
    """Return a function that reads each sheet of an xlsx, xls, xlsb or ods file."""
    with _calamine_errors():
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {
        sheet.name: partial(_grid, book, sheet.name)
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
        and (with_hidden or sheet.visible == SheetVisibleEnum.Visible)
    }


def inspect_sheets(members: dict[str, Callable[[], bytes]], remarks: Remarks) -> None:
    """Look in an xlsx file's XML for what calamine does not report.

    It would allocate the whole rectangle up to a stray cell, and it gives errors as empty cells.
    """
    for name, unpack in members.items():
        if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
            continue
        xml = unpack()
        last_letters, last_row = b"", 0
        for cell in _FILLED_CELL.finditer(xml):
            last_row = max(last_row, int(cell[2]))
            if (len(cell[1]), cell[1]) > (len(last_letters), last_letters):
                last_letters = cell[1]
        width = sum(26**at * (letter - 64) for at, letter in enumerate(reversed(last_letters)))
        cure = f"a sheet reaches {last_letters.decode()}{last_row}: clear stray cells, or use CSV"
        limits.check(width * last_row, limits.SHEET_CELLS, "cells in a sheet", cure)
        for pattern, problem in ((_ERROR_CELL, "an error"), (_UNCOMPUTED_CELL, "no saved result")):
            if cell_with_problem := pattern.search(xml):
                remarks.warn(
                    f"a formula in the workbook has {problem}, in cell "
                    f"{cell_with_problem[1].decode()}; such cells count as missing"
                )


def _grid(book: CalamineWorkbook, name: str) -> Grid:
    with _calamine_errors():
        try:
            sheet = book.get_sheet_by_name(name, load_merged_cells=False)
        except TypeError:  # Older versions lack the keyword, and newer ones warn without it.
            sheet = book.get_sheet_by_name(name)
        rows = sheet.to_python(skip_empty_area=False)
    return grid_of_rows([_as_text(cell) for cell in row] for row in rows)


def _as_text(cell: Any) -> str:
    if isinstance(cell, float):
        return number_as_text(cell)
    if isinstance(cell, datetime) and cell.year < 9999:
        # Times are kept as fractions of a day, so 09:00 may come back as 08:59:59.999.
        return str((cell + timedelta(seconds=0.5)).replace(microsecond=0))
    return str(cell)


@contextmanager
def _calamine_errors() -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit, MemoryError, Warning):
        raise
    except BaseException:  # A panic in Rust is no Exception.
        raise TableError(
            "the workbook is damaged or has a password; open it and save it again without one"
        ) from None
