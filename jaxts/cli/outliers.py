"""``jaxts outliers``."""

from pathlib import Path
from typing import TYPE_CHECKING

from jaxts.cli import exits, messages
from jaxts.cli.jobs import run_job, say_what_failed
from jaxts.cli.options import CleanedFile, ModelOptions, OutputOptions, SearchOptions

if TYPE_CHECKING:
    from jaxts.tables import OutlierDetails

_KIND_WORDS = {
    "AO": "additive outlier",
    "IO": "innovational outlier",
    "LS": "level shift",
    "TC": "temporary change",
    "SLS": "seasonal level shift",
}


def outliers(
    file: Path,
    /,
    *,
    out: OutputOptions | None = None,
    cleaned: CleanedFile = None,
    model: ModelOptions | None = None,
    search: SearchOptions | None = None,
) -> int:
    """Find the outliers and level shifts of every series in a file.

    Parameters
    ----------
    file
        A long or wide CSV file of series.
    """
    from jaxts import tables
    from jaxts.cli.destinations import check_destinations, write

    out = out or OutputOptions()
    check_destinations(file, out.output, cleaned=cleaned)
    details = run_job(tables.outliers, file, model, search)
    if details is None:
        return exits.NOTHING_PROCESSED

    # The file first, since a reader such as `head` may close standard output early.
    if cleaned is not None:
        write(details.cleaned, cleaned)
    write(details.outliers, out.output, out.format)
    _summarise(details)
    return exits.SUCCESS


def _summarise(details: "OutlierDetails") -> None:
    found, series = details.outliers, details.series
    done = series[series["processed"]]
    kinds = ", ".join(
        f"{messages.counted(count, _KIND_WORDS[kind])} ({kind})"
        for kind, count in found["kind"].value_counts().items()
    )
    messages.say(
        f"Found {messages.counted(len(found), 'outlier')} in {(done['outliers'] > 0).sum():,} of "
        f"{len(done):,} series: {kinds}."
        if kinds
        else f"Found no outliers in {len(done):,} series."
    )
    for model, scales in done.groupby("model")["scale"]:
        messages.say(f"Model {model}: {messages.tally('in ' + scales + 's')}.")
    if (found["scale"] == "log").any():
        messages.say("Sizes in logs are relative: 0.1 is a rise of about 10%.")
    say_what_failed(series)
