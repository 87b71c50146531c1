"""What each of Wildi's controls does against overfitting (chapter 6), and how right his errors are.

Every filter is fitted to 180 values, and scored by its true revision variance under the process.
"""

import argparse

import jax
import numpy as np

from jaxts import dfa
from wildi_design import AIRLINE, AR, LENGTH, PROCESSES, TARGET, Process, mean_and_error

UNBOUNDED = dfa.ZeroPole(7, max_radius=0.999)
ZERO_POLE_CONTROLS = {
    "none: poles to 0.999": {"design": UNBOUNDED},
    "poles to 0.95, the default": {"design": dfa.ZeroPole(7)},
    "poles to 0.87": {"design": dfa.ZeroPole(7, max_radius=0.87)},
    "variable frequency sampling": {
        "design": dfa.ZeroPole(7, max_radius=0.999, variable_sampling=True)
    },
    "singularity penalty, 1/√T": {
        "design": UNBOUNDED,
        "regularization": dfa.Regularization(singularity=LENGTH**-0.5),
    },
}
LENGTHS = (14, 25, 37, 61)


def true_variance(fit: dfa.Fit, process: Process) -> np.ndarray:
    """Return the revision variance of each fitted filter."""
    return np.asarray(dfa.criterion(fit.filter, process.spectrum(), TARGET).value)


def print_zero_pole_controls(replications: int) -> None:
    """Fit 22 parameters to an AR(1), which needs about three."""
    y = AR.draw(np.random.default_rng(0), replications)
    print(f"\nSeven zero-pole pairs on {AR.name}, whose optimum is {AR.least_variance():.3f}\n")
    print("| control | in sample | true | worst |\n| --- | ---: | ---: | ---: |")
    for name, options in ZERO_POLE_CONTROLS.items():
        fit = dfa.fit(y, TARGET, **options)
        true = true_variance(fit, AR)
        cells = mean_and_error(fit.criterion), mean_and_error(true), f"{true.max():.2f}"
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def print_choice_of_length(replications: int) -> None:
    """Compare fixed lengths of a moving average with the choice among them."""
    designs, columns = [dfa.MovingAverage(length) for length in LENGTHS], []
    for process in (AIRLINE, AR):
        y, lags = process.draw(np.random.default_rng(1), replications), process.model.differencing
        fits = {f"{one.length} weights": dfa.fit(y, TARGET, one, lags) for one in designs}
        decay = dfa.Regularization(decay=0.1)
        fits["61 weights, decay 0.1"] = dfa.fit(y, TARGET, designs[-1], lags, regularization=decay)
        for by in ("mc", "cross-validation"):
            fits[f"chosen by {by}"] = dfa.select(y, TARGET, designs, by=by, differencing=lags).fit
        columns.append([mean_and_error(true_variance(fit, process)) for fit in fits.values()])
    print(f"\nMoving averages\n\n| filter | {AIRLINE.name} | {AR.name} |\n| --- | ---: | ---: |")
    for row in zip(fits, *columns, strict=True):
        print(f"| {' | '.join(row)} |", flush=True)


def print_inference(replications: int) -> None:
    """Hold the intervals, the Wald test and the MC criterion to the best filter of the design."""
    design = dfa.MovingAverage(31)
    print(f"\nInference for 31 weights, {replications:,} series\n")
    print("| process | 95% intervals, % | as printed | Wald test, % | as printed | MC | true |")
    print("| --- |" + " ---: |" * 6)
    for process in PROCESSES:
        y, lags = process.draw(np.random.default_rng(2), replications), process.model.differencing
        best = np.asarray(dfa.fit(process.spectrum(), TARGET, design).filter.weights)
        both = [dfa.infer(y, TARGET, design, lags, window=window) for window in (3, 1)]
        rates = [np.mean(abs(one.parameters - best) < 1.96 * one.stderr, 1) for one in both]
        rates += [dfa.wald_test(one, np.eye(31)[:3], best[:3]).pvalue < 0.05 for one in both]
        cells = [mean_and_error(100 * rate, 1) for rate in rates]
        cells += [mean_and_error(x) for x in (both[0].mc, true_variance(both[0].fit, process))]
        print(f"| {process.name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=2000, help="a tenth for zero-poles")
    count = parser.parse_args().replications
    jax.config.update("jax_enable_x64", True)
    print_inference(count)
    print_choice_of_length(count)
    print_zero_pole_controls(max(count // 10, 2))
