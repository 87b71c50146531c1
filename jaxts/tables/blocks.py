"""Sending ragged series to the device in a few fixed shapes.

A block's shape follows from a series' own length, gaps and settings. So what else is in the table
changes neither the compiled program that handles a series nor its result.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any, TypeVar

import jax
import numpy as np
from numpy.typing import NDArray

from jaxts.core.cores import in_threads

_SHORTEST_BUCKET = 160
# Beyond this, doubling a series costs more than compiling another shape.
_LONGEST_COARSE_BUCKET = 4096
# Few enough that a lone series wastes little; enough that the cost of a call does not show.
_MOST_ROWS = 32
_MOST_VALUES = 8192
# For work so quick that another program would cost more than any padding. None is a power of two,
# at which the rows of a block compete for the same lines of the cache.
_QUICK_BUCKETS = (160, 408, 1000)
_QUICK_ROWS = 64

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
    is_quick: Callable[[Spec], bool] = lambda _: False,
) -> Iterator[tuple[int, Any]]:
    """Call ``function(block, spec)`` in float64 on blocks of the `rows` that share a spec.

    A row is a series, or a series stacked on its regressors. Blocks run on all cores. Series
    without gaps share fewer and larger shapes if the work for their spec `is_quick`.

    `function` returns a pytree whose leaves have one entry per row of the block. This yields each
    row's position and its share of that pytree, as NumPy arrays that keep their padding.
    """
    groups = defaultdict(list)
    for position, (row, spec) in enumerate(zip(rows, specs, strict=True)):
        # One gap sends a whole block down the slower path.
        has_gaps = bool(np.isnan(np.atleast_2d(row)[0]).any())
        shape = _block_shape(row.shape[-1], is_quick(spec) and not has_gaps)
        groups[spec, shape, has_gaps].append(position)

    def run(spec: Spec, shape: tuple[int, int], members: list[int]) -> list[tuple[int, Any]]:
        block = np.full((shape[0], *rows[members[0]].shape[:-1], shape[1]), np.nan)
        for slot, position in enumerate(members):
            block[slot, ..., : rows[position].shape[-1]] = rows[position]
        with jax.enable_x64(True):
            leaves, structure = jax.tree.flatten(jax.device_get(function(block, spec)))
        return [
            (position, jax.tree.unflatten(structure, [leaf[slot] for leaf in leaves]))
            for slot, position in enumerate(members)
        ]

    for (spec, shape, _), positions in groups.items():
        size = shape[0]
        blocks = [positions[start : start + size] for start in range(0, len(positions), size)]
        # The first block runs alone, since it builds and compiles what the others share.
        yield from run(spec, shape, blocks[0])
        yield from chain.from_iterable(in_threads(partial(run, spec, shape), blocks[1:]))


def _block_shape(length: int, is_quick: bool) -> tuple[int, int]:
    """Return the rows and the padded length. A block holds one share for each device."""
    if is_quick and length <= _QUICK_BUCKETS[-1]:
        padded = min(bucket for bucket in _QUICK_BUCKETS if bucket >= length)
        return _QUICK_ROWS * jax.device_count(), padded
    padded = bucket_length(length)
    return max(1, min(_MOST_ROWS, _MOST_VALUES // padded)) * jax.device_count(), padded
