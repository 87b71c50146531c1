"""Running a batch in blocks that have the series on the last axis, as lanes side by side.

X-11 is a long chain of short sums over dates, seasons and years. With the series last, each is
plain vector arithmetic on contiguous memory, which `vmap` does not give.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jaxtyping import Array

from jaxts.core.batch import map_series

T = TypeVar("T")

_MOST_LANES = 64
_VECTOR = 8


def map_lanes(function: Callable[[Any], T], arguments: Any, ranks: Any, series_bytes: int) -> T:
    """Apply `function` over the leading axes of the pytree `arguments`, which broadcast.

    `function` takes and returns arrays with one more axis, the last, than those of one series.
    `ranks` and `series_bytes` are as for `map_series`.
    """
    leaves, tree = jax.tree.flatten(arguments)
    counts = jax.tree.leaves(ranks)
    # A dry run of `map_series` finds the batch shape, and explains shapes that do not broadcast.
    batch = jax.eval_shape(lambda *one: map_series(lambda *_: 0, one, counts, 1), *leaves).shape
    size = math.prod(batch)
    blocks = -(-size // _MOST_LANES)
    # Blocks of even size waste the fewest lanes, and whole vectors leave no scalar remainder.
    lanes = max(size, 1) if blocks <= 1 else _VECTOR * -(-size // (blocks * _VECTOR))

    def to_blocks(leaf: Array, rank: int) -> Array:
        shape = leaf.shape[leaf.ndim - rank :]
        rows = jnp.broadcast_to(leaf, batch + shape).reshape(size, *shape)
        rows = jnp.pad(rows, [(0, blocks * lanes - size)] + [(0, 0)] * rank)
        return rows.reshape(*([] if blocks == 1 else [blocks]), lanes, *shape)

    def one_block(*block: Array) -> T:
        result = function(jax.tree.unflatten(tree, [jnp.moveaxis(x, 0, -1) for x in block]))
        return jax.tree.map(lambda x: jnp.moveaxis(x, -1, 0), result)

    def from_blocks(x: Array) -> Array:
        shape = x.shape[1 if blocks == 1 else 2 :]
        return x.reshape(blocks * lanes, *shape)[:size].reshape(batch + shape)

    inputs = [to_blocks(leaf, rank) for leaf, rank in zip(leaves, counts, strict=True)]
    block_ranks = [rank + 1 for rank in counts]
    results = map_series(one_block, inputs, block_ranks, lanes * series_bytes, most_on_cpu=1)
    return jax.tree.map(from_blocks, results)


def pick(x: Array, rows: Array) -> Array:
    """Take from each lane its own rows of `x`. Rows beyond an end give the value at that end."""
    return jnp.take_along_axis(x, jnp.atleast_2d(rows), 0, mode="clip", wrap_negative_indices=False)


def shifted(x: Array, lags: range) -> list[Array]:
    """Return, for each lag, `x` that many rows ahead, with zeros beyond the ends."""
    reach = max(abs(lags[0]), abs(lags[-1]))
    padded = jnp.pad(x, [(reach, reach)] + [(0, 0)] * (x.ndim - 1))
    return [padded[reach + lag : reach + lag + len(x)] for lag in lags]
