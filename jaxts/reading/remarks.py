"""What the reader has to tell about the choices that it made."""

import warnings
from dataclasses import dataclass, field

from jaxts.reading.errors import SeriesWarning


@dataclass
class Remarks:
    """Routine `notes` for the summary line, and `warnings` where data were left out or guessed.

    They are held back until a reading is chosen, since other sheets may be tried and dropped.
    """

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        """Add a note, once."""
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        """Add a warning."""
        self.warnings.append(text)

    def issue_warnings(self) -> None:
        """Raise each warning as a `SeriesWarning`."""
        for text in self.warnings:
            warnings.warn(text, SeriesWarning, stacklevel=2)
