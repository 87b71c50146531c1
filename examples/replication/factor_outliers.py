"""Tables 2 to 7 of Baragona and Battaglia (2007) beside ours, and our default's error rates.

The paper has 1,000 replications. Its application is repeated on other data in
factor_applications.py.
"""

import argparse
from dataclasses import dataclass
from functools import partial

import jax
import numpy as np

import baragona_design as design
from factor_jumps import print_table, rate
from jaxts import factor, montecarlo, outliers

DATES = {"isolated": [99], "patch": [98, 99, 100]}
OMEGA, ORDER, _PUBLISHED_REPLICATIONS = 0.6, 4, 1000
COMPARATORS = {"OARMA": outliers.detect_var, "OPP": outliers.detect_kurtosis}
# Tables 3 and 4, in percent: each date as AO and as IO, then any false date.
FOUND = {
    ("isolated", "ODFM"): [96.9, 1.7],
    ("isolated", "OARMA"): [2.56, 94.64, 100],
    ("isolated", "OPP"): [58.2, 40.9, 4.3],
    ("patch", "ODFM"): [98.9, 99.8, 98.8, 1.5],
    ("patch", "OARMA"): [0.1, 83.09, 0.2, 63.72, 4.34, 60.06, 100],
    ("patch", "OPP"): [0.0, 82.9, 0.0, 1.4, 2.9, 0.0, 4.8],
}
# Tables 5 and 6: for each date, the errors of ζ and ω, or of an AO and an IO.
ERRORS = {
    ("isolated", "ODFM"): [0.7805, 7.06],
    ("isolated", "OARMA"): [3.3778, 4.5135],
    ("isolated", "OPP"): [2.5843, 4.3167],
    ("patch", "ODFM"): [0.7817, 7.1861, 0.7829, 7.1386, 0.7773, 7.27],
    ("patch", "OARMA"): [3.9729, 4.5533, 3.9406, 6.1979, 4.0333, 5.1087],
    ("patch", "OPP"): [np.nan, 4.3767, np.nan, 4.6051, 2.4556, np.nan],
}
BIAS_AND_SPREAD = {"ODFM": [0.014, 1.70], "OPP-AO": [-0.373, 0.46], "OPP-IO": [-0.231, 0.99]}
EXPLANATIONS = """
Cells are published / ours ± our Monte Carlo error. A star marks a gap of more than three standard
errors of the difference.

- The printed loadings have lost minus signs. The tables use a surrogate whose signs were chosen to
  match the detection rate of Table 3, so that cell is a calibration.
- ODFM in a patch: we take its three dates as missing together, so the interpolation spans a wider
  gap. The paper's errors equal those of one date, as if it interpolated each alone.
- OARMA: the bounds and the sizes reproduce, but not the rates. A bound for 5% cannot give the
  paper's nine false dates in every panel unless its loop lowers the covariance as it goes. Such
  a loop would find more of the true outliers too. The text gives too little to rebuild it.
- OPP: the statistic depends on the optimiser of the kurtosis. Ours has a higher bound, close to
  that of the most outlying direction, and another kind wins.
"""


@dataclass
class Findings:
    """What one method found in each replication. ODFM's two kinds are ζ and ω."""

    index: np.ndarray
    kind: np.ndarray | None
    errors: list[np.ndarray]

    def slots(self, date: int, kind: int) -> np.ndarray:
        """Tell which slots hold this date and kind."""
        return (self.index == date) & (self.kind is None or self.kind == kind)


def cell(published: float, draws: np.ndarray, unit: float = 1) -> str:
    """Write a published mean beside ours."""
    if len(draws) < 10 or np.isnan(published):
        return "too few"
    ours, share = montecarlo.mean(unit * draws.astype(float)), published / unit
    variance = max(np.var(draws), share * (1 - share) * (draws.dtype == bool))
    error = unit * np.sqrt(variance * (1 / len(draws) + 1 / _PUBLISHED_REPLICATIONS))
    star = "*" * int(abs(ours.value - published) > 3 * error)
    return f"{published:g} / {ours.value:.2f} ± {ours.stderr:.2f}{star}"


def with_outliers(x: np.ndarray, dates: list[int]) -> np.ndarray:
    """Add the paper's outlier to every series at these dates."""
    return x + OMEGA * np.isin(np.arange(x.shape[-1]), dates)


def simulated_bounds(clean: np.ndarray) -> dict[str, float]:
    """Print the comparators' 95% points, and return the larger one of each."""
    bounds, rows = {}, {}
    for (name, detect), printed in zip(
        COMPARATORS.items(), [(47.79, 46.65), (5.98, 6.04)], strict=True
    ):
        found = detect(clean, ORDER, critical=1e9, refit=False)
        ours = montecarlo.quantile(np.max(found.first_pass, -1), 0.95)
        bounds[name] = float(ours.value.max())
        rows[name] = [
            f"{a}, ours {b:.2f} ± {c:.2f}"
            for a, b, c in zip(printed, ours.value, ours.stderr, strict=True)
        ]
        default = detect(clean[:1], ORDER, refit=False).critical[0]
        rows[name].append(f"{default:.2f}: {rate(np.max(found.first_pass, (1, 2)) > default)}")
    print_table("Bounds for 5%", ["", "AO", "IO", "our default and its size"], rows)
    return bounds


