"""The arithmetic that differs between an additive and a multiplicative decomposition."""

from enum import Enum

import jax.numpy as jnp
from jaxtyping import Array, Bool

_CAP = 999.99


class Mode(Enum):
    """How the components combine."""

    ADDITIVE = "additive"
    MULTIPLICATIVE = "multiplicative"

    @property
    def neutral(self) -> float:
        """The value of a component that has no effect."""
        return float(self is Mode.MULTIPLICATIVE)

    def remove(self, x: Array, part: Array, where: Bool[Array, "..."]) -> Array:
        """Take `part` out of `x`. The result is neutral outside `where`."""
        if self is Mode.ADDITIVE:
            return jnp.where(where, x - part, 0)
        return jnp.where(where, x / jnp.where(where, part, 1), 1)

    def change(self, new: Array, old: Array, where: Bool[Array, "..."]) -> Array:
        """Return the size of a change, relative if multiplicative, and zero outside `where`."""
        size = jnp.where(where, jnp.abs(new - old), 0)
        return size if self is Mode.ADDITIVE else size / jnp.where(where, old, 1)


def capped_ratio(noise: Array, signal: Array) -> Array:
    """Divide two sums of changes. A signal that hardly moves gives the cap, which is X-13's."""
    moves = signal != 0
    return jnp.where(moves, jnp.minimum(noise / jnp.where(moves, signal, 1), _CAP), _CAP)
