"""What a kind of outlier defines."""

from collections.abc import Sequence
from typing import Any, Protocol


class OutlierKind(Protocol):
    """The shape of an event. Subclass it for the defaults, which are those of a passing event.

    `lags` counts the dates since the event, from 0. `decay` is the search's rate for events that
    fade, and `period` the model's. The methods use operators alone, so they serve NumPy and JAX.
    """

    code: int
    """The number that results hold. Of two kinds that fit equally, the lower wins."""
    name: str
    label: str
    is_innovation: bool = False
    """Whether `effect` adds to the innovations, and so reaches the series through the model."""
    needs_period: bool = False
    unidentified: int = 0
    """At so many first observations, it cannot be told from the series' level."""
    like_additive: int = 0
    """At so many first observations, it cannot be told from an additive outlier."""

    def effect(self, lags: Any, decay: Any, period: int) -> Any:
        """Return what an event of size one adds to the series."""

    def recursion(self, decay: Any, period: int) -> Sequence[Any]:
        """Return the c with ``effect[t] = c[0] effect[t-1] + c[1] effect[t-2] + ...``.

        That holds from ``t = len(c)`` on. With one weight, the first effect must be one.
        """

    def trend(self, lags: Any, decay: Any, period: int) -> Any:
        """Return the part of the effect that belongs to the trend."""
        return 0 * lags

    def seasonal(self, lags: Any, decay: Any, period: int) -> Any:
        """Return the part that belongs to the seasonal. The rest is irregular."""
        return 0 * lags

    def __repr__(self) -> str:
        # Only our own source is watched for changes. An address keeps a program out of the cache.
        name = f"{type(self).__module__}.{type(self).__name__}"
        return name if name.startswith("jaxts.") else object.__repr__(self)
