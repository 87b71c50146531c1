"""Chen's (2009) Tables 1 and 2 beside ours, and his market model on industry portfolios.

His bank returns are not public. For --returns, download the monthly "12 Industry Portfolios" and
"Fama/French 3 Factors" from Kenneth French's data library, and join them into one CSV file with
the columns dates, MktRF, RF and NoDur to Other. The PyPI package linearmodels ships that table as
linearmodels.datasets.french.
"""

import argparse
from pathlib import Path

import jax
import numpy as np
import pandas as pd

import chen_published as published
from benchmarks import plain_panel
from benchmarks.chen_design import CRITICAL, EVENTS, MODEL, draw
from jaxts import arima, montecarlo, outliers

_PUBLISHED_REPLICATIONS = 1000


def cell(estimate: montecarlo.Estimate, digits: int = 3, factor: float = 1) -> str:
    """Write an estimate with its Monte Carlo error."""
    return f"{factor * estimate.value:.{digits}f} ± {factor * estimate.stderr:.{digits}f}"


def print_tables(place: int, replications: int) -> None:
    """Print the results for one of the published shapes."""
    shape, random = published.SHAPES[place], np.random.default_rng(place)
    y, x = draw(random, replications, *shape)
    ideal = arima.fit_panel(
        draw(np.random.default_rng(place), replications, *shape, 0)[0], MODEL, x
    )
    found = jax.device_get(outliers.detect_panel(y, MODEL, x, critical=CRITICAL))
    fit = found.fit
    # Chen's θ has the opposite sign.
    estimates = {
        "φ": (fit.params.ar[:, 0], fit.stderr.ar[:, 0]),
        "θ": (-fit.params.ma[:, 0], fit.stderr.ma[:, 0]),
        "d": (fit.params.d, fit.stderr.d),
        "β": (fit.beta[:, 0], fit.beta_stderr[:, 0]),
    }
    print(f"\n## N, T = {shape}: {np.count_nonzero(fit.status)} fits with a status\n")
    print("| | published mean | ours | with no events | published sd | ours |")
    print("| --- |" + " ---: |" * 5)
    ideals = ideal.params.ar[:, 0], -ideal.params.ma[:, 0], ideal.params.d, ideal.beta[:, 0]
    for (name, (values, _)), without in zip(estimates.items(), ideals, strict=True):
        mean, deviation = published.MEANS_AND_DEVIATIONS[name][place]
        error = deviation / _PUBLISHED_REPLICATIONS**0.5
        ours = " | ".join(cell(montecarlo.mean(each), 4) for each in (values, without))
        print(f"| {name} | {mean} ± {error:.4f} | {ours} | {deviation} | {values.std():.4f} |")

    print("\nTable 1: rejections at 5%\n\n| null | published | ours |\n| --- | ---: | ---: |")
    for name, (values, errors) in estimates.items():
        for step, rate in enumerate(published.REJECTIONS[name][place]):
            null = published.FIRST_NULL[name] + 0.05 * step
            ours = montecarlo.rejection_rate(np.abs(values - null) > 1.96 * errors)
            print(f"| {name} = {null:.2f} | {rate / 1000:.3f} | {cell(ours)} |")

    print("\nTable 2: identified, %\n\n| kind | published | ours |\n| --- | ---: | ---: |")
    for kind, rates in published.IDENTIFIED.items():
        hits = [
            np.any((found.index[:, unit] == date) & (found.kind[:, unit] == outliers.Kind[kind]), 1)
            for unit, date, planted in EVENTS
            if planted == kind
        ]
        print(f"| {kind} | {rates[place]} | {cell(montecarlo.mean(np.mean(hits, 0)), 1, 100)} |")

    y, x = draw(random, replications, *shape, size=0)
    for label, critical in (("the default critical value", None), ("Chen's 4", CRITICAL)):
        clean = outliers.detect_panel(y, MODEL, x, critical=critical)
        alarms = montecarlo.rejection_rate((clean.index >= 0).any((1, 2)))
        print(f"\nClean panels with an alarm, at {label}: {cell(alarms, 1, 100)}%")


def print_schedules(replications: int) -> None:
    """Show that the published rate of IOs lies between two readings of Chen's procedure."""
    y, x = draw(np.random.default_rng(0), replications, *published.SHAPES[0])
    shocks = [event for event in EVENTS if event[2] == "IO"]
    print("\n## Why more IOs are identified here, and d is lower\n")
    print("Chen's procedure in NumPy, refitting:\n")
    for label, each in (("after every removal", True), ("only when nothing is left", False)):
        runs = [
            plain_panel.detect(*pair, CRITICAL, refit_each=each) for pair in zip(y, x, strict=True)
        ]
        rate = montecarlo.mean([np.mean([one in events for one in shocks]) for _, events in runs])
        d = montecarlo.mean([fit.coefficients[2] for fit, _ in runs])
        print(f"- {label}: IO {cell(rate, 1, 100)}%, mean d {cell(d)}")
    print(
        "\nChen types and sizes each event once, under a fit that other events still bend. So IOs"
        "\npass for AOs, and what is left of the level shifts raises d and lowers φ. We estimate"
        "\nagain to the end, and come close to the fit of the same panels with no events."
    )


def print_market_model(path: Path) -> None:
    """Fit excess returns on the market's, with and without the search."""
    table = pd.read_csv(path, index_col="dates")
    industries = table.loc[:, "NoDur":"Other"]
    y, x = 100 * industries.sub(table["RF"], axis=0).to_numpy().T, 100 * table["MktRF"].to_numpy()
    model = arima.Model((3, 0, 2), fractional=True)
    found = outliers.detect_panel(y, model, x, critical=CRITICAL, select="bic", max_outliers=60)
    print(f"\n## The market model on {len(y)} industry portfolios, not on Chen's banks\n")
    for label, fit in (("raw", arima.fit_panel(y, model, x, select="bic")), ("cleaned", found.fit)):
        print(
            f"- {label}: orders {fit.order}, β {fit.beta[0]:.4f} ({fit.beta_stderr[0]:.4f}), "
            f"d {fit.params.d:.3f} ({fit.stderr.d:.3f}), variance {fit.params.variance:.2f}"
        )
    for name in ("aic", "bic"):
        values = np.asarray(getattr(found.fit, f"{name}_by_order"))
        print(f"\n{name.upper()} above the least, by AR order (rows) and MA order\n")
        print((values - values.min()).round(1))
    print("\n| industry | events |\n| --- | --- |")
    for name, dates, kinds in zip(
        industries, *jax.device_get((found.index, found.kind)), strict=True
    ):
        pairs = zip(table.index[dates[dates >= 0]], kinds, strict=False)
        print(f"| {name} | {', '.join(f'{outliers.Kind(k).name} {at[:7]}' for at, k in pairs)} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=1000)
    parser.add_argument("--returns", type=Path, help="the file of industry and market returns")
    options = parser.parse_args()
    jax.config.update("jax_enable_x64", True)
    for number in range(len(published.SHAPES)):
        print_tables(number, options.replications)
    print_schedules(max(2, options.replications // 4))
    if options.returns:
        print_market_model(options.returns)
