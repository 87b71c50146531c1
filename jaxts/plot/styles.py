"""How each line and mark looks, in figures and in the report alike.

The colours are Okabe and Ito's, which colour-blind readers can tell apart. Whatever shares a chart
also differs in its marker, its dashes or its weight.
"""

from dataclasses import dataclass
from itertools import cycle

BLUE, VERMILION, GREEN = "#0072B2", "#D55E00", "#009E73"
ORANGE, PURPLE, SKY = "#E69F00", "#CC79A7", "#56B4E9"
INK, GREY, GRID = "#222222", "#8A8A8A", "#E6E6E6"


@dataclass(frozen=True)
class Style:
    """`width` is in points, `dashes` in multiples of it, and `marker` is matplotlib's letter."""

    color: str
    width: float = 1.2
    dashes: tuple[float, ...] = ()
    marker: str = ""
    is_hollow: bool = False


STYLES = {
    "data": Style(INK, 1.0),
    "backdrop": Style(GREY, 0.8),
    "estimate": Style(BLUE, 1.7),
    "dashed estimate": Style(BLUE, 1.4, (3, 1.5)),
    "component": Style(BLUE, 1.1),
    "benchmark": Style(VERMILION, 1.5, (4, 2)),
    "interval": Style(SKY),
    "checked": Style(INK, marker="o", is_hollow=True),
    "AO": Style(VERMILION, marker="o"),
    "IO": Style(PURPLE, marker="^"),
    "LS": Style(ORANGE, marker="s"),
    "TC": Style(GREEN, marker="D"),
    "SLS": Style(SKY, marker="v"),
    "idiosyncratic": Style(BLUE, marker="o"),
    "common": Style(GREEN, marker="s"),
    "factor": Style(VERMILION, marker="D"),
    "peak": Style(ORANGE, marker="v"),
    "trough": Style(SKY, marker="^"),
    "final peak": Style(VERMILION, marker="v", is_hollow=True),
    "final trough": Style(VERMILION, marker="^", is_hollow=True),
    "other": Style(PURPLE, marker="o", is_hollow=True),
}


def curve_styles(count: int) -> list[Style]:
    """Return styles for curves of equal rank. The cycles' lengths keep the first 60 distinct."""
    colors = cycle((BLUE, VERMILION, GREEN, ORANGE, PURPLE, INK))
    dashes = cycle(((), (4, 2), (1, 1.5), (5, 1.5, 1, 1.5)))
    looks = zip(range(count), colors, dashes, cycle("osD^v"), strict=False)
    return [Style(color, 1.5, dash, marker) for _, color, dash, marker in looks]
