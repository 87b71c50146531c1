"""Compare jaxts with its peers on the same series, pinned to one core."""

import argparse
import os
from pathlib import Path

PARTS = ["speed", "missing", "memory", "detection", "panel", "seasonal"]
PARTS += ["dfa", "canonical", "x11", "structural", "factors", "automatic", "reading"]


def main() -> None:
    """Run the chosen comparisons and print their tables."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--parts", nargs="*", choices=PARTS, default=["speed", "detection"])
    parser.add_argument("--series", type=int, default=2000, help="how many to time")
    parser.add_argument("--fits", type=Path, help="a file of monthly series to compare fits on")
    parser.add_argument("--components", type=Path, help="the same, to compare components on")
    parser.add_argument("--forecasts", type=Path, help="the same, to compare forecasts on")
    options = parser.parse_args()

    # Before JAX is imported, since it sizes its thread pools then. X-13 inherits the core.
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    import jax

    from benchmarks import (
        accuracy,
        automatic,
        canonical,
        direct_filter,
        factors,
        panel,
        reading,
        seasonal,
        speed,
        structural,
        x11,
    )

    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_enable_compilation_cache", False)
    if "speed" in options.parts:
        speed.compare(options.series)
    if "missing" in options.parts:
        speed.compare_incomplete(max(1, options.series // 16))
    if "memory" in options.parts:
        speed.report_memory(50 * options.series)
    if "detection" in options.parts:
        accuracy.compare_detection(max(1, options.series // 2))
    for part, module in (
        ("panel", panel),
        ("seasonal", seasonal),
        ("dfa", direct_filter),
        ("canonical", canonical),
        ("x11", x11),
        ("structural", structural),
        ("factors", factors),
        ("automatic", automatic),
        ("reading", reading),
    ):
        if part in options.parts:
            module.compare(options.series)
    if options.fits:
        accuracy.compare_likelihoods(options.fits)
    if options.forecasts:
        automatic.compare_forecasts(options.forecasts)
    if options.components:
        x11.compare_accuracy(options.components)
        canonical.compare_accuracy(options.components)
        structural.compare_likelihoods(options.components, max(1, options.series // 20))


if __name__ == "__main__":
    main()
