"""Tables 1 to 7 of Yamamoto (2015) beside ours, and the error rates of our default test.

The figures in yamamoto_published.csv are the paper's, from 3,000 replications, in its order of
columns. Its two applications use commercial data; factor_applications.py has public stand-ins.
"""

import argparse
import csv
from collections import defaultdict
from itertools import product
from pathlib import Path

import jax
import numpy as np

from jaxts import factor, montecarlo

SHAPES = [(20, 500), (50, 200), (100, 100), (200, 50), (500, 20)]
FREQUENCIES = [(1, 0), (5, 0), (0, 1), (0, 5), (1, 1)]
SIGMAS = [0, 5, 10, 50, 100]
TITLES = {
    "1a": "coverage for the factor",
    "1b": "length for the factor",
    "2a": "coverage for the loading",
    "2b": "length for the loading",
    "3a": "coverage for the common component",
    "3b": "length for the common component",
    "4": "correlation with the true factor",
}
_PUBLISHED_REPLICATIONS, _ROUNDING = 3000, 0.005
EXPLANATIONS = """
Cells are published / ours ± our Monte Carlo error. A star marks a gap of more than three standard
errors of the difference, beyond the paper's rounding.

- Tables 1 to 4 reproduce under two readings that the text does not state: the last date has no jump
  of either kind, and lengths are in the units of the true factor, so divided or multiplied by H.
- Table 1b, uncorrected. Once a jump has become the factor, H is near zero and the length has no
  finite mean. Neither the paper's averages nor ours settle.
- Tables 1 to 4, corrected. The paper does not say how it estimates the scale. Its results collapse
  for short panels with many large jumps, as they do with a standard deviation, in which jumps hide
  each other. Our median absolute deviation finds them. The scale and ξ also decide which moderate
  jumps stay. In Table 4 the correction lowers the paper's correlations even without jumps, which
  ξ = 5 cannot do; see Table 5.
- Table 5, corrected. The text says ξ = 5, but ICp3 finds 5.34 factors in jump-free panels of 100 by
  100, where ξ = 5 corrects almost nothing. ξ = 3 comes close, so both are shown. What is left of a
  common jump after the correction still counts as a factor, by an amount that depends on the scale.
- Tables 6 and 7, case 2. The outer columns fit ξ = 3 and the middle ones ξ = 5. The test sees only
  what the correction removes, so its rates follow the scale and the threshold.
"""


def read_published() -> dict[tuple, list[float]]:
    """Return the paper's rows by table, jump frequencies and σ."""
    with Path(__file__).with_name("yamamoto_published.csv").open() as file:
        rows = list(csv.reader(file))[1:]
    return {
        (table, *(int(key) for key in keys if key)): [float(value) for value in values.split()]
        for table, *keys, values in rows
    }


def cell(published: float, draws: np.ndarray) -> str:
    """Write a published mean beside ours."""
    ours = montecarlo.mean(np.asarray(draws, float))
    is_rate = np.asarray(draws).dtype == bool
    spread = max(np.var(draws), published * (1 - published) * is_rate) ** 0.5
    error = spread * np.sqrt(1 / len(draws) + 1 / _PUBLISHED_REPLICATIONS)
    star = "*" * int(abs(ours.value - published) > 3 * error + _ROUNDING)
    return f"{published:.2f} / {ours.value:.2f} ± {ours.stderr:.2f}{star}"


def print_table(title: str, header: list[str], rows: dict[str, list[str]]) -> None:
    """Print rows of cells, and how many of them agree."""
    print(f"\n## {title}\n\n| {' | '.join(header)} |\n|{' ---: |' * len(header)}")
    for label, cells in rows.items():
        print(f"| {label} | {' | '.join(cells)} |")
    compared = [one for row in rows.values() for one in "; ".join(row).split("; ") if " / " in one]
    if compared:
        print(f"\n{sum('*' not in one for one in compared)} of {len(compared)} agree.", flush=True)


def draw(random: np.random.Generator, count: int, shape: tuple, factors: int) -> tuple:
    """Draw jump-free panels, and return their loadings and factors too (equation 13)."""
    loadings = random.normal(size=(count, shape[0], factors))
    values = random.normal(size=(count, factors, shape[1]))
    return loadings @ values + random.normal(size=(count, *shape)), loadings, values


