"""A table as the page's script takes it: text to show, and ranks to sort by."""

import math
from typing import Any

import numpy as np
import pandas as pd

from jaxts.plot.long_tables import local_times
from jaxts.reading import format_times, printable

_HEADINGS = {
    "unique_id": "series",
    "ds": "date",
    "y": "value",
    "tstat": "t-value",
    "largest_tstat": "largest |t|",
    "r2": "R²",
    "adjustment_percent": "mean adjustment, %",
    "interval_percent": "interval width, %",
    "residual_qs": "residual QS",
    "stderr": "standard error",
}


def heading(name: str) -> str:
    """Return the words for a column."""
    return _HEADINGS.get(name) or printable(str(name)).replace("_", " ").replace(
        "pvalue", "p\N{NON-BREAKING HYPHEN}value"
    )


def is_numeric(column: pd.Series) -> bool:
    """Tell whether a column is set flush right and sorted from its largest value."""
    return column.dtype.kind in "iuf" and column.name != "unique_id"


def texts(column: pd.Series) -> list[str]:
    """Write a column for people. What is missing is empty."""
    is_there = column.notna().to_numpy()
    values, written = column[is_there], np.full(len(column), "", object)
    if column.dtype.kind == "M":
        written[is_there] = [time.replace("T", " ") for time in format_times(local_times(values))]
    else:
        written[is_there] = [_text(value, str(column.name)) for value in values.tolist()]
    return written.tolist()


def ranks(column: pd.Series) -> list[int | None] | None:
    """Return each number's or date's place in order, or None for text, which the browser sorts."""
    if column.dtype.kind not in "iufM":
        return None
    return [None if math.isnan(rank) else int(rank) for rank in column.rank(method="dense")]


def _text(value: Any, name: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if name in ("unique_id", "ds") or not isinstance(value, int | float):
        return printable(str(value))
    if isinstance(value, int):
        return f"{value:,}"
    if name.endswith("pvalue"):
        return f"{value:.3f}" if value >= 0.001 else "<0.001"
    if name.endswith(("tstat", "percent", "critical", "r2", "qs")) and abs(value) < 1e6:
        return f"{value:,.2f}"
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:,.5g}"
