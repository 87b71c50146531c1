"""Words and phrases that messages, summaries and reports share."""

from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from jaxts.reading import Collection


def kind_words() -> dict[str, str]:
    """Return what each kind of outlier is called, by its short name."""
    # Imported here, so that the command's help does not wait for JAX.
    from jaxts.outliers.kinds import REGISTERED

    return {kind.name: kind.label for kind in REGISTERED.values()}


def counted(count: int, noun: str) -> str:
    """Write "1 outlier" or "1,200 outliers"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def tally(labels: Iterable[str]) -> str:
    """Write "3 AO, 1 LS", commonest first."""
    return ", ".join(f"{count:,} {label}" for label, count in Counter(labels).most_common())


def describe_collection(collection: "Collection") -> str:
    """Describe the data in one line, so that a misreading shows."""
    # Imported here, so that the command's help does not wait for NumPy.
    import numpy as np

    from jaxts.reading import format_times

    series = collection.series
    ends = np.concatenate([one.dates[[0, -1]] for one in series])
    first, last = format_times(np.array([ends.min(), ends.max()]))
    observed = sum(one.observations for one in series)
    missing = sum(len(one.values) for one in series) - observed
    notes = f" ({'; '.join(collection.notes)})" if collection.notes else ""
    return (
        f"{tally(str(one.frequency) for one in series)} series, {first} to {last}: "
        f"{counted(observed, 'value')}, {missing:,} missing{notes}."
    )
