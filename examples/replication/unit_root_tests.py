"""Size and power of the level and time-shift tests at the 5% level (Wildi, section 5.7).

The book prints no such table. With --quantiles this remakes the stored limit laws instead.
"""

import argparse
from pathlib import Path

import jax
import numpy as np

from jaxts import montecarlo
from jaxts.dfa import unit_roots
from jaxts.dfa.unit_roots.mz_alpha import NEARNESS_WITH_DRIFT
from wildi_design import AIRLINE, AR, QUASI_AIRLINE, SEASONAL_AR, Process

LENGTHS = (100, 180, 500)
PRINTED_LENGTH = 180

WALK = Process("random walk", 1)
TWICE_SUMMED = Process("twice-summed noise", 2)
SLOW_AR = Process("AR(0.9)", ar=0.9)

# Each row is a test, the periods at which it runs, and a process.
TABLES = {
    "Size": [
        ("level", [1], WALK),
        ("level", [1], Process("AR(0.5) steps", 1, ar=0.5)),
        ("level", [1], Process("MA(-0.6) steps", 1, ma=-0.6)),
        ("level", [12, 4], QUASI_AIRLINE),
        ("level", [12, 4], Process("seasonal random walk", 0, 1)),
        ("time_shift", [1], TWICE_SUMMED),
        ("time_shift", [12, 4], AIRLINE),
        ("time_shift", [12, 4], Process("airline, -0.4 and -0.8", 1, 1, ma=-0.4, seasonal_ma=-0.8)),
    ],
    "Size on other nulls": [
        ("level", [12, 4], WALK),
        ("time_shift", [12], TWICE_SUMMED),
        ("level", [12, 4], Process("AR(0.8), seasonal -0.6", 0, 1, ar=0.8, seasonal_ma=-0.6)),
        ("time_shift", [12], Process("airline, -0.8 and -0.6", 1, 1, ma=-0.8, seasonal_ma=-0.6)),
        ("level", [1], Process("AR(0.8) steps", 1, ar=0.8)),
        ("level", [1], Process("AR(0.95) steps", 1, ar=0.95)),
        ("level", [1], Process("MA(-0.8) steps", 1, ma=-0.8)),
        ("level", [1], TWICE_SUMMED),
        ("level", [12], AIRLINE),
    ],
    "Power": [
        ("level", [1, 12], SLOW_AR),
        ("level", [1], AR),
        ("level", [12], SEASONAL_AR),
        ("time_shift", [1], WALK),
        ("time_shift", [12, 4], QUASI_AIRLINE),
        ("time_shift", [12], SEASONAL_AR),
        ("time_shift", [12], AR),
    ],
}


def print_rates(replications: int) -> None:
    """Print the rejection rates in percent, with their Monte Carlo errors."""
    columns = {f"MZα, T = {length}": (length, {}) for length in LENGTHS} | {
        "MZα with drift": (PRINTED_LENGTH, {"drift": True}),
        "η": (PRINTED_LENGTH, {"method": "eta"}),
        "η′": (PRINTED_LENGTH, {"method": "eta_prime"}),
    }
    random, failed = np.random.default_rng(0), 0
    for title, rows in TABLES.items():
        print(f"\n{title}\n\n| test | period | process | {' | '.join(columns)} |")
        print("| --- | ---: | --- |" + " ---: |" * len(columns))
        for name, periods, process in rows:
            test = getattr(unit_roots, f"{name}_test")
            for period in periods:
                y, cells = process.draw(random, replications, max(LENGTHS), period), []
                for length, options in columns.values():
                    result = test(y[:, :length], period, **options)
                    rate = montecarlo.rejection_rate(result.pvalue, 0.05, status=result.status)
                    cells.append(f"{100 * rate.value:.1f} ± {100 * rate.stderr:.1f}")
                    failed += int(rate.failed)
                labels = [name.replace("_", " "), str(period), process.name]
                print(f"| {' | '.join(labels + cells)} |", flush=True)
    print(f"\nThe last three columns have T = {PRINTED_LENGTH}. Failed tests: {failed}.")


def draw_limits(random: np.random.Generator, count: int, steps: int = 128) -> dict[str, np.ndarray]:
    """Draw from the three limit laws, which are functions of a Brownian motion w on [0, 1]."""

    def integral(f: np.ndarray, g: np.ndarray) -> np.ndarray:
        """Integrate the product of two functions that are linear between the grid's points."""
        left, right = 2 * g[..., :-1] + g[..., 1:], g[..., :-1] + 2 * g[..., 1:]
        return np.mean(f[..., :-1] * left + f[..., 1:] * right, axis=-1) / 6

    w = np.pad(random.normal(0, steps**-0.5, (count, steps)).cumsum(1), [(0, 0), (1, 0)])
    time, c = np.linspace(0, 1, steps + 1), NEARNESS_WITH_DRIFT
    share = (1 + c) / (1 + c + c**2 / 3)
    v = w - np.outer(share * w[:, -1] + 3 * (1 - share) * integral(w, time), time)
    # Between the points w is a Brownian bridge, whose square adds this much on average.
    w_squared, v_squared = (integral(f, f) + 1 / (6 * steps) for f in (w, v))
    return {
        "dickey_fuller": (w[:, -1] ** 2 - 1) / (2 * w_squared),
        "detrended": (v[:, -1] ** 2 - 1) / (2 * v_squared),
        "eta": w[:, -1] ** 2 / (2 * np.pi * w_squared),
    }


def write_quantiles(path: Path, chunks: int = 1000, chunk: int = 4000) -> None:
    """Store the quantiles of each law at evenly spaced log odds."""
    random, log_odds = np.random.default_rng(0), np.arange(-32, 33) / 4
    draws = [draw_limits(random, chunk) for _ in range(chunks)]
    levels = 1 / (1 + np.exp(-log_odds))
    table = {"log_odds": log_odds} | {
        law: np.quantile(np.concatenate([part[law] for part in draws]), levels) for law in draws[0]
    }
    rows = np.column_stack(list(table.values()))
    np.savetxt(path, rows, "%.5g", ",", header=",".join(table), comments="")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=10_000)
    parser.add_argument("--quantiles", action="store_true", help="remake the stored table")
    arguments = parser.parse_args()
    jax.config.update("jax_enable_x64", True)
    if arguments.quantiles:
        write_quantiles(Path(unit_roots.__file__).with_name("quantiles.csv"))
    else:
        print_rates(arguments.replications)
