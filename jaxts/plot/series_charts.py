"""The chart of one series for each job, from that series' rows in the job's tables."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxts.plot.charts import Band, Chart, Floats, Line, Marks
from jaxts.plot.long_tables import Rows
from jaxts.plot.styles import STYLES
from jaxts.tables.wording import kind_words

_JUMP_WORDS = {
    "idiosyncratic": "jump of its own",
    "common": "common jump",
    "factor": "factor jump",
}
# A long past would squeeze a few new periods out of sight.
_LEAST_PAST, _PAST_PER_NEW_PERIOD = 48, 3
# A temporary change never quite dies out, and its tail would paint over the rest of the series.
_VISIBLE_SHARE_OF_STEP = 0.05


def event_look(kind: str) -> tuple[str, str]:
    """Return the label and the style of a kind of outlier or jump."""
    return _event_words().get(kind, kind), kind if kind in STYLES else "other"


def _event_words() -> dict[str, str]:
    return {kind: f"{words} ({kind})" for kind, words in kind_words().items()} | _JUMP_WORDS


def values_chart(rows: Rows) -> Chart:
    """A series as it was read."""
    return Chart(rows["ds"], [Line("observed", "data", rows["y"])])


def outlier_chart(rows: Rows, events: Rows) -> Chart:
    """A series, its outliers by kind, and its cleaned values where they differ."""
    observed, cleaned = rows["observed"], rows["y"]
    lines = [Line("observed", "data", observed), *_repairs(observed, cleaned)]
    return Chart(rows["ds"], lines, _event_marks(rows, observed, events))


def component_charts(rows: Rows, events: Rows | None = None) -> list[Chart]:
    """A series with its adjusted version and trend, and then each other component."""
    times = rows["ds"]
    lines = [
        Line("observed", "backdrop", rows["y"]),
        Line("adjusted", "estimate", rows["adjusted"]),
        Line("trend", "benchmark", rows["trend"]),
    ]
    charts = [Chart(times, lines, _event_marks(rows, rows["adjusted"], events))]
    modes = set(rows.get("mode", ()))
    baseline = 1.0 if "multiplicative" in modes else 0.0 if "additive" in modes else None
    for name in ("seasonal", "calendar", "irregular"):
        values = rows.get(name, np.empty(0))
        if name == "calendar" and ((values == baseline) | np.isnan(values)).all():
            continue
        line = Line(name, "component", values)
        quantity = f"{name} factor" if baseline else name
        charts.append(Chart(times, [line], quantity=quantity, baseline=baseline))
    return charts


def trend_chart(rows: Rows) -> Chart:
    """A real-time trend with its signals, and the ``final`` one with its turns if there is one."""
    lines = [
        Line("observed", "backdrop", rows["y"]),
        Line("real-time trend", "estimate", rows["trend"]),
    ]
    marks = _turn_marks(rows["trend"], rows["turning_point"], "{} signalled", "{}")
    if "final" in rows:
        lines.append(Line("final trend", "benchmark", rows["final"]))
        marks += _turn_marks(rows["final"], rows["final_turning_point"], "final {}", "final {}")
    return Chart(rows["ds"], lines, marks)


def jump_chart(rows: Rows, events: Rows) -> Chart:
    """A transformed series, its jumps, and the part that the factors explain."""
    lines = [
        Line("transformed series", "backdrop", rows["y"]),
        Line("common component", "component", rows["common"]),
    ]
    return Chart(rows["ds"], lines, _event_marks(rows, rows["y"], events))


def forecast_chart(history: Rows, forecasts: Rows, events: Rows | None, level: float) -> Chart:
    """The recent past with its outliers, and the forecasts with their intervals."""
    past = _recent(history, len(forecasts["ds"]))
    before, after = np.full(len(past["ds"]), np.nan), np.full(len(forecasts["ds"]), np.nan)
    mean, lower, upper = (np.r_[before, forecasts[name]] for name in ("mean", "lower", "upper"))
    return Chart(
        np.concatenate([past["ds"], forecasts["ds"]]),
        [Line("observed", "data", np.r_[past["y"], after]), Line("forecast", "estimate", mean)],
        _event_marks(past, past["y"], events),
        Band(f"{100 * level:g}% interval", lower, upper),
    )


def monitor_chart(checks: Rows, history: Rows | None = None) -> Chart:
    """New values against the range that was expected of each, after the values before them."""
    if history is None:
        history = {name: checks[name][:0] for name in ("ds", "instant", "y")}
    if not len(checks["ds"]):
        return values_chart(history)
    is_earlier = history["instant"] < checks["instant"][0]
    past = _recent({name: column[is_earlier] for name, column in history.items()}, len(checks["y"]))
    before = np.full(len(past["ds"]), np.nan)
    expected, lower, upper = (np.r_[before, checks[key]] for key in ("expected", "lower", "upper"))
    y, is_outlier = np.r_[past["y"], checks["y"]], checks["outlier"].astype(bool)
    marks = [
        Marks(label, style, slots, y[slots])
        for label, style, is_so in (
            ("as expected", "checked", ~is_outlier & ~np.isnan(checks["expected"])),
            ("outlier", "AO", is_outlier),
        )
        if len(slots := len(before) + np.flatnonzero(is_so))
    ]
    return Chart(
        np.concatenate([past["ds"], checks["ds"]]),
        [Line("observed", "data", y), Line("expected", "dashed estimate", expected)],
        marks,
        Band("expected range", lower, upper),
    )


def factor_charts(times: NDArray[Any], factors: Floats, interval: Any = None) -> list[Chart]:
    """One chart for each row of `factors`, with the bounds of a `factor.Interval` if given."""
    return [
        Chart(
            times,
            [Line(f"factor {row + 1}", "component", values)],
            band=interval and Band("interval", interval.lower[row], interval.upper[row]),
            quantity=f"factor {row + 1}",
            baseline=0.0,
        )
        for row, values in enumerate(factors)
    ]


def _repairs(observed: Floats, cleaned: Floats) -> list[Line]:
    seen = cleaned[np.isfinite(cleaned)]
    unseen = _VISIBLE_SHARE_OF_STEP * np.median(np.abs(np.diff(seen))) if len(seen) > 1 else 0.0
    differs = ~np.isclose(observed, cleaned, rtol=1e-12, atol=unseen) & ~np.isnan(cleaned)
    if not differs.any():
        return []
    # With its neighbours, so that each repair leaves the series and joins it again.
    is_shown = differs | np.r_[differs[1:], False] | np.r_[False, differs[:-1]]
    return [Line("cleaned", "dashed estimate", np.where(is_shown, cleaned, np.nan))]


def _event_marks(rows: Rows, heights: Floats, events: Rows | None) -> list[Marks]:
    if events is None or not len(events["kind"]):
        return []
    marks, kinds = [], set(events["kind"])
    known = _event_words()
    for kind in [*(one for one in known if one in kinds), *(kinds - set(known))]:
        slots = np.flatnonzero(np.isin(rows["instant"], events["instant"][events["kind"] == kind]))
        if len(slots):
            marks.append(Marks(*event_look(kind), slots, heights[slots]))
    return marks


def _turn_marks(trend: Floats, turns: NDArray[Any], label: str, style: str) -> list[Marks]:
    return [
        Marks(label.format(word), style.format(word), slots, trend[slots])
        for word, code in (("peak", 1), ("trough", -1))
        if len(slots := np.flatnonzero(turns == code))
    ]


def _recent(history: Rows, new_periods: int) -> Rows:
    if not new_periods:
        return history
    count = max(_LEAST_PAST, _PAST_PER_NEW_PERIOD * new_periods)
    return {name: column[-count:] for name, column in history.items()}
