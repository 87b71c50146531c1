"""Finding the columns that name the series of a long table, and reading the names."""

import re
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jaxts.reading.cell_kinds import Kind
from jaxts.reading.columns import Column
from jaxts.reading.text import unguard_formula
from jaxts.reading.time_columns import named
from jaxts.reading.vocabulary import CODE_NAME, FLAG_NAME, ID_NAMES, VALUE_NAMES, spelling

_DIGITS = re.compile(r"(\d+)")
_Codes = NDArray[np.integer]


def find_ids(columns: list[Column], time: Column | None) -> list[Column]:
    """Return the columns that tell the series apart, or none if the table is wide."""
    if (exact := named(columns, ID_NAMES[:1])) is not None:
        return [exact]
    if len(columns) < 2:
        return []
    times = None if time is None else _time_codes(time)
    repeats = 0 if times is None else len(times) - int(times.max()) - 1
    usual = named(columns, ID_NAMES)
    # Without repeated dates, a column of text is more likely flags or notes than names.
    if times is None or not repeats:
        return [usual] if usual is not None and len(usual.distinct[1]) < len(usual) else []
    labels = [column for column in columns if column is not usual and _may_name(column)]
    if usual is not None and not (len(usual.distinct[1]) == len(usual) and labels):
        return distinguishing(labels, times, first=[usual])
    if 3 * repeats < len(times):
        # A few repeats are a mistake, which no choice among several columns should hide.
        return labels if len(labels) == 1 and labels[0].kind == Kind.TEXT else []
    numbered = [
        column for column in columns[:-1] if column not in labels and _numbers_series(column)
    ]
    if len(numbered) == sum(column.kind == Kind.NUMBER for column in columns):
        numbered = numbered[:-1]
    chosen = distinguishing(labels, times)
    if numbered and _count([times, *map(_codes, chosen)]) < len(times):
        with_numbers = distinguishing(labels, times, last=numbered)
        if _count([times, *map(_codes, with_numbers)]) == len(times):
            return with_numbers
    return chosen or labels[:1]


def distinguishing(
    labels: list[Column], times: _Codes, first: Sequence[Column] = (), last: Sequence[Column] = ()
) -> list[Column]:
    """Return `first` and as few other labels as leave one row for each series and time."""
    preferred = sorted(labels, key=_rank)
    chosen = list(first)
    best = _count([times, *map(_codes, chosen)])
    for column in (*preferred, *last):
        if best == len(times):
            break
        if (count := _count([times, *map(_codes, [*chosen, column])])) > best:
            chosen, best = [*chosen, column], count
    for column in reversed(chosen[len(first) :]):
        rest = [other for other in chosen if other is not column]
        if _count([times, *map(_codes, rest)]) == best:
            chosen = rest
    return [column for column in (*first, *labels, *last) if column in chosen]


def read_names(ids: Sequence[Column], is_frame: bool) -> tuple[_Codes, list[Hashable]]:
    """Return a code for each row and the name of each code. Several labels are joined by commas."""
    if all("" in column.distinct[1] for column in ids):
        has_name = np.any([column.where(bool) for column in ids], axis=0)
        if not has_name.all():
            raise ids[0].error(np.argmin(has_name), "the series has no name; give every row one")
    if len(ids) == 1 and is_frame and ids[0].native is not None:
        try:
            codes, distinct = pd.factorize(ids[0].native)
        except TypeError:
            raise ids[0].error(0, "a series' name must be text or a number") from None
        return codes, distinct.tolist()
    codes = _combined([_codes(column) for column in ids])
    if len(ids) == 1:
        names = [unguard_formula(cell) for cell in ids[0].distinct[1]]
    else:
        firsts = np.unique(codes, return_index=True)[1]
        labels = [np.array(column.distinct[1], object)[_codes(column)[firsts]] for column in ids]
        names = [",".join(map(unguard_formula, cells)) for cells in zip(*labels, strict=True)]
    merged, distinct = pd.factorize(np.array(names, object))
    return (codes if len(distinct) == len(names) else merged[codes]), distinct.tolist()


def natural_order(name: Hashable) -> tuple[str, str]:
    """A sort key that puts S2 before S10."""
    pieces = _DIGITS.split(str(name))
    pieces[1::2] = [digits.zfill(20) for digits in pieces[1::2]]
    return "".join(pieces), str(name)


def _rank(label: Column) -> tuple[bool, bool]:
    """Put first the labels that every row has, and among them the codes."""
    return "" in label.distinct[1], not CODE_NAME.fullmatch(spelling(label.name))


def _may_name(column: Column) -> bool:
    name = spelling(column.name)
    if FLAG_NAME.fullmatch(name) or name in VALUE_NAMES or column.kind == Kind.BLANK:
        return False
    is_words = column.kind == Kind.TEXT or (column.floats is None and column.is_mostly_text)
    return is_words or CODE_NAME.fullmatch(name) is not None


def _numbers_series(column: Column) -> bool:
    """Tell whether a column holds few whole numbers, often repeated, as shop numbers are."""
    if column.floats is None or spelling(column.name) in VALUE_NAMES:
        return False
    is_whole = bool((column.floats == np.round(column.floats)).all())
    return is_whole and 3 * len(column.distinct[1]) <= len(column)


def _time_codes(time: Column) -> _Codes:
    if time.dtype_kind == "M":
        return pd.factorize(time.cells, use_na_sentinel=False)[0]
    return _codes(time) if time.timestamps is None else pd.factorize(time.timestamps)[0]


def _codes(column: Column) -> _Codes:
    return column.distinct[0]


def _combined(codes: list[_Codes]) -> _Codes:
    combined = codes[0]
    for more in codes[1:]:
        combined = pd.factorize(combined.astype(np.int64) * (int(more.max()) + 1) + more)[0]
    return combined


def _count(codes: list[_Codes]) -> int:
    """Count the distinct combinations."""
    *first, last = codes
    if first:
        width = int(last.max()) + 1
        pairs = _combined(first).astype(np.int64) * width + last
        if pairs.max() < 8 * len(pairs):  # Marking is far quicker than hashing.
            is_seen = np.zeros(pairs.max() + 1, bool)
            is_seen[pairs] = True
            return int(is_seen.sum())
    return int(_combined(codes).max()) + 1
