"""From columns of cells to float64 values, under the decimal mark that the table shows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from jaxts.reading.columns import Column, Table
from jaxts.reading.conversion import as_floats
from jaxts.reading.number_forms import (
    Number,
    is_dash,
    is_missing,
    plain_number,
    read_number,
    stands_for_missing,
)
from jaxts.reading.text import listed, quoted

_MARK_NAMES = {".": "point", ",": "comma"}
_TRUTH = {"true": 1.0, "false": 0.0}
# A point that cannot be a thousands separator.
_DECIMAL_POINT = r"\d\.\d{0,2}$|\.\d{4}|\d{4}\.|^[+-]?(0\d*)?\.\d|\.\d*[eE]"
_UNGROUPED = re.compile(r"[+-]?\d{4,}")
_DOTS = frozenset({".", "..", "...", "…"})
_STEPS_THAT_MISS_ZERO = 6
_DASH_CURES = {"zero": "leave the cell empty for a missing value", "missing": "write 0 for zero"}


@dataclass(frozen=True)
class Values:
    """A column's values, with NaN where they are missing."""

    numbers: NDArray[np.float64]
    signs: NDArray[np.str_] | None = None
    """The percent or currency sign of each row, if they differ."""


class _Reading:
    """What a column's cells say about its decimal mark."""

    def __init__(self, column: Column, table: Table, takes_truth: bool) -> None:
        self.column = column
        self.takes_truth = takes_truth
        # In a workbook, true numbers say nothing of how the text beside them was typed.
        self.has_true_numbers = table.separator is None
        self.ready: NDArray[np.float64] | None = None
        self.shown: str | None = None
        self.is_in_doubt = False
        if not self._read_at_once():
            self._weigh_cells()

    @cached_property
    def cells(self) -> list[Number | None]:
        """The number in each distinct cell, or None where it is missing."""
        texts = self.column.distinct[1]
        numbers = [self._number(text) for text in texts]
        for code, number in enumerate(numbers):
            if number is None and not stands_for_missing(texts[code]):
                raise self.column.refuse(
                    code,
                    "is not a number; write numbers like 1234.5, and leave missing values empty",
                )
        return numbers

    def _number(self, text: str) -> Number | None:
        if is_missing(text):
            return None
        if self.takes_truth and text.lower() in _TRUTH:
            return Number(_TRUTH[text.lower()], _TRUTH[text.lower()])
        number = read_number(text)
        if number and self.has_true_numbers and number.with_comma is None:
            return number._replace(with_comma=plain_number(text))
        return number

    def _read_at_once(self) -> bool:
        """Read in Arrow the columns that have only digits and one kind of mark."""
        column = self.column
        if column.dtype_kind in "biuf":
            self.ready = column.floats
        elif column.floats is not None:
            if _has(column.text.slice(0, 100), _DECIMAL_POINT) or _has(column.text, _DECIMAL_POINT):
                self.ready, self.shown = column.floats, None if self.has_true_numbers else "."
            elif not _has(column.text, r"\d\."):
                self.ready = column.floats
        elif _shows_plain_commas(column.sample) and not _has(column.text, r"\."):
            self.ready, self.shown = as_floats(pc.replace_substring(column.text, ",", ".")), ","
        return self.ready is not None

    def _weigh_cells(self) -> None:
        numbers = [number for number in self.cells if number]
        points = sum(number.with_comma is None for number in numbers)
        commas = sum(number.with_point is None for number in numbers)
        self.shown = None if not points + commas else "." if points >= commas else ","
        self.is_in_doubt = self.shown is None and any(map(_differs, numbers))


def read_values(
    table: Table,
    values: Sequence[Column],
    regressors: Sequence[Column],
    decimal: str | None,
    has_dotted_dates: bool = False,
) -> list[Values]:
    """Read the columns of values, and then those of regressors, which may be True and False."""
    readings = [_Reading(column, table, takes_truth=False) for column in values]
    readings += [_Reading(column, table, takes_truth=True) for column in regressors]
    shown = {reading.shown for reading in readings} - {None}
    results = []
    for reading in readings:
        mark = decimal or reading.shown
        if mark is None and reading.is_in_doubt:
            mark = (
                next(iter(shown)) if len(shown) == 1 else _usual(reading, table, has_dotted_dates)
            )
        if mark == ",":
            table.remarks.note("decimal commas")
        results.append(_values(reading, mark or ".", table))
    _settle_dashes(table, readings, results)
    return results


