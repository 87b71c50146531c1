"""A model's differences, split between the trend and the seasonal."""

from functools import cache, reduce
from itertools import product
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool

from jaxts.arima.model import Model
from jaxts.core.records import record


@record
class UnitRoots:
    """The trend's ``(1 - B)^(d + D)``, and the seasonal sum's power ``(1 + ... + B^(s-1))^D``.

    Where a series lacks some of the model's differences, they end in zeros. Dates before its first
    then fill out the window.
    """

    trend: Any
    seasonal: Any
    degrees: Any
    windows: tuple[Any, Any]
    """Matrices that recover a window of dates from its differences by `seasonal` and `trend`."""

    @staticmethod
    def of(model: Model, active: Bool[Array, " lags"] | None = None) -> "UnitRoots":
        """Return those of the model's differences, or of the `active` ones."""
        regular, seasonal, period = model.order[1], model.seasonal[1], model.period
        largest = _unit_roots(regular, seasonal, period)
        if active is None:
            # JAX remembers the type that an array first had in a trace, even once x64 is switched.
            return jax.tree.map(np.copy, largest)

        def padded(roots: UnitRoots) -> UnitRoots:
            def fill(x: np.ndarray, like: np.ndarray) -> np.ndarray:
                room = np.subtract(like.shape, x.shape)
                return np.pad(x, [(size, 0) if x.ndim == 2 else (0, size) for size in room])

            return jax.tree.map(fill, roots, largest)

        options = product(range(regular + 1), range(seasonal + 1))
        every = [padded(_unit_roots(*counts, period)) for counts in options]
        place = jnp.sum(active * np.repeat([seasonal + 1, 1], [regular, seasonal]))
        return jax.tree.map(lambda *parts: jnp.asarray(np.stack(parts))[place], *every)


@cache
def _unit_roots(regular: int, seasonal: int, period: int) -> UnitRoots:
    trend = reduce(np.convolve, [np.array([1.0, -1.0])] * (regular + seasonal), np.ones(1))
    sums = reduce(np.convolve, [np.ones(period)] * seasonal, np.ones(1))
    blocks = [
        np.array([np.convolve(row, unit, "valid") for row in np.eye(len(trend) + len(sums) - 1)]).T
        for unit in (sums, trend)
    ]
    first, second = np.split(np.linalg.pinv(np.vstack(blocks)), [len(blocks[0])], axis=1)
    return UnitRoots(trend, sums, np.array([len(trend), len(sums)]) - 1, (first, second))
