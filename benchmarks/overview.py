"""One table for the whole library: a job or two of each package, beside its peer."""

from collections.abc import Sequence
from dataclasses import dataclass
from pkgutil import resolve_name

import jax

from benchmarks import measure
from benchmarks.measure import Cost
from benchmarks.rows import ROWS, Row
from benchmarks.table import Table, figures


@dataclass(frozen=True)
class Result:
    """`ours` and `peer` are per item, and the peaks are in GB."""

    count: int
    ours: Cost
    peer: Cost
    compiling: Cost
    peak: float
    device_peak: float
    accelerated: bool

    def cells(self) -> list[str]:
        """Return the numbers of a row."""
        # The CPU time of a process says nothing of the work on an accelerator.
        ours, peer, compiling = (
            cost.wall if self.accelerated else cost.cpu
            for cost in (self.ours, self.peer, self.compiling)
        )
        return [
            *(figures(1e3 * seconds) for seconds in (self.ours.cpu, self.ours.wall, peer)),
            figures(peer / ours, 2),
            f"{compiling:.1f}",
            f"{self.peak:.2f}",
            *[f"{self.device_peak:.2f}"] * self.accelerated,
        ]


def compare(series: int, names: Sequence[str] = tuple(ROWS)) -> None:
    """Print the rows with these names. Each runs in a process of its own."""
    table, rows = None, [ROWS[name] for name in names]
    for name, row in zip(names, rows, strict=True):
        result = measure.isolated(run, row, series)
        # Only a row's process asks for the device, since a TPU serves one process at a time.
        table = table or _table(names, rows, result.accelerated)
        table.row(name, row.job, row.peer, f"{result.count:,} {row.items}", *result.cells())


def run(row: Row, series: int) -> Result:
    """Time jaxts, and then its peer, whose memory therefore does not count."""
    contest = resolve_name(f"benchmarks.{row.contest}")(series)
    ours, compiling = measure.warm_and_extra(contest.ours)
    peaks, accelerated = (measure.peak(), measure.device_peak()), jax.default_backend() != "cpu"
    return Result(
        contest.count, ours.per(contest.count), contest.peer(), compiling, *peaks, accelerated
    )


def _table(names: Sequence[str], rows: Sequence[Row], accelerated: bool) -> Table:
    labels = names, [row.job for row in rows], [row.peer for row in rows]
    numbers = "CPU, ms", "wall, ms", "peer, ms", "ratio", "compile, s", "peak, GB"
    return Table(
        "Warm time per item, in float64. The ratio is the peer's "
        f"{'wall' if accelerated else 'CPU'} time over ours. The peak is the whole process's.",
        ["row", "job", "peer", "items", *numbers, *["device, GB"] * accelerated],
        labels=3,
        widths=[*(max(map(len, texts)) for texts in labels), 16, 8, 8],
    )
