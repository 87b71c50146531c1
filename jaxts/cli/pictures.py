"""``--plot`` and ``--report``, which every command takes."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxts.cli.options import InputOptions, OutputOptions
from jaxts.core.files import atomic_write
from jaxts.reading import quoted

if TYPE_CHECKING:
    from jaxts.reading import Collection

_PICTURE_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_PAGE_SUFFIXES = (".html", ".htm")


def check_pictures(out: OutputOptions) -> None:
    """Refuse a picture or a page that could not be made."""
    if out.report is not None and out.report.suffix.lower() not in _PAGE_SUFFIXES:
        raise ValueError(f"--report writes a web page, not {quoted(out.report)}; name it .html")
    if out.plot is None:
        return
    if out.plot.suffix.lower() not in _PICTURE_SUFFIXES:
        raise ValueError(
            f"--plot cannot tell a picture format from {quoted(out.plot)}; name it .png, .svg, "
            ".pdf or .jpg, or use --report for a web page"
        )
    from jaxts.plot.canvas import require_matplotlib

    try:
        require_matplotlib()
    except ImportError as error:
        raise ValueError(f"{error}; --report works without it") from None


def write_pictures(
    command: str,
    collection: "Collection",
    details: Any,
    settings: Mapping[str, Any],
    *,
    file: Path,
    reading: InputOptions | None,
    out: OutputOptions,
) -> None:
    """Write the picture and the page that `out` asks for, each whole or not at all.

    `settings` are the job's keywords, and `details` is None for ``read``.
    """
    if out.plot is None and out.report is None:
        return
    from jaxts.plot.views import view_of

    # Only the name, since a page that is sent on should not give away its author's folders.
    source = "standard input" if file == Path("-") else file.name
    view = view_of(command, collection, details)
    if out.report is not None:
        from jaxts.plot.report import page

        options = {**settings, **asdict(reading or InputOptions())}
        with atomic_write(out.report) as stream:
            stream.write(page(view, collection, source, options))
    if out.plot is not None:
        from jaxts.plot.overview import picture

        with atomic_write(out.plot) as stream:
            stream.write(picture(view, source, out.plot.suffix[1:].lower()))
