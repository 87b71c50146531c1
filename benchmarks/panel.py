"""The panel search against plain NumPy and SciPy, and its growth with the number of units."""

import numpy as np

from benchmarks import measure, plain_panel
from benchmarks.chen_design import CRITICAL, MODEL, draw
from benchmarks.contest import Contest
from benchmarks.table import Table, versus
from jaxts import outliers

_PEER_PANELS = 16


def contest(series: int, shape: tuple[int, int] = (15, 280), statistics: str = "exact") -> Contest:
    """Search panels in Chen's design."""
    y, x = draw(np.random.default_rng(0), _panels(series), *shape)

    def plain() -> list:
        pairs = zip(y[:_PEER_PANELS], x, strict=False)
        return [plain_panel.detect(*one, CRITICAL, exact=statistics == "exact") for one in pairs]

    return Contest(
        lambda: outliers.detect_panel(y, MODEL, x, critical=CRITICAL, statistics=statistics),
        len(y),
        lambda: measure.once(plain).per(_PEER_PANELS),
    )


def compare(series: int) -> None:
    """Print the CPU time per panel in Chen's design, and per unit in large panels."""
    table = Table(
        f"Panel search, CPU time per panel: {_panels(series)} panels in Chen's design, float64",
        ["N, T", "statistics", "jaxts, ms", "plain, ms", "ratio", "jaxts compile, s"],
        labels=2,
    )
    for shape in ((15, 280), (25, 320)):
        for statistics in ("exact", "circulant"):
            times = contest(series, shape, statistics).cpu_times()
            table.row(f"{shape[0]}, {shape[1]}", statistics, *versus(*times))

    table = Table(
        "One panel of 300 dates, fitted and searched",
        ["units", "s", "ms per unit", "compile, s", "peak, GB"],
        labels=0,
    )
    for units in (250, 1000, 4000):
        (warm, compiling), peak = measure.with_peak(_large_job, units)
        times = f"{warm:.2f}", f"{1e3 * warm / units:.2f}", f"{compiling:.0f}"
        table.row(f"{units:,}", *times, f"{peak:.2f}")


def _panels(series: int) -> int:
    return max(_PEER_PANELS, series // 20)


def _large_job(units: int) -> tuple[float, float]:
    # Blocks of 25 units, so that the share of units with events stays the same.
    y, x = draw(np.random.default_rng(0), units // 25, 25, 300)
    y, x = y.reshape(units, -1), x.reshape(units, 1, -1)
    return measure.warm_and_compile(outliers.detect_panel, y, MODEL, x)
