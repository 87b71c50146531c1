"""Finding what separates the cells of a text file."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from jaxts.reading.cell_kinds import Kind, kind_of
from jaxts.reading.errors import TableError
from jaxts.reading.text import quoted

NONE = "\0"
"""The separator of a lone column: a character that no text file has."""
_USUAL = ",;\t|"
_SEPARATED = re.compile(r"[;\t|]|,\S|:.*,")
_ROWS, _CELLS = 400, 60
_VALUES = (Kind.NUMBER, Kind.DATE, Kind.MARK)


def split_rows(lines: Iterator[str], separator: str) -> Iterator[list[str]]:
    """Split lines into cells, which may be quoted."""
    if separator == " ":
        lines = (line.strip(" \r\n") + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def find_separator(head: str, decimal: str | None) -> str:
    """Choose the separator that leaves the most text inside dates and numbers.

    Counting separators or comparing rows' widths would be misled by titles and decimal commas.
    """
    unquoted = re.sub(r'"[^"]*"', "", head)
    first_line = unquoted.lstrip().partition("\n")[0]
    present = sorted((mark for mark in _USUAL if mark in unquoted), key=first_line.count)[::-1]
    rows = {mark: _first_rows(head, mark) for mark in (NONE, *present, " ")}
    scores = {mark: _score(rows[mark]) for mark in rows}
    best = max(present, key=scores.__getitem__, default=NONE)
    # Spaces also lie inside names and dates, so they must explain clearly more.
    is_spaced = scores[" "] > 1.5 * max(scores[best], scores[NONE]) and _even_width(rows[" "])
    width = _even_width(rows[best])
    if is_spaced and not any(len(row) == width and not _score([row]) for row in rows[best]):
        return " "
    if best == NONE or scores[NONE] <= scores[best]:
        return best
    return _comma_or_none(rows[NONE], rows[","], decimal) if best == "," else NONE


def _first_rows(head: str, separator: str) -> list[list[str]]:
    rows = []
    with suppress(csv.Error):
        for row in islice(split_rows(io.StringIO(head, newline=None), separator), _ROWS):
            rows.append([cell.strip() for cell in row[:_CELLS]])
    return rows


def _score(rows: list[list[str]]) -> int:
    return sum(len(cell) for row in rows for cell in row if _is_value(cell))


def _is_value(cell: str) -> bool:
    # The time in "2020-01-01 09:00:00,5" has no fraction of a second.
    kind = kind_of(cell)
    return kind in _VALUES and not (kind == Kind.DATE and _SEPARATED.search(cell))


def _even_width(rows: list[list[str]]) -> int | None:
    """Return the width that most rows of values have, if it is more than one cell."""
    widths = [len(row) for row in rows if any(kind_of(cell) in _VALUES for cell in row)]
    usual = max(set(widths), key=widths.count, default=0)
    return usual if usual > 1 and widths.count(usual) > 0.8 * len(widths) else None


def _comma_or_none(whole: list[list[str]], split: list[list[str]], decimal: str | None) -> str:
    """Decide on rows such as 3,5, which are one number or two."""
    is_number = [bool(row) and kind_of(row[0]) == Kind.NUMBER for row in whole]
    if decimal == "," or not any(is_number) or len(whole) != len(split):
        return NONE if decimal == "," else ","
    first = next((at for at, row in enumerate(split) if is_number[at] and len(row) > 1), None)
    first = is_number.index(True) if first is None else first
    widths = {len(row) for row, counts in zip(split, is_number, strict=True) if counts}
    header = next((row for row in reversed(split[:first]) if _is_words(row)), None)
    if header is not None:
        return "," if len(header) > 1 and max(widths) > 1 else NONE
    if len(widths) > 1 or widths == {1}:
        return NONE
    if decimal is None:
        raise TableError(
            f"row {first + 1}: {quoted(whole[first][0])} may be one number or several; give "
            "--decimal comma for one, --decimal point for several, or add a header"
        )
    return ","


def _is_words(row: list[str]) -> bool:
    return any(kind_of(cell) == Kind.TEXT for cell in row)
