"""What the command says on stderr."""

import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from jaxts.tables.text import printable

if TYPE_CHECKING:
    from jaxts.tables.series import Collection


def say(message: str) -> None:
    """Write one line to stderr, with nothing in it that a terminal would obey."""
    if sys.stderr is not None:
        print(printable(message), file=sys.stderr, flush=True)


def counted(count: int, noun: str) -> str:
    """Write "1 outlier" or "1,200 outliers"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def tally(labels: Iterable[str]) -> str:
    """Write "3 AO, 1 LS", commonest first."""
    return ", ".join(f"{count:,} {label}" for label, count in Counter(labels).most_common())


def say_what_was_read(collection: "Collection") -> None:
    """Describe the data in one line, so that a misreading shows."""
    import numpy as np

    from jaxts.tables.dates import format_times

    series = collection.series
    ends = np.concatenate([one.dates[[0, -1]] for one in series])
    first, last = format_times(np.array([ends.min(), ends.max()]))
    observed = sum(one.observations for one in series)
    missing = sum(len(one.values) for one in series) - observed
    notes = f" ({'; '.join(collection.notes)})" if collection.notes else ""
    say(
        f"Read {tally(str(one.frequency) for one in series)} series, {first} to {last}: "
        f"{counted(observed, 'value')}, {missing:,} missing{notes}."
    )


@contextmanager
def progress_bar(total: int) -> Iterator[Callable[[int, int], None] | None]:
    """Yield a callback that moves a bar on stderr, or None if stderr is not a terminal."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield None
        return

    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    console = Console(stderr=True)
    with Progress(
        *columns, console=console, transient=True, redirect_stdout=False, redirect_stderr=False
    ) as bar:
        console.show_cursor()  # Ctrl-C may leave no chance to show it again.
        task = bar.add_task("Compiling and running", total=total)

        def advance(done: int, total: int) -> None:
            bar.update(task, completed=done, total=total)
            if done == total:
                bar.stop()  # Warnings come next, and need the line.

        yield advance
