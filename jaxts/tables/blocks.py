"""Sending ragged series to the device in a few fixed shapes.

A block's shape follows from a series' own length alone, so what else is in the table changes
neither the compiled program that handles a series nor its result.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, TypeVar

import jax
import numpy as np
from numpy.typing import NDArray

_SHORTEST_BUCKET = 160
# Beyond this, doubling a series costs more than compiling another shape.
_LONGEST_COARSE_BUCKET = 4096
# Few enough that a lone series wastes little; enough that the cost of a call does not show.
_MOST_ROWS = 32
_MOST_VALUES = 8192

Spec = TypeVar("Spec", bound=Hashable)


def bucket_length(length: int) -> int:
    """Return the padded length: 160, a power of two, or for long series a quarter step between."""
    if length <= _SHORTEST_BUCKET:
        return _SHORTEST_BUCKET
    power = 1 << (length - 1).bit_length()
    step = power if power <= _LONGEST_COARSE_BUCKET else power // 8
    return -(-length // step) * step


def map_blocks(
    function: Callable[[NDArray[np.float64], Spec], Any],
    rows: Sequence[NDArray[np.float64]],
    specs: Sequence[Spec],
) -> Iterator[tuple[int, Any]]:
    """Call ``function(block, spec)`` in float64 on blocks of the `rows` that share a spec.

    A row is a series, or a series stacked on its regressors.
    A block holds one share for each device, so a device's shape is the same however many there are.

    `function` returns a pytree whose leaves have one entry per row of the block. This yields each
    row's position and its share of that pytree, as NumPy arrays that keep their padding.
    """
    groups = defaultdict(list)
    for position, (row, spec) in enumerate(zip(rows, specs, strict=True)):
        # One gap sends a whole block down the slower path.
        groups[
            spec, bucket_length(row.shape[-1]), bool(np.isnan(np.atleast_2d(row)[0]).any())
        ].append(position)

    for (spec, length, _), positions in groups.items():
        size = max(1, min(_MOST_ROWS, _MOST_VALUES // length)) * jax.device_count()
        for start in range(0, len(positions), size):
            members = positions[start : start + size]
            block = np.full((size, *rows[members[0]].shape[:-1], length), np.nan)
            for slot, position in enumerate(members):
                block[slot, ..., : rows[position].shape[-1]] = rows[position]
            with jax.enable_x64(True):
                leaves, structure = jax.tree.flatten(jax.device_get(function(block, spec)))
            for slot, position in enumerate(members):
                yield position, jax.tree.unflatten(structure, [leaf[slot] for leaf in leaves])