def search(x: np.ndarray, bounds: dict[str, float]) -> dict[str, Findings]:
    """Run the three methods as the paper sets them."""
    zeta = OMEGA * (1 - design.SURROGATE @ np.linalg.pinv(design.SURROGATE).sum(1))
    odfm = jax.device_get(
        factor.detect_outliers(x, 4, method="chebyshev", interpolation="separate")
    )
    results = {
        "ODFM": Findings(odfm.index, None, [odfm.idiosyncratic_size - zeta, odfm.size - OMEGA])
    }
    for name, detect in COMPARATORS.items():
        found = jax.device_get(detect(x, ORDER, critical=bounds[name], refit=False))
        results[name] = Findings(found.index, found.kind, [found.size - OMEGA] * 2)
    return results


def print_tables(count: int) -> None:
    """Print Tables 2 to 7."""
    draw = partial(design.main, np.random.default_rng(1), count, design.SURROGATE)
    bounds = simulated_bounds(draw())
    counts, found, errors, moments = {}, {}, {}, {}
    for (event, dates), right in zip(DATES.items(), (99.7, 99.8), strict=True):
        x = with_outliers(draw(), dates)
        printed, ours = (factor.adequacy(x, null=null) for null in ("printed", "gamma"))
        counts[event] = [
            cell(right, np.asarray(factor.count(x, 10, "share") == 4), 100),
            cell(0, np.asarray(printed.band_pvalue < 0.05).any(1), 100),
            rate(ours.pvalue < 0.05),
        ]
        for name, result in search(x, bounds).items():
            kinds, label = range(1 if name == "ODFM" else 2), f"{event}, {name}"
            hits = [result.slots(date, kind).any(1) for date in dates for kind in kinds]
            hits.append(((result.index >= 0) & ~np.isin(result.index, dates)).any(1))
            found[label] = [
                "; ".join(cell(*pair, 100) for pair in zip(FOUND[event, name], hits, strict=True))
            ]
            misses = [
                result.errors[kind][result.slots(date, kind)] for date in dates for kind in (0, 1)
            ]
            norms = [np.linalg.norm(miss, axis=1) for miss in misses]
            errors[label] = [
                "; ".join(cell(*pair) for pair in zip(ERRORS[event, name], norms, strict=True))
            ]
            if event == "isolated":
                for key, miss in {
                    "ODFM": {"ODFM": misses[1]},
                    "OPP": {"OPP-AO": misses[0], "OPP-IO": misses[1]},
                }.get(name, {}).items():
                    bias, spread = BIAS_AND_SPREAD[key]
                    moments[key] = [
                        cell(bias, miss.mean(1)),
                        f"{spread}, ours {miss.std(0).mean():.2f}",
                    ]
    print_table(
        "Table 2, and the adequacy test",
        ["", "4 factors, %", "printed test rejects, %", "ours rejects"],
        counts,
    )
    print_table(
        "Tables 3 and 4: found, %", ["", "each date (as AO; as IO), then any false date"], found
    )
    print_table(
        "Tables 5 and 6: mean distance from the true size",
        ["", "each date (ζ; ω, or AO; IO)"],
        errors,
    )
    print_table("Table 7", ["", "bias", "standard deviation"], moments)


def print_default(count: int) -> None:
    """Print the pooled test's size, and both tests' power at a true size of 5%."""
    random, rows = np.random.default_rng(2), {}
    for name, noise in (
        ("equal", design.NOISE),
        ("from 0.1 to 0.3", np.linspace(0.1, 0.3, 20)[:, None]),
    ):
        x = design.main(random, count, design.AS_READ, noise)
        panels, cells = (x, *(with_outliers(x, dates) for dates in DATES.values())), []
        for method in ("pooled", "chebyshev"):
            null, *others = (factor.detect_outliers(y, 4, method=method) for y in panels)
            bound = np.quantile(null.pvalue.min(1), 0.05)
            cells.append(rate(null.index[:, 0] >= 0))
            cells += [
                rate((one.pvalue[:, dates] < bound).all(1))
                for one, dates in zip(others, DATES.values(), strict=True)
            ]
            errors = np.linalg.norm(others[0].size[others[0].index == 99] - OMEGA, axis=1)
            cells.append(f"{errors.mean():.2f} ± {errors.std() / len(errors) ** 0.5:.2f}")
        rows[name] = cells
    columns = ("size", "power", "whole patch", "error of ω")
    header = [
        "noise",
        *(f"{method}: {column}" for method in ("pooled", "Chebyshev") for column in columns),
    ]
    print_table("The default test, on the loadings as they read", header, rows)


def main() -> None:
    """Print every table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=1000)
    count = parser.parse_args().replications
    jax.config.update("jax_enable_x64", True)
    print_tables(count)
    print_default(2 * count)
    print(EXPLANATIONS)


if __name__ == "__main__":
    main()