def unit_jumps(random: np.random.Generator, shape: tuple, frequencies: tuple) -> np.ndarray:
    """Draw jumps with σ = 1, and none at the last date (equation 15)."""
    count, _, length = shape
    common = random.random((count, 1, length)) < frequencies[0] / length
    hits = common.astype(float) + (random.random(shape) < frequencies[1] / length)
    hits[..., -1] = 0
    return np.sqrt(hits) * random.normal(size=shape)


def inference(x: np.ndarray, loadings: np.ndarray, factors: np.ndarray) -> dict[str, np.ndarray]:
    """Return what Tables 1 to 4 average."""
    found = jax.device_get(factor.intervals(x, 1, 0.9, "iid", center=False))
    estimate, truth, loadings = found.fit.factors[:, 0], factors[:, 0], loadings[..., 0]
    turn = (estimate * truth).mean(1) * (loadings**2).mean(1) / (found.fit.loadings**2).mean((1, 2))
    outcomes = {}
    for table, interval, place, target, unit in (
        ("1", found.factors, np.s_[:, 0, -1], turn * truth[:, -1], 1 / turn),
        ("2", found.loadings, np.s_[:, 0, 0], loadings[:, 0] / turn, turn),
        ("3", found.common, np.s_[:, 0, -1], loadings[:, 0] * truth[:, -1], 1),
    ):
        lower, upper = interval.lower[place], interval.upper[place]
        outcomes |= {
            f"{table}a": (lower < target) & (target < upper),
            f"{table}b": (upper - lower) * np.abs(unit),
        }
    estimate, truth = (rows - rows.mean(1, keepdims=True) for rows in (estimate, truth))
    return outcomes | {"4": np.abs((estimate * truth).mean(1)) / (estimate.std(1) * truth.std(1))}


def designs(random: np.random.Generator, count: int, shape: tuple, factors: int):
    """Yield the paper's rows for one shape: their key, the panels and the truth."""
    for frequencies in FREQUENCIES:
        x, *truth = draw(random, count, shape, factors)
        jumps = unit_jumps(random, x.shape, frequencies)
        for sigma in SIGMAS:
            yield (*frequencies, sigma), x + sigma * jumps, truth


def print_inference(published: dict, count: int) -> None:
    """Print Tables 1 to 4."""
    random, cells = np.random.default_rng(1), defaultdict(lambda: defaultdict(list))
    for column, shape in enumerate(SHAPES):
        for key, x, truth in designs(random, count, shape, 1):
            for is_corrected, panels in enumerate([x, factor.correct_jumps(x).cleaned]):
                for table, draws in inference(panels, *truth).items():
                    value = published[table, *key][2 * column + is_corrected]
                    cells[table, is_corrected][str(key)[1:-1]].append(cell(value, draws))
    for (table, is_corrected), rows in sorted(cells.items()):
        title = f"Table {table}: {TITLES[table]}, {'' if is_corrected else 'un'}corrected"
        print_table(title, ["p_c, p, σ", *map(str, SHAPES)], rows)


def print_counts(published: dict, count: int) -> None:
    """Print Table 5, and how often our default is right."""
    random, cells = np.random.default_rng(2), defaultdict(lambda: defaultdict(list))
    names, right = ("icp1", "icp2", "icp3"), defaultdict(list)
    for column, shape in enumerate(SHAPES[1:4]):
        for key, x, _ in designs(random, count, shape, 4):
            usual, label = factor.correct_jumps(x), str(key)[1:-1]
            for title, panels in {
                "uncorrected": x,
                "corrected with ξ = 3": factor.correct_jumps(x, 3).cleaned,
                "corrected with ξ = 5": usual.cleaned,
            }.items():
                criteria = factor.criteria(panels, 20, center=False)
                first = 6 * column + 3 * (title != "uncorrected")
                for name, value in zip(names, published["5", *key][first:], strict=False):
                    counts = 1 + np.argmin(getattr(criteria, name)[:, 1:], 1)
                    cells[title][label].append(cell(value, counts))
            calm = np.where(usual.common[:, None], np.nan, usual.cleaned)
            right[label].append(rate(factor.count(calm, 20) == 4))
    header = ["p_c, p, σ", *(f"{shape} {name}" for shape, name in product(SHAPES[1:4], names))]
    for title, rows in cells.items():
        print_table(f"Table 5: mean number of factors, {title}", header, rows)
    title = "Share of right counts: ICp2 after the correction, without the dates of common jumps"
    print_table(title, ["p_c, p, σ", *map(str, SHAPES[1:4])], right)


