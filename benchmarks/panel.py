"""The panel search against plain NumPy and SciPy, and its growth with the number of units."""

from functools import partial

import jax
import numpy as np

from benchmarks import measure, plain_panel
from benchmarks.chen_design import CRITICAL, MODEL, draw
from jaxts import outliers

_PEER_PANELS = 16


def compare(series: int) -> None:
    """Print the CPU time per panel in Chen's design, and per unit in large panels."""
    count = max(_PEER_PANELS, series // 20)
    print(f"\nPanel search, CPU time per panel: {count} panels in Chen's design, float64\n")
    print("| N, T | statistics | jaxts, ms | plain, ms | ratio | jaxts compile, s |")
    print("| --- | --- | ---: | ---: | ---: | ---: |")
    for shape in ((15, 280), (25, 320)):
        y, x = draw(np.random.default_rng(0), count, *shape)
        for statistics in ("exact", "circulant"):
            jax.clear_caches()
            ours = partial(outliers.detect_panel, critical=CRITICAL, statistics=statistics)
            warm, compiling = measure.warm_and_compile(ours, y, MODEL, x)
            plain = partial(plain_panel.detect, critical=CRITICAL, exact=statistics == "exact")
            pairs = zip(y[:_PEER_PANELS], x, strict=False)
            peer = np.mean([measure.seconds(plain, *pair) for pair in pairs])
            print(
                f"| {shape[0]}, {shape[1]} | {statistics} | {1e3 * warm / count:.1f} "
                f"| {1e3 * peer:.0f} | {peer * count / warm:.1f} | {compiling:.0f} |"
            )

    print("\nOne panel of 300 dates, fitted and searched\n")
    print("| units | s | ms per unit | compile, s | peak, GB |")
    print("| ---: | ---: | ---: | ---: | ---: |")
    for units in (250, 1000, 4000):
        (warm, compiling), peak = measure.with_peak(_large_job, units)
        print(
            f"| {units:,} | {warm:.2f} | {1e3 * warm / units:.2f} | {compiling:.0f} | {peak:.2f} |"
        )


def _large_job(units: int) -> tuple[float, float]:
    # Blocks of 25 units, so that the share of units with events stays the same.
    y, x = draw(np.random.default_rng(0), units // 25, 25, 300)
    y, x = y.reshape(units, -1), x.reshape(units, 1, -1)
    return measure.warm_and_compile(outliers.detect_panel, y, MODEL, x)
