"""Tables 1 to 5 of Haldrup, Montañés and Sansó (2009) beside ours, and our default's error rates.

For Table 5, download the series CURRCIR and CPIAUCNS as CSV files from FRED, the database of the
Federal Reserve Bank of St. Louis. The paper's other series, the currency in M1, is left out.
"""

import argparse
from pathlib import Path

import jax
import numpy as np
import pandas as pd
from scipy import signal

import haldrup_published as published
from benchmarks import plain_seasonal
from jaxts import montecarlo, outliers

METHODS = ("ssl", "pr", "pr-ph", "auto")
# Seasonal differences, ρ and θ of the paper's equation (10).
DESIGNS = [
    *((1, 0, theta) for theta in (-0.8, -0.4, 0, 0.4, 0.8)),
    *((1, rho, 0) for rho in (-0.8, -0.4, 0.4, 0.8)),
    *((0, rho, 0) for rho in (0.9, 0.7, 0.5, 0.3, 0)),
]
DATES, SIZES = [29, 54, 76, 99], [5, 3, 2, 2]
_BURN_IN, _PUBLISHED_REPLICATIONS = 50, 3000
EXPLANATIONS = """
A star marks a gap of more than three standard errors of the difference.

- Table 1 cannot be right: its bounds rise with the length where the true ones fall, and the paper's
  own Tables 2 to 4 agree with our bounds, not with it.
- The paper lets a date be found again, which inflates its counts of many findings when ρ is 0.8.
  The lines below show it. We never flag a date twice.
- The paper does not define its pretest. Ours differs, so the columns "auto" need not agree.
- SSL rejects up to five points more often than printed where the differences are negatively
  correlated, and less often where positively, as does the plain version below. We found no cause.
"""


def draw(
    random: np.random.Generator,
    count: int,
    design: tuple[int, float, float] = (1, 0, 0),
    variances: tuple[float, ...] = (1, 1, 1, 1),
    years: int = 30,
) -> np.ndarray:
    """Draw clean series with one variance for each season."""
    differences, rho, theta = design
    shocks = random.normal(size=(count, _BURN_IN + years, len(variances))) * np.sqrt(variances)
    v = signal.lfilter([1, theta], [1, -rho], shocks, axis=1)[:, _BURN_IN:]
    return (v.cumsum(1) if differences else v).reshape(count, -1)


def cell(events: np.ndarray) -> str:
    """Write a rate with its Monte Carlo error."""
    rate = montecarlo.rejection_rate(events)
    return f"{rate.value:.3f} ± {rate.stderr:.3f}"


def print_bounds() -> None:
    """Print Table 1, and the true size of the bounds for 5%."""
    print("\n## Table 1: bounds of PR-PH, published / ours\n")
    levels, random = np.array([0.1, 0.05, 0.025, 0.01]), np.random.default_rng(1)
    print("| period | years | 10% | 5% | 2.5% | 1% | size of the printed 5% | of ours |")
    print("| ---: |" + " ---: |" * 7)
    for period, columns in ((4, slice(4)), (12, slice(4, 8))):
        for years, row in published.TABLE_1.items():
            y = draw(random, 4000, variances=(1,) * period, years=years)
            options = {"deterministic": "none", "max_outliers": 1}
            bounds = outliers.detect_seasonal(y[0], period, "pr-ph", levels, **options).critical
            tstats = (plain_seasonal.tstats(z, period, "pr-ph", drift=False) for z in y)
            largest = np.array([np.abs(t).max() for t in tstats])
            pairs = [f"{a:.2f} / {b:.2f}" for a, b in zip(row[columns], bounds, strict=True)]
            sizes = [cell(largest > bound[1]) for bound in (row[columns], bounds)]
            print(f"| {period} | {years} | {' | '.join(pairs + sizes)} |")


