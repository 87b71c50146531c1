"""The few sentences that say what a job found, for summaries and reports."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from jaxts.reading import as_pandas
from jaxts.tables.wording import counted, kind_words, tally


def tables_of(details: Any) -> dict[str, Any]:
    """Return the public tables of a job's details by name, in the caller's library."""
    from jaxts.reading import is_table  # The command starts sooner without it.

    fields = vars(details).items()
    return {name: value for name, value in fields if not name.startswith("_") and is_table(value)}


def headlines(details: Any) -> list[str]:
    """Say what the tables of any job's details hold, the main finding first."""
    tables = tables_of(details)
    series = as_pandas(tables["series"])
    done = series[series["processed"]]
    return [*_findings(tables, done, details), *troubles(series)]


def _findings(tables: Mapping[str, Any], done: pd.DataFrame, details: Any) -> Iterator[str]:
    if "forecasts" in tables:
        yield f"Forecasts for {len(done):,} series, with {100 * details.level:g}% intervals."
    if "seasonal" in done:
        adjusted = done[done["seasonal"]]
        modes = tally(adjusted["mode"])
        yield f"Adjusted {len(adjusted):,} of {len(done):,} series{modes and ': '}{modes}."
    if "trend" in tables:
        marks = as_pandas(tables["trend"][["turning_point"]])["turning_point"]
        peaks, troughs = counted((marks > 0).sum(), "peak"), counted((marks < 0).sum(), "trough")
        yield f"Real-time trends of {len(done):,} series signal {peaks} and {troughs}."
    if "variance" in tables:
        share = as_pandas(tables["variance"])["share"][: details.count].sum()
        factors = counted(details.count, "factor")
        yield f"{factors} in {len(done):,} series, with {share:.1%} of the variance."
    if "checks" in tables:
        yield f"Checked {counted(int(done['checked'].sum()), 'new value')}."
    for column, noun in (("outliers", "outlier"), ("jumps", "jump")):
        if column in done:
            yield _events(noun, done[column], tables.get(column))


def _events(noun: str, counts: pd.Series, table: Any) -> str:
    if not counts.any():
        return f"No {noun}s in {len(counts):,} series."
    text = f"{counted(int(counts.sum()), noun)} in {(counts > 0).sum():,} of {len(counts):,} series"
    if table is None:
        return f"{text}."
    kinds = (
        counted(count, kind_words()[kind]) if kind in kind_words() else f"{count:,} {kind}"
        for kind, count in as_pandas(table)["kind"].value_counts().items()
        if count
    )
    return f"{text}: {', '.join(kinds)}."


def troubles(series: pd.DataFrame) -> Iterator[str]:
    """Count the statuses other than OK in a table with one row for each series."""
    troubled = series[series["status"] != "OK"]
    for label, is_processed in (("Processed with a warning", True), ("Not processed", False)):
        if statuses := tally(troubled["status"][troubled["processed"] == is_processed]):
            yield f"{label}: {statuses}."
