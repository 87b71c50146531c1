"""What a chart over time shows, apart from how it is drawn: by matplotlib, or by the report."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Slots = NDArray[np.intp]


@dataclass(frozen=True)
class Line:
    """A value for each of the chart's times. `style` is a key of `styles.STYLES`."""

    label: str
    style: str
    values: Floats


@dataclass(frozen=True)
class Band:
    """An interval for each of the chart's times."""

    label: str
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class Marks:
    """Events of one kind, at these positions among the chart's times and at these heights."""

    label: str
    style: str
    slots: Slots
    values: Floats


@dataclass(frozen=True)
class Chart:
    """Layers over `times`, which are dates or numbers. NaN is a gap."""

    times: NDArray[Any]
    lines: Sequence[Line]
    marks: Sequence[Marks] = ()
    band: Band | None = None
    quantity: str = ""
    """What the vertical axis measures, where that is not the series itself."""
    baseline: float | None = None
