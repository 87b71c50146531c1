"""Markdown tables, printed a row at a time."""

from collections.abc import Sequence


class Table:
    """Print a title and a heading. The first `labels` columns are words, and the rest numbers."""

    def __init__(
        self, title: str, headings: Sequence[str], labels: int = 1, widths: Sequence[int] = ()
    ) -> None:
        """`widths` make room in the first columns, since later rows are not known yet."""
        wanted = [*widths, *[0] * (len(headings) - len(widths))]
        self._widths = [max(len(text), n, 4) for text, n in zip(headings, wanted, strict=True)]
        self._labels = labels
        print(f"\n{title}\n")
        self.row(*headings)
        self.row(*("-" * (n - 1) + "-:"[i >= labels] for i, n in enumerate(self._widths)))

    def row(self, *cells: object) -> None:
        """Print one row. Cells left out at the end are empty."""
        texts = [*map(str, cells), *[""] * (len(self._widths) - len(cells))]
        padded = (
            text.ljust(width) if place < self._labels else text.rjust(width)
            for place, (text, width) in enumerate(zip(texts, self._widths, strict=True))
        )
        print(f"| {' | '.join(padded)} |", flush=True)


def figures(value: float, digits: int = 3) -> str:
    """Round to significant digits, without an exponent."""
    rounded = f"{value:.{digits - 1}e}"
    return f"{float(rounded):,.{max(digits - 1 - int(rounded.partition('e')[2]), 0)}f}"


def versus(ours: float, peer: float, compiling: float, unit: float = 1e-3) -> list[str]:
    """Return the cells for two times per item in this `unit`, their ratio and the compile time."""
    return [figures(ours / unit), figures(peer / unit), figures(peer / ours, 2), f"{compiling:.1f}"]
