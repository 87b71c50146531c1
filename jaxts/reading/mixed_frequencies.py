"""Choosing one frequency for a series whose years, quarters and months share a column."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from jaxts.reading.date_forms import Grain
from jaxts.reading.frequency import Frequency
from jaxts.reading.remarks import Remarks


class GrainChooser:
    """Keeps each series' finest rows with values, or those of the frequency that was asked for."""

    def __init__(self, frequency: Frequency | None) -> None:
        self._wanted: int | None = None
        if frequency is not None:
            self._wanted = frequency.step if frequency.unit == "month" else int(Grain.MONTH)
        self._left_out: Counter[int] = Counter()

    def choose(
        self, rows: NDArray[np.intp], grains: NDArray[np.integer], values: NDArray[np.float64]
    ) -> NDArray[np.intp]:
        """Return the rows of one series to keep."""
        own, is_seen = grains[rows], ~np.isnan(values[rows])
        is_day = own == Grain.DAY
        if is_day.any():
            # A few full dates among periods are those periods, as a spreadsheet rewrote them.
            own = np.where(is_day, own[~is_day].min() if is_day.mean() < 0.5 else Grain.MONTH, own)
        chosen = self._wanted or (own[is_seen] if is_seen.any() else own).min()
        self._left_out.update(own[is_seen & (own != chosen)].tolist())
        return rows[own == chosen]

    def report(self, remarks: Remarks) -> None:
        """Say how many values were left out."""
        if not self._left_out:
            return
        counts = " and ".join(
            f"{count:,} {Frequency('month', grain)}"
            for grain, count in sorted(self._left_out.items())
        )
        if self._wanted:
            remarks.note(f"{counts} values left out")
        else:
            remarks.warn(
                f"left out {counts} values of series that also have finer ones; --frequency "
                "chooses them instead"
            )
