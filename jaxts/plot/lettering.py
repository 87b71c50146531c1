"""Keeping users' text as text in a figure."""

from functools import cache
from typing import TYPE_CHECKING

from jaxts.reading import printable

if TYPE_CHECKING:
    from matplotlib.text import Text


def write(artist: "Text", text: object, longest: int = 70) -> None:
    """Show `text` letter for letter, with no mathematics and no empty boxes.

    A character that the artist's font lacks comes from another installed font, or is spelled out.
    """
    from matplotlib.font_manager import findfont

    shown = printable(str(text))
    own_font = _characters(findfont(artist.get_fontproperties()))
    families = list(artist.get_fontfamily())
    for character in sorted({one for one in shown if ord(one) not in own_font}):
        if (family := _family_with(character)) is None:
            shown = shown.replace(character, ascii(character)[1:-1])
        elif family not in families:
            families.append(family)
    if len(shown) > longest:
        # Long names often differ only at their ends.
        shown = f"{shown[: longest * 2 // 3 - 3]}...{shown[-(longest // 3) :]}"
    artist.set(text=shown.replace("$", r"\$"), fontfamily=families, usetex=False, parse_math=True)


@cache
def _characters(path: str) -> frozenset[int]:
    from matplotlib.font_manager import get_font

    try:
        return frozenset(get_font(path).get_charmap())
    except (OSError, RuntimeError):  # The font is damaged, or has gone since it was listed.
        return frozenset()


@cache
def _family_with(character: str) -> str | None:
    from matplotlib.font_manager import fontManager

    for font in fontManager.ttflist:
        # Last Resort has a box for every character, and the fonts for mathematics misuse codes.
        is_text = not font.name.startswith(("Last Resort", "cm", "STIX"))
        if is_text and font.style == "normal" and ord(character) in _characters(font.fname):
            return font.name
    return None
