"""Running a job of `jaxts.tables` on a file, with the messages that such commands share."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxts.cli import messages
from jaxts.cli.compile_cache import use_compile_cache
from jaxts.cli.interrupt import killable
from jaxts.cli.options import InputOptions, ModelOptions, SearchOptions

if TYPE_CHECKING:
    import pandas as pd

    from jaxts.reading import Collection


def read_input(
    file: Path, options: InputOptions | None, regressors: Sequence[Hashable] = ()
) -> "Collection":
    """Read a file, or standard input if it is "-", and say in one line what was read."""
    from jaxts.reading import ReadOptions, read_collection

    collection = read_collection(file, regressors, ReadOptions(**asdict(options or InputOptions())))
    messages.say_what_was_read(collection)
    return collection


def job_settings(
    model: ModelOptions | None, search: SearchOptions | None, **options: Any
) -> dict[str, Any]:
    """Return the keywords of a job that fits models and searches for outliers."""
    search = search or SearchOptions()
    options |= asdict(model or ModelOptions()) | asdict(search)
    if options.pop("kinds") is not None:
        options["kinds"] = str(search.kinds).replace(",", " ").split()
    return options


def run_job(job: Callable[..., Any], collection: "Collection", settings: Mapping[str, Any]) -> Any:
    """Return the job's details, or say so and return None if every series failed."""
    with killable(), messages.progress_bar(len(collection.series)) as progress:
        use_compile_cache()
        details = job(collection, **settings, details=True, progress=progress)
    if details.series["processed"].any():
        return details
    messages.say("error: no series could be processed")
    return None


def say_what_failed(series: "pd.DataFrame") -> None:
    """Count the statuses other than OK in a table with one row for each series."""
    from jaxts.tables.headlines import troubles

    for line in troubles(series):
        messages.say(line)
