"""What the command says on stderr."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from jaxts.reading import printable
from jaxts.tables.wording import counted, describe_collection, tally

if TYPE_CHECKING:
    import pandas as pd

    from jaxts.reading import Collection

__all__ = ["counted", "progress_bar", "say", "say_models", "say_what_was_read", "tally"]

_MOST_MODELS = 5


def say(message: str) -> None:
    """Write one line to stderr, with nothing in it that a terminal would obey."""
    if sys.stderr is not None:
        print(printable(message), file=sys.stderr, flush=True)


def say_what_was_read(collection: "Collection") -> None:
    """Describe the data in one line, so that a misreading shows."""
    say(f"Read {describe_collection(collection)}")


def say_models(series: "pd.DataFrame", prefix: str = "Model ") -> None:
    """List the commonest models of a table with one row for each series, and their scales."""
    done = series[series["processed"]]
    counts = done["model"].value_counts()
    for model in counts.index[:_MOST_MODELS]:
        scales = done["scale"][done["model"] == model].replace("", "level")
        say(f"{prefix}{model}: {tally('in ' + scales + 's')}.")
    if len(counts) > _MOST_MODELS:
        rest = counts[_MOST_MODELS:]
        say(f"{counted(len(rest), 'other model')}: {rest.sum():,} series.")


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
        task = bar.add_task("Running", total=total)

        def advance(done: int, total: int) -> None:
            bar.update(task, completed=done, total=total)
            if done == total:
                bar.stop()  # Warnings come next, and need the line.

        yield advance
