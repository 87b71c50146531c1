"""Putting the page together."""

import base64
import hashlib
import json
from collections.abc import Mapping
from html import escape
from importlib import resources
from pathlib import PurePath
from string import Template
from typing import Any

from jaxts import __version__
from jaxts.plot.report.payload import payload
from jaxts.plot.views import View
from jaxts.reading import Collection, printable
from jaxts.tables.wording import describe_collection

_SCRIPTS = ("elements.js", "axes.js", "chart.js", "table.js")


def page(view: View, collection: Collection, source: str, settings: Mapping[str, Any]) -> bytes:
    """Return the report on a view of the `collection` that was read from `source`.

    `settings` are the command's options by their keywords. Those that are None are left out.
    """
    style, script = _asset("page.css"), "\n".join(map(_asset, _SCRIPTS))
    data = json.dumps(payload(view), separators=(",", ":"), allow_nan=False)
    options = [_option(name, value) for name, value in settings.items() if _is_set(value)]
    text = Template(_asset("page.html")).substitute(
        # The browser runs these two and nothing else, and fetches nothing.
        policy=f"default-src 'none'; img-src data:; style-src {_hash(style)}; "
        f"script-src {_hash(script)}",
        title=_text(f"{view.title} {source}"),
        headlines="".join(f"<p>{_text(line)}</p>" for line in view.headlines),
        read=_text(f"{source}: {describe_collection(collection)}"),
        settings=" ".join(
            f"<code>{_text(part)}</code>" for part in [f"jaxts {view.command}", *options]
        ),
        order=_text(view.order),
        version=_text(__version__),
        style=style,
        # Without a "<", no name can end the element that holds the data.
        data=data.replace("<", r"\u003c"),
        script=script,
    )
    return text.encode(errors="backslashreplace")


def _is_set(value: Any) -> bool:
    return value is not None and not (isinstance(value, list | tuple) and not value)


def _option(name: str, value: Any) -> str:
    if isinstance(value, bool):
        value = "yes" if value else "no"
    elif isinstance(value, list | tuple | Mapping):
        value = ",".join(map(str, value))
    elif isinstance(value, PurePath):
        value = value.name
    return f"{name.replace('_', '-')}: {value}"


def _text(text: str) -> str:
    return escape(printable(text))


def _asset(name: str) -> str:
    return (resources.files("jaxts.plot.report") / name).read_text(encoding="utf-8")


def _hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
