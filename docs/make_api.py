"""Write api.md from the signatures and docstrings of the public names. Run it by `make docs`."""

import enum
import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jaxts

PAGE = Path(__file__).with_name("api.md")

_INTRODUCTION = """\
# API reference

`make docs` writes this page from the docstrings. `help()` shows the same text with its types and
examples. [Arrays](arrays.md) states what holds for every array function."""

_SECTION = re.compile(r"^([A-Z][A-Za-z ]+)\n-{3,}\n", re.MULTILINE)
_LISTS = ("Parameters", "Attributes", "Raises", "Warns")
_CODE = re.compile(r"(``.+?``|`.+?`)")


def page() -> str:
    """Return the whole reference as Markdown."""
    members = {name: getattr(jaxts, name) for name in jaxts.__all__}
    packages = {name: member for name, member in members.items() if inspect.ismodule(member)}
    blocks = [_INTRODUCTION, " · ".join(_link(name, name) for name in members)]
    for name, member in members.items():
        if name not in packages:
            blocks += [f"## {name}", *_entry(f"jaxts.{name}", member)]
            continue
        # Functions come before the classes of their results.
        names = sorted(member.__all__, key=lambda one: (one[0].isupper(), one))
        blocks += [f"## {name}", *_docstring(member)]
        blocks.append(" · ".join(_link(one, f"{name}.{one}") for one in names if one[0].islower()))
        for one in names:
            kind = "class " if one[0].isupper() else ""
            blocks += [f"### {kind}{name}.{one}", *_entry(one, getattr(member, one))]
    return "\n\n".join(blocks) + "\n"


def _link(text: str, heading: str) -> str:
    return f"[{text}](#{heading.lower().replace('.', '')})"


def _entry(name: str, member: Any) -> Iterator[str]:
    if inspect.isclass(member) and issubclass(member, enum.Enum):
        yield f"`{name}`: " + ", ".join(f"`{one.name}` = {one.value}" for one in member)
    elif inspect.isclass(member) and issubclass(member, BaseException):
        yield f"`{name}({member.__mro__[1].__name__})`"
    else:
        yield f"`{name}{_signature(member)}`"
    yield from _docstring(member)
    if inspect.isclass(member):
        yield from _methods(member)


def _methods(cls: type) -> Iterator[str]:
    ours = [base for base in reversed(cls.__mro__) if base.__module__.startswith("jaxts.")]
    members = {name: member for base in ours for name, member in vars(base).items()}
    for name, member in members.items():
        is_method = inspect.isfunction(member)
        if (is_method or isinstance(member, property)) and name[0] != "_" and member.__doc__:
            call = _signature(member) if is_method else ""
            yield f"`.{name}{call}`: " + "\n\n".join(_docstring(member))


def _signature(function: Any) -> str:
    """Leave out the annotations, which are long and print differently in each release of JAX."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self" and parameter.name[0] != "_"
    ]
    return str(inspect.Signature(parameters))


def _docstring(member: Any) -> Iterator[str]:
    """Turn a docstring with NumPy's sections into Markdown blocks, without its examples."""
    summary, *sections = _SECTION.split(inspect.getdoc(member) or "")
    yield from _paragraphs(summary)
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title in _LISTS:
            items = re.split(r"\n(?=\S)", body.strip())
            yield "\n".join(_item(item, title) for item in items)
        elif title != "Examples":
            # A first line with an indented text below it is the type.
            body = re.sub(r"\A(.+)\n {4}", r"\1. ", body)
            yield f"{title}: {_prose(body)}"


def _item(item: str, title: str) -> str:
    names, _, text = item.partition("\n")
    verb = f"{title} " if title in ("Raises", "Warns") else ""
    choices = re.split(r"\n +(?=- )", text)
    return f"- {verb}`{names}`: " + "\n  ".join(map(_prose, choices))


def _paragraphs(text: str) -> Iterator[str]:
    for block in filter(str.strip, text.rstrip().split("\n\n")):
        if block.startswith("    "):
            yield block
        else:
            items = re.split(r"\n(?=- )", block)
            yield "\n".join(_prose(re.sub("::$", ":", item)) for item in items)


def _prose(text: str) -> str:
    """Join the lines, and escape what Markdown would take for markup outside code."""
    parts = _CODE.split(" ".join(text.split()))
    parts[::2] = [re.sub(r"[*<]", r"\\\g<0>", part) for part in parts[::2]]
    return "".join(parts).replace("``", "`")


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
