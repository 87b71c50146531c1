"""Filters and targets as JSON files. `docs/filters.md` describes the format."""

import dataclasses
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxts.core.files import atomic_write
from jaxts.filters.differencing import as_differencing
from jaxts.filters.linear import Finite, Multivariate, Recursive
from jaxts.filters.shapes import Band, HodrickPrescott, IdealTrend, Product, SeasonalAdjustment

_FORMAT, _VERSION = "jaxts.filter", 1
# The stored name of each class, and the number of axes that its arrays have without a batch.
_KINDS: dict[str, tuple[Any, dict[str, int]]] = {
    "finite": (Finite, {"weights": 1}),
    "recursive": (Recursive, {"numerators": 2, "denominators": 2, "direct": 1}),
    "multivariate": (Multivariate, {"weights": 2}),
    "ideal_trend": (IdealTrend, {"passband": 0, "stopband": 0}),
    "band": (Band, {"low": 0, "high": 0}),
    "hodrick_prescott": (HodrickPrescott, {"smoothing": 0}),
    "seasonal_adjustment": (SeasonalAdjustment, {"width": 0}),
    "product": (Product, {}),
}
_LEAST = {"lead": 0, "period": 2}


def save(path: str | os.PathLike[str], filter: Any, metadata: Any = None) -> None:
    """Write a filter, a batch of them or a dict of named ones to a JSON file, with every digit.

    `metadata` is anything that JSON can hold; `load_metadata` returns it. The file is replaced
    whole or not at all.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from jaxts import filters
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     filters.save(pathlib.Path(folder, "mean.json"), filters.finite([0.5, 0.5]))
    ...     print(filters.load(pathlib.Path(folder, "mean.json")).weights)
    [0.5 0.5]
    """
    document: dict[str, Any] = {"format": _FORMAT, "version": _VERSION}
    if not isinstance(filter, Mapping):
        document["filter"] = _encode(filter)
    elif all(isinstance(name, str) for name in filter):
        document["filters"] = {name: _encode(member) for name, member in filter.items()}
    else:
        raise TypeError("the names of the filters must be strings; convert them with str")
    try:
        text = json.dumps(document | {"metadata": metadata}, allow_nan=False)
    except (TypeError, ValueError) as error:
        raise TypeError(
            f"metadata cannot be stored ({error}); use dicts, lists, strings and finite numbers"
        ) from None
    with atomic_write(path) as file:
        file.write(text.encode() + b"\n")


def load(path: str | os.PathLike[str]) -> Any:
    """Read what `save` wrote. The arrays are NumPy's, so no digit is lost in any JAX mode."""
    document = _read(path)
    try:
        if "filter" in document:
            return _decode(document["filter"])
        return {name: _decode(stored) for name, stored in document["filters"].items()}
    except (
        AttributeError,
        KeyError,
        OverflowError,
        RecursionError,
        TypeError,
        ValueError,
    ) as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
        raise ValueError(f"{path} is damaged ({cause}); save the filter again") from None


def load_metadata(path: str | os.PathLike[str]) -> Any:
    """Return the `metadata` that was saved with a filter."""
    return _read(path).get("metadata")


def _read(path: str | os.PathLike[str]) -> dict[str, Any]:
    try:
        document = json.loads(Path(path).read_bytes())
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise ValueError(f"{path} is not a whole filter file; pass one that jaxts saved")
    if document.get("version") != _VERSION:
        raise ValueError(
            f"{path} has format version {document.get('version')!r}, and this jaxts reads version "
            f"{_VERSION}; upgrade jaxts"
        )
    return document


def _encode(filter: Any) -> dict[str, Any]:
    kind = next((name for name, (cls, _) in _KINDS.items() if type(filter) is cls), None)
    if kind is None:
        raise TypeError(
            f"a {type(filter).__name__} cannot be saved; pass the filter of a fit, or cut a "
            "function to weights with filters.truncate"
        )
    stored: dict[str, Any] = {"kind": kind}
    for field in dataclasses.fields(filter):
        value = getattr(filter, field.name)
        if kind == "product":
            value = _encode(value)
        elif field.name in _KINDS[kind][1]:
            value = _encode_array(value)
        stored[field.name] = value
    return stored


def _encode_array(value: Any) -> dict[str, Any]:
    if isinstance(value, jax.core.Tracer):
        raise TypeError("a traced filter has no values yet; save it outside jit, vmap and grad")
    array = np.asarray(value)
    values = [number if np.isfinite(number) else None for number in array.ravel().tolist()]
    dtype = "float32" if array.dtype == np.float32 else "float64"
    return {"dtype": dtype, "shape": array.shape, "values": values}


def _decode(stored: dict[str, Any]) -> Any:
    cls, ranks = _KINDS[stored["kind"]]
    values = {field.name: stored[field.name] for field in dataclasses.fields(cls)}
    for name, value in values.items():
        if cls is Product:
            values[name] = _decode(value)
        elif name in ranks:
            values[name] = _decode_array(value, name, ranks[name])
        elif name == "differencing":
            values[name] = as_differencing(value)
        elif type(value) is not (int if name in _LEAST else bool) or value < _LEAST.get(name, 0):
            raise ValueError(f"{name} is {value!r}")
    if len(
        {values[name].shape[: values[name].ndim - rank] for name, rank in ranks.items()}
    ) > 1 or (
        cls is Recursive and values["numerators"].shape[:-1] != values["denominators"].shape[:-1]
    ):
        raise ValueError("the shapes of its arrays disagree")
    return cls(**values)


def _decode_array(stored: dict[str, Any], name: str, rank: int) -> np.ndarray:
    dtype = {"float32": np.float32, "float64": np.float64}[stored["dtype"]]
    if not all(number is None or type(number) in (int, float) for number in stored["values"]):
        raise ValueError(f"{name} holds something other than numbers")
    array = np.array(stored["values"], dtype).reshape(stored["shape"])
    if array.ndim < rank or (0 in array.shape[array.ndim - rank :] and name != "direct"):
        raise ValueError(f"{name} has shape {array.shape}")
    return array
