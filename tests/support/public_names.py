"""The public names and the command's flags as text, one fact on each line.

Run ``python -m tests.support.public_names > tests/public_names.txt`` to accept a change.
"""

import dataclasses
import enum
import inspect
import pkgutil
from importlib import import_module
from types import ModuleType
from typing import Literal, get_args, get_origin

from cyclopts import App, Parameter

import jaxts
from jaxts import cli
from jaxts.cli import cache


def listing():
    lines = [*_package(jaxts), *_package(cli), *_flags()]
    return "\n".join(lines).lstrip() + "\n"


def _package(package):
    members = {name: getattr(package, name) for name in sorted(package.__all__)}
    inner = [member for member in members.values() if isinstance(member, ModuleType)]
    yield f"\n# {package.__name__}"
    for name, member in members.items():
        label = f"{package.__name__}.{name}".removeprefix("jaxts.")
        if inspect.isclass(member):
            yield from _class(label, member)
        elif not isinstance(member, ModuleType):
            yield label + _signature(member)
    for module in inner:
        yield from _package(module)


def _class(label, cls):
    if issubclass(cls, enum.Enum):
        yield f"enum {label}"
        yield from (f"  {label}.{member.name} = {member.value}" for member in cls)
    elif issubclass(cls, BaseException):
        yield f"class {label}({cls.__base__.__name__})"
    else:
        yield f"class {label}{_signature(cls)}"
    ours = [base for base in reversed(cls.__mro__) if base.__module__.startswith("jaxts.")]
    members = {name: member for base in ours for name, member in vars(base).items()}
    fields = [one.name for one in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    # The signature lists all other fields.
    taken = inspect.signature(cls).parameters if fields else {}
    yield from (f"  {label}.{name}" for name in fields if name not in taken)
    for name, member in sorted(members.items()):
        if name.startswith("_") and name not in ("__call__", "__getitem__", "__iter__", "__len__"):
            continue
        if isinstance(member, property):
            yield f"  {label}.{name}"
        elif inspect.isroutine(member):
            yield f"  {label}.{name}{_signature(getattr(cls, name))}"


def _signature(function):
    """Leave out the annotations, whose text changes with the versions of Python and JAX."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    return str(inspect.Signature(parameters))


def commands():
    """Return the commands by name. Each is the function named after its module."""
    names = sorted(one.name for one in pkgutil.iter_modules(cli.__path__))
    found = {name: getattr(import_module(f"jaxts.cli.{name}"), name, None) for name in names}
    return {name: command for name, command in found.items() if inspect.isfunction(command)}


def _flags():
    actions = {f"cache {one.__name__}": one for one in (cache.info, cache.clear, cache.warm)}
    for name, command in (commands() | actions).items():
        app = App(default_parameter=Parameter(negative=()))
        app.default(command)
        yield f"\n# jaxts {name}"
        leaves = [one for one in app.assemble_argument_collection() if not one.children]
        yield from sorted(f"jaxts {name} {_flag(argument)}" for argument in leaves)


def _flag(argument):
    choices = "|".join(_choices(argument.hint))
    default = argument.field_info.default
    ending = "" if default is inspect.Parameter.empty else f"= {default!r}"
    return " ".join(filter(None, [*argument.names, choices, ending]))


def _choices(hint):
    if get_origin(hint) is Literal:
        return list(get_args(hint))
    return [choice for part in get_args(hint) for choice in _choices(part)]


if __name__ == "__main__":
    print(listing(), end="")
