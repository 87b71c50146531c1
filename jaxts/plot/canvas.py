"""The axes that plots draw on, and their common look."""

from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxts.plot.lettering import write
from jaxts.plot.styles import GREY, GRID, INK, Style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import NDArray

SMALL_TEXT = 9


def require_matplotlib() -> None:
    """Raise an ImportError that names the extra, unless matplotlib is there."""
    try:
        import_module("matplotlib")
    except ImportError as error:
        raise ImportError(
            'plots need matplotlib: run pip install ".[plot]" in a clone of jaxts'
        ) from error


def one_axes(ax: "Axes | None", size: tuple[float, float] = (8, 3.8)) -> "Axes":
    """Return the caller's axes, or those of a new figure of this size in inches."""
    return stacked_axes(ax, [1], size)[0]


def stacked_axes(ax: Any, heights: list[float], size: tuple[float, float]) -> "NDArray[Any]":
    """Return the caller's axes, one for each height, or a new column of them that shares time."""
    require_matplotlib()
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=size, layout="constrained")
        ax = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    axes = np.ravel(np.array(ax, object))
    if not all(isinstance(one, Axes) for one in axes):
        raise TypeError(f"ax is a {type(ax).__name__}; pass matplotlib axes, or leave it out")
    if len(axes) != len(heights):
        raise ValueError(
            f"this plot needs {len(heights)} axes and ax holds {len(axes)}; pass that many, such "
            f"as from plt.subplots({len(heights)}), or leave it out"
        )
    for one in axes:
        one.spines[["top", "right"]].set_visible(False)
        one.spines[["left", "bottom"]].set_color(GREY)
        one.tick_params(color=GREY, labelsize=SMALL_TEXT)
        one.grid(axis="y", color=GRID, linewidth=0.7)
        one.set_axisbelow(True)
    return axes


def line_options(style: Style) -> dict[str, Any]:
    """Return a style's stroke as keywords of `Axes.plot`."""
    dashes = (0, style.dashes) if style.dashes else "-"
    return {"color": style.color, "linewidth": style.width, "linestyle": dashes}


def marker_options(style: Style, size: float = 6.5) -> dict[str, Any]:
    """Return a style's marker as keywords of `Axes.plot`."""
    return {
        "marker": style.marker,
        "markersize": size,
        "markerfacecolor": "white" if style.is_hollow else style.color,
        "markeredgecolor": style.color if style.is_hollow else INK,
        "markeredgewidth": 1.1 if style.is_hollow else size / 13,
    }


def add_title(ax: "Axes", title: object, longest: int = 70, pad: float = 6) -> None:
    """Put a user's text above the axes."""
    write(ax.set_title("", loc="left", fontsize=11, fontweight="bold", pad=pad), title, longest)


def add_legend(owner: Any, entries: Mapping[str, Any], **placing: Any) -> None:
    """Give axes or a figure a legend of the artists in `entries`, under any labels."""
    # The labels come afterwards, since matplotlib drops those that start with an underscore.
    blanks = [" "] * len(entries)
    legend = owner.legend(
        list(entries.values()), blanks, frameon=False, fontsize=SMALL_TEXT, **placing
    )
    for text, label in zip(legend.get_texts(), entries, strict=True):
        write(text, label)


def add_legend_above(ax: "Axes", entries: Mapping[str, Any], title: object = None) -> None:
    """Put a legend where it hides no data: between the axes and their title."""
    columns = min(len(entries), 4)
    if entries:
        placing = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.1}
        add_legend(ax, entries, ncols=columns, borderpad=0.2, columnspacing=1.4, **placing)
    if title is not None:
        rows = -(-len(entries) // max(columns, 1))
        add_title(ax, title, pad=8 + 14 * rows)
