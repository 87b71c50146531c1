"""From a CSV file to a table of text cells, labelled by row number."""

import codecs
import csv
import io
import re
import sys
import zipfile
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd

from jaxts.tables.dates import looks_like_date
from jaxts.tables.errors import TableError
from jaxts.tables.numbers import is_number
from jaxts.tables.text import quoted, unguard_formula

_SEPARATORS = ",;\t|"
_HEAD_BYTES = 4096
_UTF16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_NOT_TEXT = "it is not a text file; save the table as CSV"
_GROUPED_BY_POINTS = re.compile(r"\s*[+-]?([1-9]\d{0,2}\.\d{3}|\d{1,3})\s*")


def read_cells(path: Path) -> pd.DataFrame:
    """Return the cells under the header as text. The index holds the rows' numbers in the file."""
    text = _read_text(path).rstrip("\n")
    body = text.lstrip("\n")
    if not body.strip():
        raise TableError("it is empty")
    header_row = 1 + len(text) - len(body)
    separator = _separator(body.partition("\n")[0])
    cells = _split(body, separator, header_row)
    names = [unguard_formula(name.strip()) for name in cells.iloc[0]]
    cells = cells.iloc[1:].set_axis(names, axis="columns")
    _check_header(cells, header_row)
    if separator == ";":
        _check_decimal_points(cells)
    return cells


def _open(path: Path) -> IO[bytes]:
    if path == Path("-"):
        return io.BytesIO(sys.stdin.buffer.read())
    if path.is_file() and zipfile.is_zipfile(path):
        archive = zipfile.ZipFile(path)
        return archive.open(archive.namelist()[0])
    return path.open("rb")


def _read_text(path: Path) -> str:
    with _open(path) as file:
        head = file.read(_HEAD_BYTES)
        is_utf16 = head.startswith(_UTF16_MARKS)
        if b"\0" in head and not is_utf16:
            raise TableError(_NOT_TEXT)
        content = head + file.read()
    try:
        text = content.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise TableError(f"line {line} is not UTF-8 text; save the file as UTF-8 CSV") from None
    if "\0" in text:
        raise TableError(_NOT_TEXT)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _separator(header: str) -> str:
    return max(_SEPARATORS, key=re.sub(r'"[^"]*"', "", header).count)


def _split(text: str, separator: str, header_row: int) -> pd.DataFrame:
    try:
        cells = pd.read_csv(
            io.BytesIO(text.encode()),
            sep=separator,
            header=None,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except (pd.errors.ParserError, pd.errors.EmptyDataError):
        _check_widths(text, separator, header_row)
        raise TableError("a quotation mark is never closed") from None
    # pandas pads short rows in silence, which could move values into the wrong series.
    if text.count(separator) != len(cells) * (cells.shape[1] - 1):
        _check_widths(text, separator, header_row)
    return cells.set_axis(np.arange(len(cells)) + header_row)


def _check_widths(text: str, separator: str, header_row: int) -> None:
    rows = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    number = header_row - 1
    try:
        width = len(next(rows))
        number += 1
        for number, row in enumerate(rows, start=header_row + 1):
            if len(row) > width or (len(row) < width and "".join(row).strip()):
                raise TableError(
                    f"row {number} has {len(row)} cell(s) but the header in row {header_row} has "
                    f"{width}; the file must hold one table, with no title or notes around it"
                )
    except csv.Error:
        raise TableError(f"row {number + 1} has a stray or unclosed quotation mark") from None


def _check_header(cells: pd.DataFrame, row: int) -> None:
    names = list(cells.columns)
    # The first column may go unnamed, as pandas and R write their row labels.
    for position, name in enumerate(names[1:], start=1):
        if not name and any(map(str.strip, cells.iloc[:, position])):
            raise TableError(
                f"row {row} gives column {position + 1} no name; start the file with one row that "
                "names every column, with no title above it"
            )
    dates = [name for name in names if looks_like_date(name)]
    if dates or all(is_number(name) for name in names):
        raise TableError(
            f"row {row} holds {quoted((dates or names)[0])} where a column name should be; start "
            "with a header such as unique_id,ds,y, and let time run down the rows"
        )


def _check_decimal_points(cells: pd.DataFrame) -> None:
    """Refuse numbers like 2.640: where semicolons separate cells, points often group thousands."""
    example = None
    for name, column in cells.items():
        numbers = [cell for cell in pd.unique(column) if is_number(cell)]
        pointed = [cell for cell in numbers if "." in cell]
        if pointed and not all(map(_GROUPED_BY_POINTS.fullmatch, numbers)):
            return
        if pointed and example is None:
            example = f"{quoted(pointed[0])} in column {quoted(name)}"
    if example:
        raise TableError(
            f"the point of {example} may mark decimals or thousands; save the file with commas "
            "between cells and no thousands separators"
        )
