"""X-11's seasonal moving averages and their end weights, as X-13 tabulates them."""

from functools import cache

import numpy as np
from jaxtyping import Float

STABLE = 0
"""Stands for the plain mean of a season, among the lengths m of the 3 × m averages."""

# For each length, row k has the weights with k later years known, from the newest year back.
# Those of the 3 × 9 and 3 × 15 averages exist only rounded. Every row is divided by its sum.
_END_WEIGHTS: dict[int, list[list[float]]] = {
    1: [[61, 39]],
    3: [[11, 11, 5], [7, 10, 7, 3]],
    5: [[17, 17, 17, 9], [15, 15, 15, 11, 4], [9, 13, 13, 13, 8, 4]],
    9: [
        [246, 221, 197, 173, 112, 51],
        [208, 192, 176, 160, 144, 92, 28],
        [173, 163, 154, 143, 133, 123, 79, 32],
        [141, 137, 132, 128, 123, 117, 113, 75, 34],
        [84, 120, 118, 117, 116, 114, 113, 111, 73, 34],
    ],
    15: [
        [*[16000] * 5, *[6667] * 2, 4444, 2222],
        [*[14667] * 5, *[6667] * 3, 4444, 2220],
        [*[13333] * 5, *[6667] * 4, 4444, 2223],
        [*[12000] * 5, *[6667] * 5, 4444, 2221],
        [*[10667] * 5, *[6667] * 6, 4444, 2219],
        [*[9333] * 5, *[6667] * 7, 4444, 2222],
        [*[8000] * 5, *[6667] * 8, 4444, 2220],
        [4889, *[7111] * 4, *[6667] * 9, 4444, 2220],
    ],
}

LENGTHS = {**{f"3x{length}": length for length in _END_WEIGHTS}, "stable": STABLE}


@cache
def weight_table(longest: int) -> Float[np.ndarray, "lag length before after"]:
    """Tabulate the weights of the averages up to 3 × `longest`, by the years known on each side.

    The counts of years stop at the reach of the longest average. The weights are zero where X-11
    has none, because both ends are near.
    """
    reach = longest // 2 + 1
    table = np.zeros((longest + 1, reach + 1, reach + 1, 2 * reach + 1))
    for length in (length for length in _END_WEIGHTS if length <= longest):
        half = length // 2 + 1
        symmetric = np.convolve(np.ones(3), np.ones(length)) / (3 * length)
        table[length, half:, half:, reach - half : reach + half + 1] = symmetric
        for known, row in enumerate(_END_WEIGHTS[length]):
            weights = np.divide(row, sum(row))
            table[length, known, half:, reach - known : reach + half + 1] = weights
            table[length, half:, known, reach - half : reach + known + 1] = weights[::-1]
    return np.moveaxis(table, -1, 0)
