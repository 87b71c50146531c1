"""Writing a table as aligned text, CSV or JSON."""

import json
import math
import re
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from rich.cells import cell_len

from jaxts.reading import format_times, guard_formula, printable

# Semicolons and tabs too, since spreadsheets in some locales split on them.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
_ROWS_AT_ONCE = 50_000


def as_csv(table: pd.DataFrame) -> Iterator[str]:
    """Yield CSV text whose numbers read back bit for bit."""
    yield ",".join(map(_csv_text, table.columns)) + "\n"
    labels = {
        name: _labels(column, _csv_text)
        for name, column in table.items()
        if column.dtype.kind != "f"
    }
    for start in range(0, len(table), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        cells = [
            labels[name][1].take(labels[name][0][part])
            if name in labels
            else _exact_numbers(column.iloc[part].to_numpy(np.float64))
            for name, column in table.items()
        ]
        yield "\n".join(pc.binary_join_element_wise(*cells, ",").to_pylist()) + "\n"


def as_json(table: pd.DataFrame) -> Iterator[str]:
    """Yield an array with an object for each row, and null for numbers that are not finite."""
    keys = [f"{json.dumps(name)}: " for name in table.columns]
    before = "\n"
    yield "["
    for rows in _rows(table, json.dumps, _json_number):
        yield before + ",\n".join(
            "{" + ", ".join(map(str.__add__, keys, row)) + "}" for row in rows
        )
        before = ",\n"
    yield "\n]\n"


def as_table(table: pd.DataFrame) -> Iterator[str]:
    """Yield aligned columns with rounded numbers, for people to read."""
    columns = []
    for name, column in table.items():
        is_number = column.dtype.kind in "iuf"
        cells = [name, *_cells(column, printable, _rounder(column))]
        widths = [cell_len(cell) for cell in cells]
        widest = max(widths)
        pads = [" " * (widest - width) for width in widths]
        pairs = zip(pads, cells, strict=True) if is_number else zip(cells, pads, strict=True)
        columns.append([left + right for left, right in pairs])
    for row in zip(*columns, strict=True):
        yield "  ".join(row).rstrip() + "\n"


def _rows(
    table: pd.DataFrame, text: Callable[[str], str], number: Callable[[float], str]
) -> Iterator[Iterator[tuple[str, ...]]]:
    # Labels are written once each and shared; numbers a part at a time, to bound the memory.
    labels = {
        name: _cells(column, text, number)
        for name, column in table.items()
        if column.dtype.kind != "f"
    }
    for start in range(0, len(table), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        columns = [
            labels[name][part] if name in labels else _cells(column.iloc[part], text, number)
            for name, column in table.items()
        ]
        yield zip(*columns, strict=True)


def _cells(
    column: pd.Series, text: Callable[[str], str], number: Callable[[float], str]
) -> list[str]:
    if column.dtype.kind == "f":
        return [number(value) for value in column.tolist()]
    codes, written = _labels(column, text)
    return np.array(written.to_pylist(), object)[codes].tolist()


def _labels(column: pd.Series, text: Callable[[str], str]) -> tuple[NDArray[np.intp], pa.Array]:
    """Return a code for each row, and each code's text."""
    codes, distinct = pd.factorize(column)
    if column.dtype.kind in "iu":
        written = [str(value) for value in distinct]
    elif isinstance(column.dtype, pd.DatetimeTZDtype):
        instants = format_times(distinct.tz_convert(None).to_numpy(), with_clock=True)
        written = [text(f"{instant}Z") for instant in instants]
    elif column.dtype.kind == "M":
        written = [text(time) for time in format_times(distinct.to_numpy())]
    else:
        written = [text(str(value)) for value in distinct]
    return np.where(codes < 0, len(written), codes), pa.array([*written, text("")], pa.string())


def _csv_text(text: str) -> str:
    text = guard_formula(text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _exact_numbers(values: NDArray[np.float64]) -> pa.Array:
    """Write numbers as Python does. Arrow is quicker, and differs only in its use of exponents."""
    texts = pa.array(values, from_pandas=True).cast(pa.string()).fill_null("")
    sizes = np.abs(values)
    is_extreme = (sizes >= 1e9) | ((sizes < 1e-4) & (sizes > 0))
    extremes = [repr(value).removesuffix(".0") for value in values[is_extreme].tolist()]
    return pc.replace_with_mask(texts, is_extreme, pa.array(extremes, pa.string()))


def _json_number(value: float) -> str:
    return repr(value) if math.isfinite(value) else "null"


def _rounder(column: pd.Series) -> Callable[[float], str]:
    digits = 4 if column.name == "size" else 7

    def rounded(value: float) -> str:
        if math.isnan(value):
            return ""
        if column.name == "tstat":
            return f"{value:.2f}"
        return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e15 else f"{value:.{digits}g}"

    return rounded
