"""What a user can say about a file where its contents leave a doubt."""

from collections.abc import Sequence
from dataclasses import dataclass

from jaxts.reading.errors import TableError
from jaxts.reading.frequency import Frequency, named_frequency
from jaxts.reading.text import quoted

_DECIMAL_MARKS = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}
_DATE_FORMATS = ("dmy", "mdy", "ymd", "excel", "unix", "integer")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The keywords of `jaxts.tables.read`. None leaves the choice to the file's contents."""

    date_format: str | None = None
    decimal: str | None = None
    sheet: str | int | None = None
    id: str | Sequence[str] | None = None
    time: str | Sequence[str] | None = None
    value: str | Sequence[str] | None = None
    encoding: str | None = None
    frequency: str | None = None

    def __post_init__(self) -> None:
        if self.decimal is not None and self.decimal not in _DECIMAL_MARKS:
            raise TableError(f"--decimal is {quoted(self.decimal)}; give point or comma")
        if self.date_format not in (None, *_DATE_FORMATS) and "%" not in str(self.date_format):
            raise TableError(
                f"--date-format is {quoted(self.date_format)}; give {', '.join(_DATE_FORMATS)} "
                "or a pattern such as %d/%m/%Y"
            )
        if self.encoding is not None:
            try:
                "".encode(self.encoding)
            except (LookupError, ValueError):
                raise TableError(
                    f"--encoding is {quoted(self.encoding)}; give a name such as utf-8 or cp1251"
                ) from None
        if self.frequency is not None:
            named_frequency(self.frequency)

    @property
    def decimal_mark(self) -> str | None:
        """The decimal mark as a character."""
        return None if self.decimal is None else _DECIMAL_MARKS[self.decimal]

    @property
    def calendar(self) -> Frequency | None:
        """The frequency that was asked for."""
        return None if self.frequency is None else named_frequency(self.frequency)
