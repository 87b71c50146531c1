"""The data that the page's script draws from."""

import math
from collections.abc import Hashable
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jaxts.plot.charts import Chart, Floats
from jaxts.plot.report import cells
from jaxts.plot.report.thinning import thinned
from jaxts.plot.styles import STYLES
from jaxts.plot.views import View
from jaxts.reading import MICROSECONDS_PER_DAY

# All series share these budgets, which keeps the page to tens of megabytes at any length.
_POINTS_IN_PAGE, _LEAST_POINTS, _MOST_POINTS = 1_200_000, 200, 30_000
_ROWS_IN_PAGE, _LEAST_ROWS, _MOST_ROWS = 100_000, 24, 500
_DIGITS = 6


def payload(view: View) -> dict[str, Any]:
    """Return everything that the script needs, ready for JSON."""
    names = view.series["unique_id"].tolist()
    most_points = int(np.clip(_POINTS_IN_PAGE // len(names), _LEAST_POINTS, _MOST_POINTS))
    most_rows = int(np.clip(_ROWS_IN_PAGE // len(names), _LEAST_ROWS, _MOST_ROWS))
    calendars: dict[tuple[str, str], int] = {}
    charts = []
    for name in names:
        own = view.charts(name)
        charts.append([_chart(chart, most_points // len(own), calendars) for chart in own])
    shared_charts = [_chart(chart, _MOST_POINTS, calendars) for chart in view.shared_charts]
    # A column that is the same for all series would only crowd the table.
    series = view.series.drop(columns="processed", errors="ignore")
    alike = [name for name in series.columns[2:] if len(names) > 1 and _is_constant(series[name])]
    return {
        "styles": {name: asdict(style) for name, style in STYLES.items()},
        "calendars": list(calendars),
        "columns": [_column(column) for _, column in series.drop(columns=alike).items()],
        "alike": [[cells.heading(name), *cells.texts(series[name][:1])] for name in alike],
        "charts": charts,
        "listed": [
            *(_listed(*item, names, most_rows) for item in view.listed.items()),
            *(_records(*item, names) for item in view.records.items()),
        ],
        "sharedCharts": shared_charts,
        "sharedTables": [
            _head(title, table) | {"rows": _rows(table[:_MOST_ROWS]), "count": len(table)}
            for title, table in view.shared_tables.items()
        ],
    }


def _is_constant(column: pd.Series) -> bool:
    return len(set(cells.texts(column))) == 1


def _column(column: pd.Series) -> dict[str, Any]:
    return {
        "heading": cells.heading(column.name),
        "isNumeric": cells.is_numeric(column),
        "texts": cells.texts(column),
        "ranks": cells.ranks(column),
    }


def _head(title: str, table: pd.DataFrame) -> dict[str, Any]:
    return {
        "title": title,
        "headings": [cells.heading(name) for name in table],
        "isNumeric": [cells.is_numeric(column) for _, column in table.items()],
    }


def _rows(table: pd.DataFrame) -> list[tuple[str, ...]]:
    return list(zip(*(cells.texts(column) for _, column in table.items()), strict=True))


def _listed(title: str, table: pd.DataFrame, names: list[Hashable], most: int) -> dict[str, Any]:
    """Split a table by series, keeping the first `most` rows of each and counting all."""
    by_series = table.groupby("unique_id", sort=False)
    shown, counts = by_series.head(most), by_series.size().to_dict()
    body = shown.drop(columns="unique_id")
    rows: dict[Hashable, list[tuple[str, ...]]] = {}
    for name, row in zip(shown["unique_id"].tolist(), _rows(body), strict=True):
        rows.setdefault(name, []).append(row)
    return _head(title, body) | {
        "rows": [rows.get(name, []) for name in names],
        "counts": [counts.get(name, 0) for name in names],
    }


def _records(title: str, table: pd.DataFrame, names: list[Hashable]) -> dict[str, Any]:
    """Turn each series' one row into a list of its cells that are not empty."""
    body = table.drop(columns="unique_id")
    headings = [cells.heading(name) for name in body]
    by_name = {
        name: [(heading, text) for heading, text in zip(headings, row, strict=True) if text]
        for name, row in zip(table["unique_id"].tolist(), _rows(body), strict=True)
    }
    rows = [by_name.get(name, []) for name in names]
    return {
        "title": title,
        "headings": ["term", "value"],
        "isNumeric": [False, True],
        "rows": rows,
        "counts": [len(own) for own in rows],
    }


def _chart(whole: Chart, most_points: int, calendars: dict[tuple[str, str], int]) -> dict[str, Any]:
    chart = thinned(whole, most_points)
    band = chart.band
    return {
        "calendar": calendars.setdefault(_calendar(chart.times), len(calendars)),
        "periods": len(whole.times),
        "quantity": chart.quantity,
        "baseline": chart.baseline,
        "lines": [[line.label, line.style, _numbers(line.values)] for line in chart.lines],
        "marks": [
            [marks.label, marks.style, marks.slots.tolist(), _numbers(marks.values)]
            for marks in chart.marks
        ],
        "band": band and [band.label, _numbers(band.lower), _numbers(band.upper)],
    }


def _calendar(times: NDArray[Any]) -> tuple[str, str]:
    """Return a unit, and the steps in that unit from zero or 1970 to each time in turn."""
    unit, counts = "count", times
    if times.dtype.kind == "M":
        microseconds = times.astype(np.int64)
        days, rest = np.divmod(microseconds, MICROSECONDS_PER_DAY)
        unit, counts = ("millisecond", microseconds // 1000) if rest.any() else ("day", days)
    return unit, ",".join(map(str, np.diff(counts, prepend=0).tolist()))


def _numbers(values: Floats) -> str:
    """Write values with commas between them, which the script parses only when it draws them."""
    seen = values[np.isfinite(values)]
    digits = _DIGITS
    if len(seen) and (spread := seen.max() / 2 - seen.min() / 2) > 0:
        # Small movements about a high level need the digits that the level takes up.
        digits += max(0, int(math.log10(np.abs(seen).max() / spread)))
    form = f".{digits}g"
    return ",".join([format(one, form) if math.isfinite(one) else "" for one in values.tolist()])
