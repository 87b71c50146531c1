"""From delimited text to a grid."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.csv

from jaxts.reading.cell_kinds import Kind, kind_of
from jaxts.reading.errors import TableError
from jaxts.reading.grid import Grid, check_shape, grid_of_rows
from jaxts.reading.separators import NONE, find_separator, split_rows

LARGE_BYTES = 2**20
"""From this size, a file whose rows all have one width goes to Arrow's parser."""
_HEAD_BYTES = 2**18
_BLOCK_BYTES = 2**22
_SEPARATOR_LINE = re.compile(rb'"?sep=([^\r\n\x80-\xff])"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
_MARKUP = re.compile(rb"\s*<(!doctype|html|\?xml|table|head)", re.IGNORECASE)
_END = "\uffff"  # Not a character, so no text has it.


def split_text(content: bytes, decimal: str | None) -> Grid:
    """Split UTF-8 text into cells. Rows keep the numbers that a spreadsheet would give them."""
    if _MARKUP.match(content):
        raise TableError("it is a web page or XML, not a table; save the table as CSV or xlsx")
    content = content.removesuffix(b"\x1a")  # The end-of-file mark of DOS.
    if (stated := _SEPARATOR_LINE.match(content)) and stated[1] != b'"':
        separator, content = stated[1].decode(), content[stated.end() :]
    else:
        separator = find_separator(content[:_HEAD_BYTES].decode(errors="ignore"), decimal)
    grid = _split_rectangle(content, separator) if len(content) >= LARGE_BYTES else None
    return grid or grid_of_rows(_rows(content, separator), separator)


def _split_rectangle(content: bytes, separator: str) -> Grid | None:
    """Return None for all that Arrow would split otherwise than `_rows` does."""
    has_quotes = content.find(b'"', content.find(b"\n") + 1) >= 0
    head = content if has_quotes else content[:_HEAD_BYTES]
    if separator == " " or (b" " in head and f'{separator} "'.encode() in head):
        return None
    width = len(next(_rows(content, separator), ()))
    if not width:
        return None
    check_shape(1, width)
    names = [str(at) for at in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(content),
            pyarrow.csv.ReadOptions(column_names=names, block_size=max(_BLOCK_BYTES, 2000 * width)),
            pyarrow.csv.ParseOptions(
                delimiter="\x01" if separator == NONE else separator, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    if has_quotes:
        lines = _count(content, "\n") + (not content.endswith(b"\n"))
        if len(table) != lines or _count(content, '"') % 2:
            return None
    check_shape(len(table), width)
    return Grid(table.columns, np.broadcast_to(np.intp(width), len(table)), separator, False)


def _count(content: bytes, character: str) -> int:
    """Count several times faster than `bytes.count` does."""
    codes = np.frombuffer(content, np.uint8)
    code = ord(character)
    starts = range(0, len(codes), _HEAD_BYTES)
    return sum(int(np.count_nonzero(codes[at : at + _HEAD_BYTES] == code)) for at in starts)


def _rows(content: bytes, separator: str) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8")
    may_span_lines = b'"' in content
    number = 0
    try:
        # A quotation that is never closed swallows the last line, which shows it.
        for row in split_rows(chain(lines, [_END]), separator):
            if row == [_END]:
                return
            if may_span_lines and _swallowed_rows(row, separator):
                break
            number += 1
            yield row
    except csv.Error:
        pass
    raise TableError(
        f"row {number + 1} has a stray or unclosed quotation mark, or a cell of over "
        f"{csv.field_size_limit():,} characters; remove it"
    )


def _swallowed_rows(row: list[str], separator: str) -> bool:
    """Tell whether a quoted cell holds what were meant as further rows."""
    for cell in row:
        if "\n" in cell or _END in cell:
            if cell.endswith(_END):
                return True
            for line in cell.split("\n")[1:]:
                kinds = {kind_of(part.strip()) for part in line.split(separator)}
                if {Kind.DATE, Kind.NUMBER} <= kinds:
                    return True
    return False
