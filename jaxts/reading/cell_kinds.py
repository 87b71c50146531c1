"""What one cell looks like, before its column is known."""

import re
from enum import Enum, auto
from functools import lru_cache

from jaxts.reading.date_forms import read_date
from jaxts.reading.number_forms import (
    as_whole,
    is_dash,
    is_missing,
    plain_number,
    read_number,
)

# Dates that are impossible or badly written count too, so that they are named and not skipped.
_MEANT_AS_DATE = re.compile(
    r"\d{4}(-\d\d|[- ]?[QHS]\d|-W\d\d)|\d{1,4}([-/.])\d\d?\2\d{1,4}([T ]\d\d?:.*)?"
)
_USUAL_YEAR = re.compile(r"(1[6-9]|2[01])\d\d")


class Kind(Enum):
    """A year alone is a NUMBER, and a MARK says that a value is missing."""

    BLANK = auto()
    MARK = auto()
    NUMBER = auto()
    DATE = auto()
    TEXT = auto()


@lru_cache(maxsize=2**14)
def kind_of(cell: str) -> Kind:
    """Classify a trimmed cell."""
    if not cell:
        return Kind.BLANK
    if is_missing(cell) or is_dash(cell):
        return Kind.MARK
    if plain_number(cell) is not None or read_number(cell) is not None:
        return Kind.NUMBER
    if _MEANT_AS_DATE.fullmatch(cell) or read_date(cell) is not None:
        return Kind.DATE
    return Kind.TEXT


def is_year(cell: str) -> bool:
    """Tell whether a cell holds a year of recent centuries, perhaps with a flag."""
    cell = as_whole(cell)
    return _USUAL_YEAR.match(cell) is not None and (
        len(cell) == 4 or (kind_of(cell) == Kind.NUMBER and read_date(cell) is not None)
    )


def is_period(cell: str) -> bool:
    """Tell whether a cell holds a date or a year."""
    return kind_of(cell) == Kind.DATE or is_year(cell)
