"""From a text file's bytes to UTF-8."""

import codecs
import re

import numpy as np

from jaxts.reading.errors import TableError
from jaxts.reading.remarks import Remarks

# UTF-32 first, since its mark starts as UTF-16's does.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Western words have few accents in a row; other scripts have nothing else.
_OTHER_SCRIPT = re.compile(rb"[\xa1-\xff]{4}")
_NOT_TEXT = (
    "it is not a text file, a workbook or Parquet; save the table as CSV, or if it is text give "
    "--encoding, such as utf-16-le"
)


def as_utf8(content: bytes, encoding: str | None, remarks: Remarks) -> bytes:
    """Decode by `encoding`, else by the byte-order mark, else as UTF-8, else as cp1252."""
    encoding = encoding or next((_MARKS[mark] for mark in _MARKS if content.startswith(mark)), None)
    if encoding is None and np.frombuffer(content, np.int8).min(initial=1) > 0:
        return content  # ASCII without a zero byte, seen in one pass.
    if encoding is None and b"\0" in content:
        raise TableError(_NOT_TEXT)
    try:
        text = content.decode(encoding or "utf-8")
        recoded = text.lstrip("\ufeff").encode()
    except UnicodeError as error:
        if encoding is not None or _OTHER_SCRIPT.search(content):
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise TableError(
                f"line {line} is not {(encoding or 'utf-8').upper()} text; give the file's "
                "--encoding, such as cp1252, cp1251 or shift_jis"
            ) from None
        remarks.note("cp1252 text")
        return as_utf8(content, "cp1252", remarks)
    if b"\0" in recoded:
        raise TableError(_NOT_TEXT)
    return recoded
