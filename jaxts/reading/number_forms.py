"""The ways in which one cell can write a number, or say that it has none."""

import re
import unicodedata
from typing import NamedTuple

PLAIN_MISSING = ("", ".", "NA", "N/A", "#N/A", "<NA>", "null", "NULL", "None")
_MISSING = frozenset(
    {mark.lower() for mark in PLAIN_MISSING}
    | {"nan", "nat", "n.a.", "n.a", "n. a.", "#na", "#nv", "#n/d", "n.d.", "n/d", "k.a.", "\\n"}
    | {"..", "...", "....", "…", ":", "/", "?", "--", "---", "missing"}
    | {"*" * length for length in range(1, 9)}
)
_CODED_MISSING = re.compile(r": ?@?[a-z]{1,3}|[(\[](na|n/a|nd|[a-z])[)\]]")
# Missing among numbers, but words anywhere else.
_LETTER_MARKS = frozenset({"x", "nd", "nc"})
_DASHES = frozenset("-‐‑‒–—−")

_CURRENCY = (
    r"(?:[A-Z]{1,2})?\$|[€£¥₹₩₽₺₪฿¢]|kr\.?|zł|Kč|Fr\."
    r"|USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|INR|BRL|MXN|ZAR"
)
# No k, m, B, bn or t: they scale the number, so dropping them would misread it.
_FLAG = (
    r" (?!bn)[bcdefinprsuz]{1,3}| [AEFPRS]|[eprEPR]| ?[*†‡]{1,3}"
    r"| ?[(\[](?![kKmMB]|bn)[A-Za-z]{1,4}\.?[)\]]| ?\[\d\d?\]| \(?\d\)"
)
_NUMBER = re.compile(
    rf"(?P<before>[-+( ]*)(?P<prefix>{_CURRENCY}|%)?(?P<between>[-+( ]*)"
    r"(?P<digits>[.,]?\d(?:[\d.,']| (?=\d{3}))*)(?P<exponent>[eE][-+]?\d+)?"
    rf"(?P<inner>\))? ?(?P<suffix>{_CURRENCY}|[%‰])?(?P<after> ?[-)])?(?P<flag>{_FLAG})?"
)
_WHOLE_AS_FLOAT = re.compile(r"\d{1,9}\.0+|\d(\.\d+)?[eE]\+?0?\d")
_ACCOUNTING_ZERO = re.compile(rf"({_CURRENCY}) *-|- *({_CURRENCY})")
_DIGITS = {
    mark: re.compile(
        # Groups of three, or of two before the last as in India.
        rf"(\d*|[1-9]\d{{0,2}}(?P<group>[{other}' ])(\d{{3}}(?P=group))*\d{{3}}"
        rf"|[1-9]\d?(,\d\d)+,\d{{3}})([{mark}]\d*)?"
    )
    for mark, other in (".,", ",.")
}
_TYPOGRAPHY = str.maketrans(dict.fromkeys(_DASHES, "-") | dict.fromkeys("’`", "'"))
# Before normalising, which would make ordinary digits of them.
_RAISED_NOTE = re.compile(r"[⁰¹²³⁴-⁹⁽⁾]+\)?$")


class Number(NamedTuple):
    """A cell's value under each decimal mark, or None where that mark does not fit."""

    with_point: float | None
    with_comma: float | None
    sign: str = ""
    is_flagged: bool = False


def is_missing(cell: str) -> bool:
    """Tell whether a trimmed cell is empty or holds a usual mark for a missing value."""
    lower = cell.lower()
    return lower in _MISSING or _CODED_MISSING.fullmatch(lower) is not None


def is_dash(cell: str) -> bool:
    """Tell whether a cell is a lone dash, which some tables write for zero and some for missing."""
    return cell in _DASHES


def stands_for_missing(cell: str) -> bool:
    """Tell whether a cell in a column of numbers says that there is none."""
    return is_missing(cell) or is_dash(cell) or cell.lower() in _LETTER_MARKS


def plain_number(cell: str) -> float | None:
    """Read a number as programs write it."""
    # Python reads 1_2 as twelve, which no table means.
    if "_" in cell:
        return None
    try:
        return float(cell)
    except ValueError:
        return None


def as_whole(cell: str) -> str:
    """Write 2020.0 or 2.02E+03 as 2020, and leave all else as it is."""
    if not _WHOLE_AS_FLOAT.fullmatch(cell):
        return cell
    return str(int(float(cell))) if float(cell).is_integer() else cell


def read_number(cell: str) -> Number | None:
    """Read a trimmed cell with its separators, signs and flags, or return None."""
    value = plain_number(cell)
    if value is not None and "." not in cell:
        return Number(value, value)
    text = cell.removeprefix("'")
    if not text.isascii():
        text = _RAISED_NOTE.sub("*", text)
        if any(unicodedata.category(letter) == "No" for letter in text):  # Such as ½.
            return None
        text = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)
    match = _NUMBER.fullmatch(text) if len(text) < 400 else None
    if match is None:
        if _ACCOUNTING_ZERO.fullmatch(text):
            return Number(0.0, 0.0)
        return None if value is None else Number(value, None)
    signs = "".join(filter(None, match.group("before", "between", "inner", "after")))
    signs = signs.replace(" ", "")
    if signs not in ("", "+", "-", "()"):
        return None
    point, comma = (
        _value(match["digits"], mark, match["exponent"] or "", signs in ("-", "()"))
        for mark in ".,"
    )
    if point is None and comma is None:
        return None
    return Number(point, comma, match["prefix"] or match["suffix"] or "", bool(match["flag"]))


def _value(digits: str, mark: str, exponent: str, is_negative: bool) -> float | None:
    match = _DIGITS[mark].fullmatch(digits)
    if match is None or (exponent and match["group"]) or digits.count(mark) > 1:
        return None
    whole, _, fraction = digits.partition(mark)
    if not whole.isdecimal():
        whole = re.sub(r"\D", "", whole)
    return float(f"{'-' if is_negative else ''}{whole}.{fraction}{exponent}")
