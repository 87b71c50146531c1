"""What a user can say about a file where its contents leave a doubt."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The keywords of `jaxts.tables.read`. None leaves the choice to the file's contents."""

    date_format: str | None = None
    decimal: str | None = None
    sheet: str | int | None = None
    id: str | None = None
    time: str | None = None
    value: str | None = None
    encoding: str | None = None
    frequency: str | None = None
