"""From JSON to a table."""

import json
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from jaxts.reading.cell_kinds import is_period
from jaxts.reading.columns import Column, Table, number_as_text
from jaxts.reading.errors import TableError
from jaxts.reading.grid import Grid, check_shape, grid_of_rows

_START = re.compile(rb'\s*(\{\s*["}]|\[\s*([\[{"\]]|(null|NaN|[-\d.eE+]+)\s*(,|\]\s*$)))')
_DEEPEST = 4


def is_json(content: bytes) -> bool:
    """Tell JSON from a text table, whose title may also start with a bracket."""
    return _START.match(content) is not None


def json_tables(content: bytes) -> dict[str, Callable[[], Table | Grid]]:
    """Return a function that reads each table in a JSON document, keyed by its path."""
    document = _parse(content.decode())
    if (columns := _as_columns(document)) is not None:
        return {"": partial(_table, columns)}
    found = dict(_lists(document, "", 0))
    if not found:
        raise TableError(
            'its JSON holds no table; write a list of records, as [{"ds": "2024-01", "y": 1.5}]'
        )
    return {path: partial(_from_list, items) for path, items in found.items()}


def _parse(text: str) -> Any:
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
        # JSON Lines. The line breaks stay, so that an error has its true line.
        lines = re.sub(r"(?<=[}\]])[ \t\r]*\n(?=\s*[{\[])", ",\n", text)
        return json.loads(f"[{lines}]")
    except json.JSONDecodeError as error:
        raise TableError(
            f"line {error.lineno}, character {error.colno} is not valid JSON ({error.msg}); "
            "correct it, or save the file again"
        ) from None
    except (RecursionError, ValueError):
        raise TableError(
            "its JSON is nested too deeply, or has a number that is too long"
        ) from None


def _as_columns(document: Any) -> dict[str, list[Any]] | None:
    """Recognise the objects that dataframe libraries write."""
    if not isinstance(document, dict) or not document:
        return None
    values = list(document.values())
    names, rows = document.get("columns"), document.get("data")
    if isinstance(names, list) and isinstance(rows, list):
        if not all(isinstance(row, list) and len(row) == len(names) for row in rows):
            return None
        index = document.get("index")
        labels = {"": index} if isinstance(index, list) and len(index) == len(rows) else {}
        return labels | {str(name): [row[at] for row in rows] for at, name in enumerate(names)}
    if all(isinstance(value, list) and _is_flat(value) for value in values):
        return document if len(set(map(len, values))) == 1 else None
    if all(isinstance(value, dict) and _is_flat(value.values()) for value in values):
        if all(map(is_period, document)):
            return {"": list(document)} | _columns_of_records(values)
        keys = list(dict.fromkeys(key for value in values for key in value))
        check_shape(len(keys), len(values))
        return {"": keys} | {name: list(map(value.get, keys)) for name, value in document.items()}
    if _is_flat(values) and all(is_period(key) or key.isdecimal() for key in document):
        return {"": list(document), "y": values}
    return None


def _is_flat(values: Any) -> bool:
    return not any(isinstance(value, list | dict) for value in values)


def _lists(node: Any, path: str, depth: int) -> Iterator[tuple[str, list[Any]]]:
    """Yield the lists that may be tables, inside whatever a service wraps them in."""
    if isinstance(node, list) and node:
        is_rows = all(isinstance(item, list) and _is_flat(item) for item in node)
        if (
            is_rows
            or all(isinstance(item, dict) for item in node)
            or (not depth and _is_flat(node))
        ):
            yield path, node
            return
    if isinstance(node, dict | list) and depth < _DEEPEST:
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _lists(child, f"{path}.{key}" if path else str(key), depth + 1)


def _from_list(items: list[Any]) -> Table | Grid:
    if isinstance(items[0], dict):
        return _table(_columns_of_records(items))
    if isinstance(items[0], list):
        return grid_of_rows([_as_text(cell) for cell in row] for row in items)
    return _table({"y": items})


def _columns_of_records(records: list[dict[str, Any]]) -> dict[str, list[Any]]:
    records = [_flattened(record) for record in records]
    names = list(dict.fromkeys(name for record in records for name in record))
    check_shape(len(records), len(names))
    return {name: [record.get(name) for record in records] for name in names}


def _flattened(record: dict[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in record.items():
        if isinstance(value, dict):
            flat |= {f"{name}.{key}": inner for key, inner in value.items()}
        else:
            flat[name] = value
    return flat


def _table(cells: dict[str, list[Any]]) -> Table:
    rows = np.arange(len(next(iter(cells.values()), ()))) + 1
    if not len(rows):
        raise TableError("it is empty")
    columns = [
        Column(_as_text(name).strip(), pa.array(map(_as_text, values), pa.string()), rows)
        for name, values in cells.items()
    ]
    return Table(columns, has_row_labels=columns[0].name == "")


def _as_text(value: Any) -> str:
    if isinstance(value, float):
        return number_as_text(value)
    # JSON can escape half of a surrogate pair, which is not text.
    return "" if value is None else str(value).encode(errors="replace").decode()
