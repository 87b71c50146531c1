"""Moving averages along the first axis."""

import operator
from collections.abc import Sequence
from functools import reduce
from typing import Any

from jaxtyping import Array, Float

from jaxts.decompose.moving_averages.lanes import shifted


def moving_average(x: Array, weights: Sequence[Any]) -> Array:
    """Apply an odd number of centred weights, which broadcast against `x`. Zeros lie beyond it."""
    half = len(weights) // 2
    return reduce(operator.add, map(operator.mul, shifted(x, range(-half, half + 1)), weights))


def annual_average(x: Float[Array, "time lanes"], period: int) -> Float[Array, "time lanes"]:
    """Apply the centred 2 × `period` average, which removes a fixed seasonal pattern."""
    first, *inner, last = shifted(x, range(-period // 2, period // 2 + 1))
    return sum(inner, (first + last) / 2) / period
