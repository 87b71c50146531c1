"""Wildi's Tables 7.1 to 7.4 beside ours: revision variances of real-time trends.

Each series has 234 values after 1,000 that are dropped. Filters are fitted on the first 180, and
scored against filter (7.8) on dates 112 to 180 ("in"), 181 to 204 ("out") and 180 ("end").
"Estimate" is the mean absolute error of a method's own estimate of its revision variance.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace

import jax
import numpy as np

from jaxts import arima, dfa, filters, realtime
from wildi_design import LENGTH, PROCESSES, TARGET, Process, mean_and_error

DROPPED, KEPT = 1000, 234
SPANS = {"in": slice(111, 180), "out": slice(180, 204), "end": slice(179, 180)}
COLUMNS = [*SPANS, "estimate"]
DESIGNS = {"DFA III": (1, 12), "DFA II": (12,), "DFA I": ()}
ZERO_POLE = dfa.ZeroPole(7)
# A cell differs if the gap exceeds this many standard errors of the gap.
LIMIT = 2.5

# The value and the standard error of each column.
PUBLISHED = {
    "7.1": {
        "MBA": "0.136 0.0043  0.126 0.0078  0.121 0.012  0.026 0.0022",
        "DFA III": "0.132 0.0042  0.129 0.0072  0.118 0.012  0.025 0.0021",
        "DFA II": "0.182 0.0053  0.172 0.010  0.163 0.018  0.045 0.0051",
        "DFA II, adjusted": "0.161 0.005  0.157 0.003  0.145 0.011  0.041 0.0023",
        "DFA I": "6.732 0.457  7.062 0.464  6.160 0.800  35.59 4.42",
        "DFA I, adjusted": "0.288 0.0163  0.274 0.0188  0.259 0.045  0.099 0.0158",
    },
    "7.2": {
        "MBA": "0.123 0.0036  0.126 0.0075  0.128 0.012  0.0253 0.0015",
        "DFA III": "0.128 0.0043  0.132 0.0085  0.135 0.015  0.0264 0.0021",
        "DFA II": "0.125 0.0037  0.128 0.0051  0.123 0.015  0.0242 0.0017",
        "DFA II, adjusted": "0.128 0.0041  0.128 0.0078  0.125 0.017  0.0252 0.0022",
        "DFA I": "0.564 0.0463  0.561 0.0505  0.644 0.092  0.358 0.043",
        "DFA I, adjusted": "0.171 0.0067  0.166 0.01  0.172 0.018  0.074 0.005",
    },
    "7.3": {
        "MBA": "0.040 0.0020  0.046 0.0035  0.043 0.0049  0.0115 0.0010",
        "DFA III": "0.054 0.0022  0.053 0.0042  0.061 0.0071  0.0126 0.0011",
        "DFA II": "0.043 0.0017  0.044 0.0031  0.040 0.0051  0.0111 0.0010",
        "DFA II, adjusted": "0.051 0.0021  0.047 0.0033  0.049 0.0064  0.0118 0.0010",
        "DFA I": "0.041 0.0016  0.041 0.0029  0.047 0.0051  0.0108 0.0010",
        "DFA I, adjusted": "0.047 0.0018  0.046 0.0032  0.046 0.0057  0.0118 0.0013",
    },
    "7.4": {
        "MBA": "0.181 0.0088  0.188 0.0154  0.176 0.0226  0.0677 0.0059",
        "DFA III": "0.243 0.0099  0.257 0.0184  0.234 0.0340  0.0573 0.0055",
        "DFA II": "0.218 0.0099  0.230 0.0167  0.253 0.0312  0.0566 0.0052",
        "DFA I": "0.179 0.0090  0.195 0.0149  0.208 0.0301  0.0548 0.0050",
    },
}

REASONS = {
    "a": (
        "Estimation costs variance out of sample. The 'true' column is what our filters' errors "
        "have under the true spectrum, with almost no Monte Carlo error. The book's values leave "
        "less room above the optimum than fitting 9 to 22 parameters to 180 values takes."
    ),
    "b": (
        "In sample, fitting lowers the errors below the optimum by about as much as it raises them "
        "out of sample (5.69). The book's values for the right model lie above the optimum. All "
        "its rows share one draw of 100 series, so one high draw lifts the whole column."
    ),
    "c": (
        "The design has too few unit roots, so its true variance is infinite, and a sample's "
        "depends on where the search ends. The book says that its DFA I stops at local minima. Our "
        "in-sample errors are lower, and near those of 31 weights, whose minimum is unique."
    ),
    "d": (
        "The adjustment (4.45) takes the slope out of the periodogram, so nothing holds the time "
        "shift near zero. The book starts DFA I from DFA II or III, which have that property. The "
        "row with 'no shift' imposes it."
    ),
    "e": (
        "The process has no seasonal roots, so the best notches are as narrow as they may be. Our "
        "poles stop at 0.95 and the book's do not: 'poles to 0.99' closes up to a third of the "
        "gap. And the book's optimum, 0.182, is that of the untruncated target, which is 5% lower."
    ),
    "f": (
        "The text does not settle this column. We compare the right model's estimate with the "
        "optimum, and the others with the sample variance; the last column has the other reading. "
        "Table 7.4 fits neither, but a third: the sample variance less the optimum, which the "
        "book's own standard errors put near 0.07."
    ),
    "g": (
        "The periodogram leaks power from the sharp peaks of this process, so the estimate is too "
        "high (4.32), most of all for a filter whose notches are not tied to the peaks."
    ),
}


def reason(process: Process, method: str, column: str) -> str:
    """Return the key of the reason why a cell may differ."""
    lacking = method != "MBA" and not set(process.model.differencing) <= set(_lags(method))
    if lacking:
        return "d" if method == "DFA I, adjusted" and process.differences else "c"
    if column == "estimate":
        return "g" if process.seasonal_ar and method != "MBA" else "f"
    if process.name == PROCESSES[-1].name and _lags(method):
        return "e"
    return "b" if column == "in" else "a"


def fitted_filters(process: Process, y: np.ndarray) -> Iterator[tuple[str, object, jax.Array]]:
    """Yield each method's name, its filters, and its own estimate of their revision variance."""
    params = arima.fit(y, process.model).params
    by_model = realtime.from_model(process.model, params, TARGET).filter
    implied = dfa.criterion(by_model, dfa.model_spectrum(process.model, params), TARGET)
    yield "MBA", by_model, implied.value

    adjusted = dfa.adjusted_series(y, (1, 12))
    for name, lags in DESIGNS.items():
        raw = dfa.periodogram(y, lags)
        variants = {name: (raw, ZERO_POLE, {})}
        if lags:
            variants[f"{name}, poles to 0.99"] = raw, dfa.ZeroPole(7, max_radius=0.99), {}
        if len(lags) < 2:
            # The book keeps the unadjusted series' ordinate at frequency zero.
            own = dfa.periodogram(adjusted, lags)
            own = replace(own, weights=own.weights.at[:, 0].set(raw.weights[:, 0]))
            variants[f"{name}, adjusted"] = own, ZERO_POLE, {}
        if not lags and process.differences:
            variants[f"{name}, adjusted, no shift"] = own, ZERO_POLE, {"level": 1, "shift": 0}
        variants[f"{name}, 31 weights"] = raw, dfa.MovingAverage(31), {}
        for label, (spectrum, design, options) in variants.items():
            fit = dfa.fit(spectrum, TARGET, design, **options)
            yield label, fit.filter, fit.criterion


