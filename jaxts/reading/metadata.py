"""Rows that describe the series, between a table's header and its first date."""

from collections.abc import Sequence

from jaxts.reading.cell_kinds import Kind, kind_of
from jaxts.reading.columns import Column
from jaxts.reading.date_forms import is_part_of_year
from jaxts.reading.remarks import Remarks
from jaxts.reading.text import quoted
from jaxts.reading.vocabulary import SPREADSHEET_ERROR, attribute_key, is_note


def is_metadata_label(cell: str) -> bool:
    """Tell a label such as "Transform:" from what may be a mistyped date."""
    if kind_of(cell) != Kind.TEXT or is_part_of_year(cell) or SPREADSHEET_ERROR.fullmatch(cell):
        return False
    return is_note(cell) or not any(map(str.isdigit, cell))


def record_metadata(
    label: str, row: int, columns: Sequence[Column], cells: Sequence[str], remarks: Remarks
) -> None:
    """Keep a row's cells as attributes of their columns, and warn if they might be data."""
    for column, cell in zip(columns, cells, strict=True):
        if cell:
            column.attributes.setdefault(attribute_key(label), cell)
    numbers = [cell for cell in cells if kind_of(cell) == Kind.NUMBER]
    # Codes are short whole numbers, or padded with zeros.
    are_codes = all(cell.isdecimal() and (len(cell) == 1 or cell[0] == "0") for cell in numbers)
    if not are_codes and not is_note(label):
        remarks.warn(f"took row {row}, {quoted(label)}, to describe the series and not as data")
