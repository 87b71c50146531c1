"""Checking where results will go before the work starts, and sending them there."""

import errno
import os
import stat
import sys
from collections.abc import Hashable, Iterable
from pathlib import Path

import pandas as pd

from jaxts.cli.binary_formats import as_parquet, as_xlsx
from jaxts.cli.formats import as_csv, as_json, as_table
from jaxts.cli.options import Format, OutputOptions
from jaxts.cli.pictures import check_pictures
from jaxts.core.files import atomic_write, is_stream
from jaxts.reading import printable

_WRITERS = {"table": as_table, "csv": as_csv, "json": as_json}
_BINARY_WRITERS = {".xlsx": as_xlsx, ".parquet": as_parquet}
# Text under these names would not open in the programs that they stand for.
_UNWRITTEN = (".xls", ".xlsm", ".xlsb", ".ods", ".zip", ".gz", ".bz2", ".xz", ".feather", ".pq")
_STANDARD_OUTPUT = Path("-")


def check_destinations(sources: Iterable[Path], out: OutputOptions, **others: Path | None) -> None:
    """Refuse destinations that cannot be written, or that would overwrite an input or each other.

    `others` are the command's own files, keyed by their options' names.
    """
    check_pictures(out)
    output, others = out.output, others | {"plot": out.plot, "report": out.report}
    wanted = {
        f"--{name.replace('_', '-')}": path for name, path in others.items() if path is not None
    }
    first = {"standard output": _STANDARD_OUTPUT} if output is None else {"--output": output}
    files = [source for source in sources if source != _STANDARD_OUTPUT and source.is_file()]
    taken = {_identity(file): "the input" for file in files}
    for label, path in (first | wanted).items():
        if path != _STANDARD_OUTPUT:
            _check_writable(path)
        if path.suffix.lower() in _UNWRITTEN:
            raise ValueError(
                f"{label} cannot be a {path.suffix} file; name it .csv, .json, .xlsx or .parquet"
            )
        identity = _identity(path)
        if identity in taken and identity != _identity(Path(os.devnull)):
            raise ValueError(f"{label} would write over {taken[identity]}; choose another file")
        taken[identity] = label


def write(table: pd.DataFrame, path: Path | None, format: Format | None = None) -> None:
    """Write a table to a file, all or nothing, or to standard output if `path` is None or "-"."""
    if path is None or path == _STANDARD_OUTPUT:
        _print(table, format)
        return
    if as_bytes := _BINARY_WRITERS.get(path.suffix.lower()):
        if format is not None:
            raise ValueError(f"a {path.suffix} file cannot hold --format {format}; leave it out")
        with atomic_write(path) as file:
            file.write(as_bytes(table))
        return
    format = format or ("json" if path.suffix.lower() == ".json" else "csv")
    with atomic_write(path) as file:
        texts = _WRITERS[format](table)
        file.writelines(text.encode() for text in (_defused(texts) if file.isatty() else texts))


def write_further(*tables: tuple[pd.DataFrame, Path | None]) -> None:
    """Write each table that was given a file.

    Call it before writing the main result, since a reader such as `head` may close that early.
    """
    for table, path in tables:
        if path is not None:
            write(table, path)


def _print(table: pd.DataFrame, format: Format | None) -> None:
    if sys.stdout.isatty():
        encoding = sys.stdout.encoding
        texts = _defused(_WRITERS[format or "table"](table))
    else:
        encoding = "utf-8"
        texts = _WRITERS[format or "csv"](table)
    for text in texts:
        sys.stdout.buffer.write(text.encode(encoding, "backslashreplace"))
    sys.stdout.buffer.flush()


def _defused(texts: Iterable[str]) -> Iterable[str]:
    return ("\n".join(map(printable, text.split("\n"))) for text in texts)


def _identity(path: Path) -> Hashable:
    """Something equal for all names of one file, be they links or descriptors."""
    try:
        status = os.fstat(sys.stdout.fileno()) if path == _STANDARD_OUTPUT else path.stat()
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


def _check_writable(path: Path) -> None:
    def refuse(code: int) -> OSError:
        return OSError(code, os.strerror(code), os.fspath(path))

    try:
        is_folder = stat.S_ISDIR(path.stat().st_mode)
    except FileNotFoundError:
        pass
    else:
        if is_folder or not os.access(path, os.W_OK):
            raise refuse(errno.EISDIR if is_folder else errno.EACCES)
        if is_stream(path):
            return
    folder = Path(os.path.realpath(path)).parent
    if not folder.is_dir():
        raise OSError(errno.ENOENT, "its folder does not exist", os.fspath(path))
    if not os.access(folder, os.W_OK | os.X_OK):
        raise refuse(errno.EACCES)
