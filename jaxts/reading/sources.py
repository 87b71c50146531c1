"""A file's bytes, and the files that an archive holds."""

import bz2
import errno
import gzip
import io
import lzma
import os
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

from jaxts.reading import limits
from jaxts.reading.errors import TableError

STANDARD_INPUT = "-"
_BYTES_AT_ONCE = 2**24
_UNPACKED = "bytes when unpacked"
_COMPRESSIONS: dict[tuple[bytes, ...], Callable[[Any], Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ\0",): lzma.open,
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """Return the contents of a file, a pipe or standard input."""
    if os.fspath(path) == STANDARD_INPUT:
        if sys.stdin is None:
            raise OSError(errno.EBADF, "standard input is closed")
        return _read_within_limit(sys.stdin.buffer, "bytes")
    with Path(path).expanduser().open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        limits.check(size, limits.BYTES, "bytes")
        return _read_within_limit(file, "bytes", size)


def decompressed(content: bytes) -> bytes:
    """Undo gzip, bzip2 or xz, and leave anything else as it is."""
    for magic, open_packed in _COMPRESSIONS.items():
        if content.startswith(magic):
            with _unpacking(), open_packed(io.BytesIO(content)) as file:
                return _read_within_limit(file, _UNPACKED)
    return content


def zip_members(content: bytes) -> dict[str, Callable[[], bytes]]:
    """Return a function that unpacks each file of a zip archive, but for hidden ones."""
    with _unpacking():
        archive = zipfile.ZipFile(io.BytesIO(content))
    # zipfile yields no more than the stated sizes, so they can be trusted.
    limits.check(sum(member.file_size for member in archive.infolist()), limits.BYTES, _UNPACKED)
    return {
        member.filename: partial(_unzip, archive, member)
        for member in archive.infolist()
        if not member.filename.endswith("/")
        and not PurePosixPath(member.filename).name.startswith(".")
    }


def is_workbook(members: dict[str, Callable[[], bytes]]) -> bool:
    """Tell a spreadsheet from other zip archives."""
    return not _WORKBOOK_PARTS.isdisjoint(members)


def _unzip(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    if member.flag_bits & 1:
        raise TableError("it has a password; unpack it first")
    with _unpacking(), archive.open(member) as file:
        return _read_within_limit(file, _UNPACKED)


def _read_within_limit(file: Any, unit: str, expected: int = 0) -> bytes:
    parts, size = [], 0
    while part := file.read(max(expected - size, _BYTES_AT_ONCE)):
        size += len(part)
        limits.check(size, limits.BYTES, unit)
        parts.append(part)
    return b"".join(parts)


@contextmanager
def _unpacking() -> Iterator[None]:
    try:
        yield
    except TableError:
        raise
    except (
        *(OSError, EOFError, ValueError, OverflowError, RuntimeError),
        *(zipfile.BadZipFile, zlib.error, lzma.LZMAError),
    ):
        raise TableError("it is packed, but damaged or cut short; save or fetch it again") from None