def print_counts(title: str, rows: list[tuple[str, np.ndarray, list[int]]]) -> None:
    """Print how often each method makes at least 1, 2, ... findings, published / ours."""
    most = len(rows[0][2]) // len(METHODS)
    print(f"\n## {title}: published / ours\n")
    print("| design | test |" + "".join(f" {count + 1} or more |" for count in range(most)))
    print("| --- | --- |" + " ---: |" * most)
    for label, y, figures in rows:
        for method, rates in zip(METHODS, np.reshape(figures, (-1, most)) / 1000, strict=True):
            found = outliers.detect_seasonal(y, 4, method, deterministic="none", repair="forecast")
            counts, cells = np.sum(np.asarray(found.index) >= 0, 1), []
            for least, rate in enumerate(rates, 1):
                ours = np.mean(counts >= least)
                mean = (ours + rate) / 2
                error = np.sqrt(mean * (1 - mean) * (1 / len(y) + 1 / _PUBLISHED_REPLICATIONS))
                star = "*" * bool(abs(ours - rate) > 3 * error + 0.0005)
                cells.append(f"{rate:.3f} / {cell(counts >= least)}{star}")
            print(f"| {label} | {method} | {' | '.join(cells)} |")


def print_simulations(replications: int) -> None:
    """Print Tables 2 to 4."""
    random, planted = np.random.default_rng(0), np.zeros(120)
    planted[DATES] = SIZES
    for title, figures, added in (
        ("Table 2, size", published.TABLE_2, 0),
        ("Table 3, power", published.TABLE_3, planted),
    ):
        rows = [
            ("d = {}, ρ = {}, θ = {}".format(*one), draw(random, replications, one) + added, row)
            for one, row in zip(DESIGNS, figures, strict=True)
        ]
        print_counts(title, rows)
    rows = [
        (str(variances), draw(random, replications, variances=variances), row)
        for variances, row in published.TABLE_4.items()
    ]
    print_counts("Table 4, unequal variances", rows)
    print(EXPLANATIONS)
    y = draw(random, replications, (1, 0.8, 0)) + planted
    for method, bound in (("pr", 3.77), ("ssl", 3.63)):
        counts = np.array([len(plain_seasonal.detect(z, 4, method, bound, mask=False)) for z in y])
        rates = ", ".join(cell(counts >= least) for least in range(1, 6))
        print(f"{method} in NumPy at ρ = 0.8, with dates found again: {rates}")


def print_default(replications: int) -> None:
    """Print the size of the default test, and its power against 5 deviations of that season."""
    print("\n## The default test at 5%\n\n| period | years | variances | size | power |")
    print("| ---: | ---: | --- | ---: | ---: |")
    random, rows = np.random.default_rng(2), np.arange(replications)
    for period, years in ((4, 30), (12, 20)):
        patterns = {"equal": [1], "3, 1, 3, 1": [3, 1], "3, 1, 1, 1": [3] + [1] * (period - 1)}
        for label, pattern in patterns.items():
            variances = np.resize(pattern, period)
            y = draw(random, replications, variances=tuple(variances), years=years)
            size = cell(outliers.detect_seasonal(y, period).index[:, 0] >= 0)
            dates = random.integers(y.shape[1], size=replications)
            y[rows, dates] += 5 * np.sqrt(variances[dates % period])
            power = cell((outliers.detect_seasonal(y, period).index == dates[:, None]).any(1))
            print(f"| {period} | {years} | {label} | {size} | {power} |")


def real_currency(currency: Path, prices: Path) -> pd.Series:
    """Return currency in circulation over consumer prices, for the paper's months."""
    money, index = (pd.read_csv(path, index_col=0).iloc[:, 0] for path in (currency, prices))
    return (money / index).rename(lambda day: day[:7]).loc["1947-01":"2004-02"]


def print_currency(real: pd.Series) -> None:
    """Print the findings in the order of their discovery. The data have been revised since."""
    print("\n## Table 5: real currency in circulation, |t| (published)\n")
    for scale, y in (("levels", real), ("logs", np.log(real))):
        for column, method in enumerate(METHODS):
            found = outliers.detect_seasonal(y.to_numpy(), 12, method, repair="forecast")
            used, cells = np.flatnonzero(found.index >= 0), []
            for slot in used[np.argsort(found.step[used])]:
                month = real.index[int(found.index[slot])]
                printed = [*published.TABLE_5.get(month, [None] * 3), None][column]
                suffix = f" ({printed})" if printed and scale == "levels" else ""
                cells.append(f"{month} {abs(found.tstat[slot]):.2f}{suffix}")
            print(f"- {scale}, {method}: {', '.join(cells)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=5000)
    parser.add_argument("--currency", type=Path, nargs=2, metavar=("CURRCIR", "CPIAUCNS"))
    options = parser.parse_args()
    jax.config.update("jax_enable_x64", True)
    print_bounds()
    print_simulations(options.replications)
    print_default(options.replications)
    if options.currency:
        print_currency(real_currency(*options.currency))