def print_table(number: str, process: Process, replications: int) -> set[str]:
    """Print one table, and return the keys of the reasons that it cites."""
    whole = process.draw(np.random.default_rng(int(number[-1])), replications, DROPPED + KEPT)
    final, optimum, truth = (
        filters.apply(TARGET, whole),
        process.least_variance(),
        process.spectrum(),
    )
    longest = dfa.fit(truth, TARGET, dfa.MovingAverage(241)).criterion
    print(f"\nTable {number}: {process.name}. Cells are published / ours.")
    print(
        f"The optimum is {optimum:.5f}; 241 weights fitted to the true spectrum, {longest:.5f}.\n"
    )
    print(f"| method | {' | '.join(COLUMNS)} | true | estimate, other reading |")
    print("| --- |" + " ---: |" * (len(COLUMNS) + 2))
    cited, unstable = set(), 0
    for method, filter, estimate in fitted_filters(process, whole[:, DROPPED:][:, :LENGTH]):
        squares = np.asarray(filters.apply(filter, whole) - final)[:, DROPPED:] ** 2
        ours = [squares[:, span].mean(1) for span in SPANS.values()]
        readings = [np.abs(estimate - optimum), np.abs(estimate - ours[0])]
        is_right = method == "MBA" or (
            _lags(method) == process.model.differencing and "adjusted" not in method
        )
        main, other = readings if is_right else readings[::-1]
        cells = [mean_and_error(values) for values in (*ours, main)]
        published = np.array(PUBLISHED[number].get(method, "").split(), float).reshape(-1, 2)
        for place, ((value, error), own) in enumerate(zip(published, (*ours, main), strict=False)):
            cells[place] = f"{value:g} ± {error:g} / {cells[place]}"
            if abs(own.mean() - value) > LIMIT * np.sqrt(error**2 + own.var() / len(own)):
                cited.add(key := reason(process, method, COLUMNS[place]))
                cells[place] += f" ({key})"
        true = mean_and_error(dfa.criterion(filter, truth, TARGET).value)
        print(f"| {method} | {' | '.join(cells)} | {true} | {mean_and_error(other)} |", flush=True)
        unstable += int(np.sum(~filters.is_stable(filter)))
    print(f"\nFilters that failed or are unstable: {unstable}")
    return cited


def _lags(method: str) -> tuple[int, ...]:
    return DESIGNS.get(method.partition(",")[0], ())


def main(replications: int) -> None:
    """Print the four tables, and the reasons for the cells that differ."""
    cited = set()
    for number, process in zip(PUBLISHED, PROCESSES, strict=True):
        cited |= print_table(number, process, replications)
    print(f"\n± is one standard error. Cells with a letter differ by over {LIMIT} of them:\n")
    for key in sorted(cited):
        print(f"({key}) {REASONS[key]}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=400)
    jax.config.update("jax_enable_x64", True)
    main(**vars(parser.parse_args()))
