"""Switches that make one largest model stand for all the models within it.

The switches are data, so the series of a batch can each have their own model in one program.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxts.arima.model import Model
from jaxts.core.polynomial import delay, difference, integrate
from jaxts.core.records import record, static


@record
class Terms:
    """Which terms of the largest model one series has. None stands for all of that sort."""

    coefficients: Bool[Array, " coefficients"] | None = None
    differences: Bool[Array, " lags"] | None = None
    regressors: Bool[Array, " regressors"] | None = None
    """The mean, if the largest model has one, and then the caller's regressors."""
    start: Float[Array, " coefficients"] | None = None
    """Free coordinates from which to fit."""


ALL_TERMS = Terms()


def term_ranks(terms: Terms) -> Any:
    """Return the number of axes that each switch has for one series."""
    return jax.tree.map(lambda _: 1, terms)


@record
class Differences:
    """The differences of a model. Without switches, all are `active`."""

    lags: tuple[int, ...] = static()
    active: Bool[Array, " lags"] | None

    @staticmethod
    def of(model: Model, terms: Terms = ALL_TERMS) -> "Differences":
        """Return the differences of a model, or those that the terms leave on."""
        return Differences(model.differencing, terms.differences)

    @property
    def lost(self) -> Any:
        """The number of dates that they use up."""
        if self.active is None:
            return sum(self.lags)
        return jnp.sum(self.active * np.array(self.lags, int))

    def apply(self, x: Float[Array, " time"]) -> Float[Array, " n"]:
        """Return the differences from the first one on. With switches, `lost` extra ones follow."""
        if self.active is None:
            return difference(x, self.lags)
        return self._each(x, lambda x, lag: delay(x, -lag) - x)

    def to_dates(self, w: Float[Array, " n"], length: int) -> Float[Array, " length"]:
        """Put what `apply` returns back at its dates."""
        return self._each(delay(w, 0, length), delay)

    def multiply(self, polynomial: Float[Array, " n"]) -> Float[Array, " n"]:
        """Multiply a lag polynomial by them."""
        return self._each(polynomial, lambda x, lag: x - delay(x, lag))

    def integrate(self, x: Float[Array, " n"]) -> Float[Array, " n"]:
        """Divide a lag polynomial by them."""
        return self._each(x, lambda x, lag: integrate(x, (lag,)))

    def summing_weights(self, length: int) -> Any:
        """Return the weights that undo them, made in NumPy, since XLA folds long sums slowly."""
        options = [np.eye(1, length)[0]]
        for lag in self.lags:
            cycles = (np.pad(one, (0, -length % lag)).reshape(-1, lag) for one in list(options))
            options += [one.cumsum(axis=0).ravel()[:length] for one in cycles]
        if self.active is None:
            return options[-1]
        return jnp.asarray(np.array(options))[jnp.sum(self.active << np.arange(len(self.lags)))]

    def _each(self, x: Array, step: Any) -> Array:
        for place, lag in enumerate(self.lags):
            moved = step(x, lag)
            x = moved if self.active is None else jnp.where(self.active[place], moved, x)
        return x