def rate(events: np.ndarray) -> str:
    """Write a rate with its Monte Carlo error."""
    found = montecarlo.rejection_rate(np.asarray(events))
    return f"{found.value:.3f} ± {found.stderr:.3f}"


def events(random: np.random.Generator, loadings: np.ndarray, length: int) -> tuple:
    """Return outliers in every series at the middle date, and a jump of the first factor there."""
    at_date = np.arange(length) == length // 2
    outliers = random.normal(size=(*loadings.shape[:2], 1))
    return at_date * outliers, at_date * loadings[..., :1] * random.normal(
        size=(len(loadings), 1, 1)
    )


def print_tests(published: dict, count: int) -> None:
    """Print Tables 6 and 7."""
    random, cells = np.random.default_rng(3), defaultdict(lambda: defaultdict(list))
    for column, shape in enumerate(SHAPES):
        x, loadings, _ = draw(random, count, shape, 2)
        for (table, event), sigma in product(
            zip("67", events(random, loadings, shape[1]), strict=True), SIGMAS[1:]
        ):
            y = x + sigma * event
            for case, title, options in (
                (1, "case 1", {"cleaned": x}),
                (2, "case 2 with ξ = 3", {"threshold": 3}),
                (2, "case 2 with ξ = 5", {}),
            ):
                test = factor.jump_test(y, shape[1] // 2, 2, "f", center=False, **options)
                value = published[f"{table}-case{case}", sigma][column]
                cells[table, title][str(sigma)].append(cell(value, np.asarray(test.pvalue < 0.05)))
    for (table, title), rows in cells.items():
        print_table(
            f"Table {table}: {'size' if table == '6' else 'power'}, {title}",
            ["σ", *map(str, SHAPES)],
            rows,
        )


def print_default(count: int) -> None:
    """Print the Wald test's size, and both tests' power at a true size of 5%."""
    random, rows = np.random.default_rng(4), defaultdict(list)
    for shape, noise in product(SHAPES, ["equal", "unequal"]):
        x, loadings, factors = draw(random, count, shape, 2)
        spread = np.exp(random.uniform(-1, 1, (count, shape[0], 1)) * (noise == "unequal"))
        x += (spread - 1) * (x - loadings @ factors)
        outliers, jump = events(random, loadings, shape[1])

        def pvalues(y: np.ndarray, method: str = "wald") -> np.ndarray:
            return np.asarray(factor.jump_test(y, y.shape[-1] // 2, 2, method).pvalue)

        nulls = {sigma: x + sigma * spread * outliers for sigma in (0, 5, 10, 100)}
        under_null = {sigma: pvalues(y) for sigma, y in nulls.items()}
        for sigma, draws in under_null.items():
            rows[f"{noise} noise, size, σ = {sigma}"].append(rate(draws < 0.05))
        for method, null in (("wald", under_null[5]), ("f", pvalues(nulls[5], "f"))):
            bound = np.quantile(null, 0.05)
            rows[f"{noise} noise, power of {method}, σ = 5"].append(
                rate(pvalues(x + 5 * jump, method) < bound)
            )
    print_table("The default test", ["", *map(str, SHAPES)], rows)


def main() -> None:
    """Run the chosen parts."""
    parts = ["inference", "counts", "tests", "default"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=1000)
    parser.add_argument("--parts", nargs="*", choices=parts, default=parts)
    options, published = parser.parse_args(), read_published()
    jax.config.update("jax_enable_x64", True)
    for part, run in (
        ("inference", print_inference),
        ("counts", print_counts),
        ("tests", print_tests),
    ):
        if part in options.parts:
            run(published, options.replications)
    if "default" in options.parts:
        print_default(options.replications)
    print(EXPLANATIONS)


if __name__ == "__main__":
    main()
