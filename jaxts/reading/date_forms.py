"""The ways in which one cell can write a date, a period, or the part of a year."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from jaxts.reading.vocabulary import MONTH_NUMBERS, folded


class Grain(IntEnum):
    """How long the period that a cell names lasts, in months."""

    DAY = 0
    MONTH = 1
    QUARTER = 3
    HALF = 6
    YEAR = 12


class Written(NamedTuple):
    """A date as written. One cell may not settle its order or its century; its column does."""

    year: int
    month: int
    day: int
    grain: Grain
    clock: timedelta = timedelta()
    offset: timedelta | None = None
    is_year_short: bool = False
    separator: str = ""
    """Given if the fields are bare numbers, which are then held as if the day came first."""


YEAR = re.compile(r"[01]\d{3}|2[0-2]\d\d")
CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?|(?= ?[ap]\.?m))"
    r" ?(?:(?P<half>[ap])\.?m\.?|uhr|h)? ?(?P<utc>z|utc|gmt)?"
    r" ?(?:(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?$"
)
_CLOCK_AFTER_DATE = re.compile(r"(?:,? +|(?<=\d)[t_]|(?<=[a-z]{3}\d{4}):)" + CLOCK.pattern)
_LONGEST = 60

_FLAG = re.compile(r" ?(\*+|\([a-z]{1,4}\.?\)|\[[^\]]*\]|(?<=\d) ?[epr]| \(?\d\))$")
_WEEKDAY = re.compile(
    r"^(mon|tue|wed|thu|fri|sat|sun)(s|r|rs|day|sday|nesday|rsday|urday)?\b\.?,? "
)
_FILLER = re.compile(r"(?<=\d)(st|nd|rd|th|er|eme|\.?[eo](?= [a-z]))\b|\b(de|of)\b|[年月日년월일]")
_TOKEN = re.compile(r"\d+|[a-z]+")
_OTHER_CHARACTER = re.compile(r"[^a-z\d ,./:'_-]")
_PREFIXED_YEAR = re.compile(r"(?:yr|fy|cy|[xyf])[ _]?((?:19|20)\d\d)")
_ACTUAL_OR_FORECAST = re.compile(r"((?:19|20)\d\d)[af]")
_THREE_NUMBERS = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?")
_YEAR_AND_MONTH = re.compile(r"(\d{4})[-/:_](\d\d?)|(\d{4})年 ?(\d\d?)月")
_MONTH_AND_YEAR = re.compile(r"(\d\d?)[-/]((?:18|19|20)\d\d)")
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_UNITS = {
    **dict.fromkeys(("m", "mm", "month"), Grain.MONTH),
    **dict.fromkeys(("q", "t", "k", "qtr", "quarter", "quartal", "kwartaal"), Grain.QUARTER),
    **dict.fromkeys(("trim", "trimestre", "vierteljahr", "vj", "kv", "kvartal"), Grain.QUARTER),
    **dict.fromkeys(("h", "s", "half", "hj", "halbjahr", "semester", "semestre"), Grain.HALF),
    **dict.fromkeys(("w", "wk", "week", "kw"), Grain.DAY),
}


def read_date(cell: str) -> Written | None:
    """Read a trimmed cell that names a year, a part of one, a day or a moment."""
    if YEAR.fullmatch(cell):
        return Written(int(cell), 1, 1, Grain.YEAR)
    if not 4 <= len(cell) <= _LONGEST or cell.isdecimal():
        return None
    if cell[10:11] not in (",", ";", "|", "\t"):  # Python takes any character for the T.
        with suppress(ValueError):
            return from_datetime(datetime.fromisoformat(cell))
    text = _FLAG.sub("", folded(cell).replace("–", "-").removeprefix("'"))
    clock = _CLOCK_AFTER_DATE.search(text)
    written = _read_day_or_period(_WEEKDAY.sub("", text[: clock.start()] if clock else text))
    if written is None or clock is None:
        return written
    return _with_clock(written, clock) if written.grain == Grain.DAY else None


def from_datetime(moment: datetime) -> Written:
    """Return a moment that leaves nothing to settle."""
    clock = timedelta(
        0, (moment.hour * 60 + moment.minute) * 60 + moment.second, moment.microsecond
    )
    return Written(moment.year, moment.month, moment.day, Grain.DAY, clock, moment.utcoffset())


@lru_cache(maxsize=4096)
def is_part_of_year(cell: str) -> bool:
    """Tell whether a cell names a month, a quarter or a week, but no year."""
    if not any(map(str.isalpha, cell)) or re.search(r"\d{3}", cell):
        return False
    written = read_date(f"2020 {cell}")
    if written is None:
        return False
    if written.grain == Grain.YEAR:  # Or else the cell was taken for a flag.
        return cell.upper() == "M13"
    return written.grain != Grain.DAY or "w" in cell.lower()


def _read_day_or_period(text: str) -> Written | None:
    if YEAR.fullmatch(text):
        return Written(int(text), 1, 1, Grain.YEAR)
    if match := _PREFIXED_YEAR.fullmatch(text) or _ACTUAL_OR_FORECAST.fullmatch(text):
        return Written(int(match[1]), 1, 1, Grain.YEAR)
    if match := _THREE_NUMBERS.fullmatch(text):
        first, separator, middle, last = match.groups()
        if len(first) == 4 and len(last) <= 2:
            return Written(int(first), int(middle), int(last), Grain.DAY)
        if len(first) > 2 or len(last) not in (2, 4):
            return None
        written = Written(int(last), int(middle), int(first), Grain.DAY)
        return written._replace(is_year_short=len(last) == 2, separator=separator)
    if match := _YEAR_AND_MONTH.fullmatch(text):
        return Written(int(match[1] or match[3]), int(match[2] or match[4]), 1, Grain.MONTH)
    if match := _MONTH_AND_YEAR.fullmatch(text):
        return Written(int(match[2]), int(match[1]), 1, Grain.MONTH)
    has_characters_for_units = "年" in text or "년" in text
    text = _FILLER.sub(" ", text)
    if _OTHER_CHARACTER.search(text):
        return None
    tokens = _TOKEN.findall(text)
    numbers = [token for token in tokens if token.isdecimal()]
    words = [token for token in tokens if not token.isdecimal()]
    if has_characters_for_units and not words:
        return _read_day_or_period("-".join(numbers))
    if not numbers or not words:
        return None
    if all(word in MONTH_NUMBERS for word in words):
        return _with_month_name(numbers, words)
    return _with_unit(tokens, numbers, words)


def _with_month_name(numbers: list[str], names: list[str]) -> Written | None:
    # A span such as Jan-Mar 2020 goes by its first month, so it must not cross a new year.
    month, last = MONTH_NUMBERS[names[0]], MONTH_NUMBERS[names[-1]]
    if len(numbers) == 1 and len(names) <= 2 and last >= month:
        return _in_year(numbers[0], month, 1, Grain.MONTH)
    if len(numbers) == 2 and len(names) == 1:
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        return _in_year(year, month, int(day), Grain.DAY) if len(day) <= 2 else None
    return None


def _with_unit(tokens: list[str], numbers: list[str], words: list[str]) -> Written | None:
    """Read 2020Q1, Q1 2020, 1Q20, 2020M01, 2020-W05, 2020 II and the like."""
    if len(numbers) == 1 and len(numbers[0]) == 4:
        quarters = [_ROMAN[word] for word in words if word in _ROMAN]
        units = [_UNITS.get(word) for word in words if word not in _ROMAN]
        # Beside a Roman numeral, kw is the Polish quarter and not the German week.
        if len(quarters) == 1 and (units in ([], [Grain.QUARTER]) or "kw" in words):
            return _in_year(numbers[0], 3 * quarters[0] - 2, 1, Grain.QUARTER)
    if words == ["m", "d"] and len(numbers) == 3 and len(numbers[0]) == 4:
        return _in_year(numbers[0], int(numbers[1]), int(numbers[2]), Grain.DAY)
    if words == ["jj"] and numbers[1:] == ["00"]:
        return _in_year(numbers[0], 1, 1, Grain.YEAR)
    words = [word for word in words if word not in ("fy", "cy", "x")]
    if len(numbers) != 2 or len(words) != 1 or words[0] not in _UNITS:
        return None
    grain = _UNITS[words[0]]
    is_year_first = len(numbers[0]) == 4 or (len(numbers[1]) == 1 and tokens[0].isdecimal())
    year, part = numbers if is_year_first else numbers[::-1]
    if len(part) > 2 or (len(year) == 2 and grain not in (Grain.QUARTER, Grain.HALF)):
        return None
    if grain == Grain.DAY:
        try:
            monday = date.fromisocalendar(int(year), int(part), 1)
        except ValueError:
            return None
        return Written(monday.year, monday.month, monday.day, grain) if len(year) == 4 else None
    if (grain, part) == (Grain.MONTH, "13"):  # The thirteenth month is the year's average.
        return _in_year(year, 1, 1, Grain.YEAR)
    month = (int(part) - 1) * grain + 1
    return _in_year(year, month, 1, grain) if 1 <= month <= 12 else None


def _in_year(year: str, month: int, day: int, grain: Grain) -> Written | None:
    if len(year) not in (2, 4):
        return None
    return Written(int(year), month, day, grain, is_year_short=len(year) == 2)


def _with_clock(written: Written, match: re.Match[str]) -> Written | None:
    hour, minute = int(match["hour"]), int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if match["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (match["half"] == "p")
    clock = timedelta(hours=hour, minutes=minute, seconds=second)
    if clock > timedelta(1) or minute > 59 or second >= 60:
        return None
    offset = timedelta() if match["utc"] else None
    if match["sign"]:
        offset = timedelta(hours=int(match["hours"]), minutes=int(match["minutes"] or 0))
        offset = -offset if match["sign"] == "-" else offset
    return written._replace(clock=clock, offset=offset)
