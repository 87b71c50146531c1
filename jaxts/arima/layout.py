"""Which patterns of missing values a batch holds, so that only their code is compiled."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxts.arima.model import Model, state_size


@dataclass(frozen=True)
class Layout:
    """The kinds of series that may occur. Each series still takes the path of its own kind."""

    complete: bool = True
    """No value is missing."""
    shorter: bool = True
    """Values are missing at the ends alone."""
    gaps: bool = True
    """Values are missing inside. Where this is False, such a series is refused."""

    @staticmethod
    def of(y: Float[Array | np.ndarray, "*batch time"], *, gaps: bool = True) -> "Layout":
        """Look at `y`, unless it is traced. `gaps` says whether the method can take them."""
        # Under grad alone, y is a tracer but this is not.
        missing = np.isnan(y) if isinstance(y, np.ndarray) else jnp.isnan(y)
        if isinstance(missing, jax.core.Tracer) or not getattr(
            missing, "is_fully_addressable", True
        ):
            return Layout(gaps=gaps)
        seen = ~np.asarray(missing)
        runs = seen[..., 0] + np.count_nonzero(seen[..., 1:] > seen[..., :-1], axis=-1)
        whole = seen.all(axis=-1)
        shorter, gaps = bool(np.any((runs == 1) & ~whole)), gaps and bool(np.any(runs > 1))
        return Layout(bool(whole.any()) or not (shorter or gaps), shorter, gaps)

    def switched(self) -> "Layout":
        """Return the layout for a model with switches, whose differences never fill the array."""
        return Layout(False, self.complete or self.shorter, self.gaps)

    def working_bytes(self, y: Array, model: Model, columns: int = 0) -> int:
        """Estimate the memory that the likelihood's gradient takes for one series."""
        length, state = y.shape[-1], state_size(model)
        per_date = length if model.fractional else state**2 if self.gaps else state
        return 8 * y.dtype.itemsize * length * (per_date + columns)