def _has(text: Any, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(text, pattern)).as_py())


def _shows_plain_commas(cells: list[str]) -> bool:
    if not all(re.fullmatch(r"-?\d+(,\d+)?", cell) for cell in cells):
        return False
    return any(number and number.with_point is None for number in map(read_number, cells))


def _differs(number: Number) -> bool:
    return number.with_point != number.with_comma


def _usual(reading: _Reading, table: Table, has_dotted_dates: bool) -> str:
    """Decide on 1.234 or 1,234 where no other number shows the mark, or ask."""
    codes, texts = reading.column.distinct
    code = next(code for code, number in enumerate(reading.cells) if number and _differs(number))
    text = texts[code]
    written = "." if "." in text else ","
    if table.separator == ",":
        if written == ",":
            table.remarks.note("commas as thousands separators")
        return "."
    # Whoever writes 1234 does not group thousands.
    if any(map(_UNGROUPED.fullmatch, texts)) and table.separator:
        return written
    if written == "." and table.separator != ";" and not has_dotted_dates and "€" not in text:
        return "."
    raise reading.column.error(
        np.argmax(codes == code),
        f"the {_MARK_NAMES[written]} of {quoted(text)} may mark decimals or thousands; give "
        "--decimal point or --decimal comma",
    )


def _values(reading: _Reading, mark: str, table: Table) -> Values:
    if reading.ready is not None and (
        reading.shown == mark or (reading.shown is None and not (mark == "," and _is_text(reading)))
    ):
        return Values(reading.ready)
    codes, texts = reading.column.distinct
    numbers = np.full(len(texts), np.nan)
    for code, number in enumerate(reading.cells):
        if number is None:
            continue
        value = number.with_point if mark == "." else number.with_comma
        if value is None:
            raise reading.column.refuse(
                code,
                f"is not a number with a decimal {_MARK_NAMES[mark]}; write all numbers alike, and "
                "give --decimal if the mark is wrong",
            )
        numbers[code] = value
    if any(number and number.is_flagged for number in reading.cells):
        table.remarks.note("flags after numbers dropped")
    signs = [number.sign if number else "" for number in reading.cells]
    if any(signs):
        table.remarks.note("percent and currency signs dropped")
    return Values(numbers[codes], np.array(signs)[codes] if any(signs) else None)


def _is_text(reading: _Reading) -> bool:
    return reading.column.dtype_kind == "O" and not reading.has_true_numbers


def _settle_dashes(table: Table, readings: list[_Reading], results: list[Values]) -> None:
    """Read a lone dash as zero where the table shows that it means so, and always say which."""
    dashed = [
        (reading.column, result.numbers)
        for reading, result in zip(readings, results, strict=True)
        if reading.ready is None and any(map(is_dash, reading.column.distinct[1]))
    ]
    if not dashed:
        return
    texts = [reading.column for reading in readings if reading.column.dtype_kind == "O"]
    marks = {cell for column in texts for cell in column.distinct[1] if cell and is_missing(cell)}
    # Statistical tables that write dots for the unknown keep the dash for nothing at all.
    has_dots = bool(marks) and marks <= _DOTS
    meanings: dict[str, list[object]] = {"zero": [], "missing": []}
    for column, numbers in dashed:
        seen = numbers[np.isfinite(numbers)]
        is_zero = bool(seen.size) and ((has_dots and _reaches_zero(seen)) or _skips_zero(seen))
        if is_zero:
            numbers[column.where(is_dash)] = 0
        meanings["zero" if is_zero else "missing"].append(column.name)
    for meaning, names in meanings.items():
        if names:
            table.remarks.warn(f"read '-' as {meaning} in {listed(names)}; {_DASH_CURES[meaning]}")


def _reaches_zero(seen: NDArray[np.float64]) -> bool:
    """Tell whether zero is no further from the values than they are from each other."""
    return bool(np.abs(seen).min() <= seen.max() - seen.min())


def _skips_zero(seen: NDArray[np.float64]) -> bool:
    """Tell whether rounded values often lie one step from zero, on both sides, yet never on it."""
    step = np.abs(seen).min()
    is_near = np.abs(seen) == step
    return bool(step > 0 and is_near.sum() >= _STEPS_THAT_MISS_ZERO and np.ptp(seen[is_near]) > 0)
