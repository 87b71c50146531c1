"""The kinds of outlier. A kind is one file with an `OutlierKind`, and one call of `register`."""

from collections.abc import Iterable
from enum import IntEnum
from typing import Any

from jaxts.outliers.kinds.additive import Additive
from jaxts.outliers.kinds.innovational import Innovational
from jaxts.outliers.kinds.level_shift import LevelShift
from jaxts.outliers.kinds.protocol import OutlierKind
from jaxts.outliers.kinds.seasonal_shift import SeasonalShift
from jaxts.outliers.kinds.temporary_change import TemporaryChange

Kinds = tuple[OutlierKind, ...]

REGISTERED: dict[int, OutlierKind] = {}


class Kind(IntEnum):
    """The shape of an event of size ω at date s. Results hold these codes as integer arrays.

    Examples
    --------
    >>> Kind(2).name, int(Kind.TC)
    ('LS', 3)
    """

    AO = 0
    """Additive outlier: ω at date s alone."""
    IO = 1
    """Innovation outlier: ω added to the innovation of date s, which the model carries on."""
    LS = 2
    """Level shift: ω from date s on."""
    TC = 3
    """Temporary change: ω at date s, shrinking by the factor `decay` with each date."""
    SLS = 4
    """Seasonal level shift: ω at date s and in the same season of every later cycle."""


def register(kind: OutlierKind) -> OutlierKind:
    """Make a kind known to the searches, the forecasts and the adjustment, and return it."""
    if any(kind.code == one.code or kind.name == one.name for one in REGISTERED.values()):
        raise ValueError(f"the code {kind.code} or the name {kind.name} is taken; choose another")
    REGISTERED[kind.code] = kind
    return kind


ADDITIVE = register(Additive())
register(Innovational())
LEVEL_SHIFT = register(LevelShift())
register(TemporaryChange())
register(SeasonalShift())


def as_kind(kind: Any) -> OutlierKind:
    """Return the kind that has this name or code."""
    for one in REGISTERED.values():
        if kind is one or (kind.upper() == one.name if isinstance(kind, str) else kind == one.code):
            return one
    raise ValueError(f"kinds holds {kind!r}; choose among {_names()}")


def as_kinds(kinds: Iterable[Kind | str] | Kind | str, period: int | None = None) -> Kinds:
    """Return the named kinds without repeats, in the order that breaks ties between them."""
    listed = kinds if isinstance(kinds, Iterable) and not isinstance(kinds, str) else [kinds]
    chosen = sorted(set(map(as_kind, listed)), key=lambda kind: kind.code)
    if not chosen:
        raise ValueError(f"kinds is empty; choose at least one of {_names()}")
    for kind in chosen:
        if kind.needs_period and period == 1:
            raise ValueError(
                f"{kind.name} needs a seasonal period; give the model one, as in (0, 0, 0, 12)"
            )
    return tuple(chosen)


def default_decay(period: int) -> float:
    """Return X-13's rate for a temporary change, 0.7 a month, or 0.7 a date for other periods."""
    return 0.7 ** (12 / period) if period in (2, 3, 4, 6) else 0.7


def _names() -> str:
    return ", ".join(kind.name for kind in REGISTERED.values())
