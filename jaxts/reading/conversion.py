"""Converting long columns of plain text in Arrow, a chunk at a time and on all cores."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import accumulate
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from jaxts.reading.dates import TIMESTAMP
from jaxts.reading.number_forms import PLAIN_MISSING

_PLAIN_MISSING = pa.array(PLAIN_MISSING)
_ROWS_WORTH_THREADS = 200_000


def chunks_of(text: Any) -> list[pa.Array]:
    """Return the pieces of an Arrow array, chunked or not."""
    return text.chunks if isinstance(text, pa.ChunkedArray) else [text]


def as_floats(text: Any) -> NDArray[np.float64] | None:
    """Return the values, correctly rounded, if the text holds only plain numbers and marks."""

    has_marks = False

    def convert(chunk: pa.Array) -> pa.Array:
        nonlocal has_marks
        if not has_marks:
            with suppress(pa.ArrowInvalid):
                return chunk.cast(pa.float64())
            has_marks = True
        chunk = pa.concat_arrays([chunk])  # Before pyarrow 24, if_else garbles a slice of text.
        nothing = pa.scalar(None, chunk.type)
        return pc.if_else(pc.is_in(chunk, _PLAIN_MISSING), nothing, chunk).cast(pa.float64())

    return _converted(text, convert, np.dtype(np.float64))


def as_timestamps(text: Any, is_utc: bool) -> NDArray[np.datetime64] | None:
    """Return the times, if the text holds only ISO dates, which all or none end in Z."""
    if is_utc and not pc.all(pc.ends_with(text, "Z")).as_py():
        return None
    wanted = pa.timestamp("us", "UTC" if is_utc else None)

    def convert(chunk: pa.Array) -> pa.Array:
        dates = chunk.dictionary_encode()  # A long table repeats them.
        return dates.dictionary.cast(wanted).take(dates.indices)

    return _converted(text, convert, TIMESTAMP)


def encoded(text: Any) -> tuple[NDArray[np.integer], list[str]]:
    """Return a code for each cell, and the text of each code in order of appearance."""
    if len(text) < _ROWS_WORTH_THREADS:
        pieces = [
            pa.concat_arrays(chunks_of(text) or [pa.array([], text.type)]).dictionary_encode()
        ]
    else:
        with ThreadPoolExecutor(pa.cpu_count()) as pool:
            pieces = list(pool.map(pc.dictionary_encode, chunks_of(text)))
    whole = pieces[0] if len(pieces) == 1 else pa.chunked_array(pieces).combine_chunks()
    return whole.indices.to_numpy(), whole.dictionary.to_pylist()


def _converted(
    text: Any, convert: Callable[[pa.Array], pa.Array], dtype: np.dtype[Any]
) -> NDArray[Any] | None:
    # Straight into one array, since fresh memory costs as much as the conversion does.
    result = np.empty(len(text), dtype)
    chunks = chunks_of(text)
    if len(chunks) > 1 and len(text) < _ROWS_WORTH_THREADS:
        chunks = [pa.concat_arrays(chunks)]
    ends = accumulate(map(len, chunks))

    def fill(chunk: pa.Array, end: int) -> None:
        result[end - len(chunk) : end] = convert(chunk).to_numpy(zero_copy_only=False)

    try:
        if len(text) < _ROWS_WORTH_THREADS:
            list(map(fill, chunks, ends))
        else:
            with ThreadPoolExecutor(pa.cpu_count()) as pool:
                list(pool.map(fill, chunks, ends))
    except pa.ArrowInvalid:
        return None
    return result
