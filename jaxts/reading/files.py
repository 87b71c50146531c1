"""Reading a file: telling its format, and choosing among the tables that it holds."""

import os
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from jaxts.reading import sources
from jaxts.reading.assembly import collect
from jaxts.reading.cell_kinds import Kind, kind_of
from jaxts.reading.columns import Table, trimmed
from jaxts.reading.dataframes import table_of_parquet
from jaxts.reading.decoding import as_utf8
from jaxts.reading.delimited import split_text
from jaxts.reading.errors import TableError
from jaxts.reading.grid import Grid
from jaxts.reading.options import ReadOptions
from jaxts.reading.records import is_json, json_tables
from jaxts.reading.remarks import Remarks
from jaxts.reading.series import Collection
from jaxts.reading.table_finder import find_table
from jaxts.reading.text import listed, printable, quoted

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_FEWEST_PERIODS = 3  # Fewer are a cover sheet's dates.
_CELLS_TO_WEIGH = 200

_Parts = Mapping[str, Callable[[], Grid | Table]]


@dataclass
class _Attempt:
    name: str
    outcome: Collection | TableError
    remarks: Remarks
    cells: Grid | Table | None = None

    @property
    def is_dated(self) -> bool:
        return isinstance(self.outcome, Collection) and any(
            series.dates.dtype.kind == "M" and len(series.dates) >= _FEWEST_PERIODS
            for series in self.outcome.series
        )

    @property
    def numbers(self) -> int:
        """How many of the first cells hold numbers."""
        if self.cells is None:
            return 0
        if isinstance(self.cells, Grid):
            texts = self.cells.columns[:_CELLS_TO_WEIGH]
        else:
            texts = [column.text for column in self.cells.columns[:_CELLS_TO_WEIGH]]
        cells = (cell for text in texts for cell in text.slice(0, _CELLS_TO_WEIGH).to_pylist())
        return sum(kind_of(trimmed(cell)) == Kind.NUMBER for cell in cells)


def read_collection(
    path: str | os.PathLike[str],
    regressors: Sequence[Hashable] = (),
    options: ReadOptions | None = None,
) -> Collection:
    """Read a file, or standard input if `path` is "-", into series. Errors name the file."""
    options = options or ReadOptions()
    remarks = Remarks()
    try:
        noun, parts = _parts(sources.read_bytes(path), options, remarks)
        names = list(parts) if options.sheet is None else [_named(parts, options.sheet, noun)]
        chosen = _choose([_attempt(name, parts[name], regressors, options) for name in names], noun)
        part = f"{noun} {quoted(chosen.name)}" if len(parts) > 1 else ""
        if isinstance(chosen.outcome, TableError):
            raise TableError(f"{part}: {chosen.outcome}" if part else str(chosen.outcome))
    except TableError as error:
        source = "standard input" if os.fspath(path) == sources.STANDARD_INPUT else os.fspath(path)
        raise TableError(f"{printable(source)}: {error}") from None
    remarks.issue_warnings()
    chosen.remarks.issue_warnings()
    notes = filter(None, (part, *remarks.notes, *chosen.remarks.notes))
    return replace(chosen.outcome, notes=tuple(notes))


def _parts(
    content: bytes, options: ReadOptions, remarks: Remarks, is_member: bool = False
) -> tuple[str, _Parts]:
    """Return the word for the file's parts, and a reader for each. The file's name is not used."""
    content = sources.decompressed(content)
    members = sources.zip_members(content) if content.startswith(_ZIP) else None
    if content.startswith(_OLD_EXCEL) or (members and sources.is_workbook(members)):
        from jaxts.reading import workbook

        workbook.inspect_sheets(members or {}, remarks)
        return "sheet", workbook.sheets(content, with_hidden=options.sheet is not None)
    if members is not None:
        if is_member:
            raise TableError("it is an archive inside an archive; unpack it first")
        if len(members) == 1:
            return _parts(members.popitem()[1](), options, remarks, is_member=True)
        return "file", {name: partial(_member, members[name], options, remarks) for name in members}
    if content.startswith(b"PAR1") and b"\0" in content:
        return "table", {"": partial(table_of_parquet, content)}
    content = as_utf8(content, options.encoding, remarks)
    if is_json(content):
        return "list", json_tables(content)
    return "table", {"": partial(split_text, content, options.decimal_mark)}


def _member(unpack: Callable[[], bytes], options: ReadOptions, remarks: Remarks) -> Grid | Table:
    noun, parts = _parts(unpack(), options, remarks, is_member=True)
    if len(parts) != 1:
        raise TableError(f"it has {len(parts)} {noun}s; unpack it first")
    return next(iter(parts.values()))()


def _named(parts: _Parts, wanted: str | int, noun: str) -> str:
    names = list(parts)
    if names == [""]:
        raise TableError("it holds one table and no sheets; leave out --sheet")
    if isinstance(wanted, str):
        alike = [name for name in names if name.strip().lower() == wanted.strip().lower()]
        if wanted in parts or alike:
            return wanted if wanted in parts else alike[0]
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise TableError(f"it has no {noun} {quoted(wanted)} for --sheet, only {listed(names)}")


def _attempt(
    name: str,
    read_part: Callable[[], Grid | Table],
    regressors: Sequence[Hashable],
    options: ReadOptions,
) -> _Attempt:
    cells = None
    try:
        cells = read_part()
        table = find_table(cells, options) if isinstance(cells, Grid) else cells
        return _Attempt(name, collect(table, regressors, options)[0], table.remarks, cells)
    except TableError as error:
        return _Attempt(name, error, Remarks(), cells)


def _choose(attempts: list[_Attempt], noun: str) -> _Attempt:
    """Pick the one part that holds series. A faulty table must not lose to a tidy cover sheet."""
    if not attempts:
        raise TableError("it is empty")
    if len(attempts) == 1:
        return attempts[0]
    numbers = {attempt.name: attempt.numbers for attempt in attempts}
    dated = [attempt for attempt in attempts if attempt.is_dated]
    most = max(numbers[attempt.name] for attempt in dated or attempts)
    least = max(most / 2, _FEWEST_PERIODS if dated else 1)
    rivals = [attempt for attempt in attempts if attempt.is_dated or numbers[attempt.name] >= least]
    if len(rivals) == 1:
        return rivals[0]
    names = listed(attempt.name for attempt in rivals or attempts)
    if not rivals:
        raise TableError(f"no series were found in the {noun}s {names}; --sheet shows why")
    raise TableError(f"the series could be in the {noun}s {names}; choose one with --sheet")
