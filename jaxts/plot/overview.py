"""The one picture that a command's ``--plot`` draws."""

import io
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from jaxts.plot.canvas import add_legend, add_legend_above, add_title, one_axes
from jaxts.plot.drawing import draw
from jaxts.plot.factor_plots import jump_map, scree
from jaxts.plot.lettering import write
from jaxts.plot.views import View

_WIDTH = 10
_DOTS_PER_INCH = 120
_MOST_SERIES = 6
_MOST_FACTORS = 6
_HEADING_INCHES = 0.75
# Long noisy lines overflow the renderer unless it takes them in parts.
_SETTINGS: Any = {"agg.path.chunksize": 10_000, "text.usetex": False}


def picture(view: View, source: str, format: str) -> bytes:
    """Return the file of a view's `overview`, in one of matplotlib's formats."""
    content = io.BytesIO()
    with rc_context(_SETTINGS):
        overview(view, source).savefig(content, format=format, dpi=_DOTS_PER_INCH)
    return content.getvalue()


def overview(view: View, source: str) -> Figure:
    """Draw the most affected series, or a factor model. No window or backend is involved."""
    figure, note = Figure(layout="constrained"), ""
    if view.command == "factors":
        height = _draw_factors(view, figure)
    elif len(view.series) == 1:
        height = _draw_lone_series(view, figure)
    else:
        height = _draw_grid(view, figure)
        if len(view.series) > _MOST_SERIES:
            note = f" Shown: the {_MOST_SERIES} with {view.order}."
    height += _HEADING_INCHES
    figure.set_size_inches(_WIDTH, height)
    below_heading = (0.005, 0, 0.985, 1 - _HEADING_INCHES / height)
    figure.set_layout_engine("constrained", rect=below_heading, h_pad=0.08, w_pad=0.06)
    title = figure.text(0.01, 1 - 0.3 / height, "", fontsize=14, fontweight="bold")
    write(title, f"{view.title} {source}", 75)
    summary = figure.text(0.01, 1 - 0.42 / height, "", fontsize=9.5, va="top", wrap=True)
    write(summary, " ".join(view.headlines) + note, 260)
    return figure


def _draw_lone_series(view: View, figure: Figure) -> float:
    name = view.series["unique_id"].iloc[0]
    charts = view.charts(name)
    heights = [3.8] + [1.3] * (len(charts) - 1)
    axes = figure.subplots(len(charts), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    entries = [draw(chart, one_axes(ax)) for chart, ax in zip(charts, axes, strict=True)]
    add_legend_above(axes[0], entries[0], name)
    return sum(heights)


def _draw_grid(view: View, figure: Figure) -> float:
    names = view.series["unique_id"][:_MOST_SERIES].tolist()
    columns = 1 if len(names) <= 3 else 2
    rows = -(-len(names) // columns)
    entries: dict[str, Any] = {}
    for position, name in enumerate(names, 1):
        ax = one_axes(figure.add_subplot(rows, columns, position))
        entries |= draw(view.charts(name)[0], ax)
        add_title(ax, name, 84 // columns)
    if len(entries) > 1:
        add_legend(figure, entries, loc="outside lower center", ncols=min(len(entries), 5))
    return 2 * rows + 0.4


def _draw_factors(view: View, figure: Figure) -> float:
    charts = view.shared_charts[:_MOST_FACTORS]
    columns = 1 if len(charts) <= 2 else 2
    rows = -(-len(charts) // columns)
    grid = figure.add_gridspec(2, height_ratios=[1.5 * rows + 0.01, 4.6])
    top = grid[0].subgridspec(max(rows, 1), columns)
    for position, chart in enumerate(charts):
        draw(chart, one_axes(figure.add_subplot(top[position])))
    bottom = grid[1].subgridspec(1, 2, width_ratios=[1, 2.4])
    scree(view.details, ax=figure.add_subplot(bottom[0]))
    jump_map(view.details, ax=figure.add_subplot(bottom[1]))
    return 1.5 * rows + 4.6
