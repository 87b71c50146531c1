"""How many series a CPU takes side by side. All sizes were found by timing.

An accelerator takes as many as its memory holds (see `jaxts.core.batch`).
"""

from dataclasses import dataclass

from jaxtyping import Array

from jaxts.arima.engines import airline
from jaxts.arima.layout import Layout
from jaxts.arima.model import Model
from jaxts.core.batch import CPU_CHUNK

# LLVM unrolls a loop over fewer series instead of vectorising it.
_LANES = 64
# A round of the search holds some 100 numbers for each date, and should stay in the cache.
_DATES_IN_CACHE, _WIDEST_QUEUE = 10_000, 8


@dataclass(frozen=True)
class Widths:
    """Numbers of series, each a multiple of the next."""

    block: int
    """In one call, on one core."""
    chunk: int
    """Under one `vmap`."""
    queue: int
    """In one round of a search. The rest of the chunk take the places of those that finish."""


def fit_widths(model: Model, layout: Layout) -> Widths:
    """Return the widths for likelihoods and fits."""
    chunk = _LANES if _takes_kernels(model, layout) else CPU_CHUNK
    return Widths(4 * chunk, chunk, chunk)


def search_widths(y: Array, model: Model, layout: Layout) -> Widths:
    """Return the widths for the outlier search."""
    if not _takes_kernels(model, layout):
        # Other engines dispatch each step of their loops over time, which only width repays.
        return Widths(4 * CPU_CHUNK, 4 * CPU_CHUNK, CPU_CHUNK)
    queue = max(1, min(_WIDEST_QUEUE, _DATES_IN_CACHE // y.shape[-1]))
    return Widths(32 * queue, 8 * queue, queue)


def _takes_kernels(model: Model, layout: Layout) -> bool:
    return airline.applies(model) and not layout.gaps
