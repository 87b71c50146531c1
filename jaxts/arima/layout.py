"""Which patterns of missing values a batch holds, so that only their code is compiled."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxts.arima.model import Model, state_size
from jaxts.core.arguments import as_choice
from jaxts.core.stages import is_steered, narrow, only

_MISSING = ("none", "ends", "anywhere")
# Beyond this size the filter of one series fills the cache, and it compiles sooner alone.
_WIDEST_SHARED_STATE = 20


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
    def of(
        y: Float[Array, "*batch time"], missing: str | None = None, *, gaps: bool = True
    ) -> "Layout":
        """Go by what the caller says is `missing`, and else by `y`, unless it is traced.

        `gaps` says whether the method can take them.
        """
        if missing is not None and as_choice(missing, "missing", _MISSING) != "anywhere":
            return Layout(missing == "none", missing == "ends", False)
        # Under grad alone, y is a tracer but this is not.
        absent = jnp.isnan(y) if isinstance(y, jax.core.Tracer) else y
        if isinstance(absent, jax.core.Tracer) or not absent.is_fully_addressable:
            return Layout(gaps=gaps)
        seen = ~(np.isnan(np.asarray(y)) if absent is y else np.asarray(absent))
        runs, whole = _runs(seen), seen.all(axis=-1)
        if missing is not None and gaps:
            return Layout(False, bool(np.any(runs <= 1)), bool(np.any(runs > 1)) or not runs.size)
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


def apart_by_gaps(
    y: Array,
    *others: Any,
    procedure: Callable[..., Any],
    layout: Layout,
    state: int = 0,
    **settings: Any,
) -> Any:
    """Run a procedure. If the host steers, series with and without gaps have their own programs.

    `state` is the size of the largest Kalman filter in it.
    """
    run = partial(procedure, **settings)
    if not (is_steered() and layout.gaps):
        return run(y, *others, layout=layout)

    def with_gaps(*arguments: Any) -> Any:
        with narrow(state > _WIDEST_SHARED_STATE):
            return run(*arguments, layout=Layout(complete=False, shorter=False))

    if not (layout.complete or layout.shorter):
        return with_gaps(y, *others)
    has_gaps: Any = _runs(~np.isnan(y)) > 1
    result = only(~has_gaps, partial(run, layout=replace(layout, gaps=False)), y, *others)
    return only(has_gaps, with_gaps, y, *others, otherwise=result)


def _runs(seen: np.ndarray) -> np.ndarray:
    """Count each series' stretches of observed values."""
    return seen[..., 0] + np.count_nonzero(seen[..., 1:] > seen[..., :-1], axis=-1)
