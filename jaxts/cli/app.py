"""Choosing the command, and turning every way that it can end into a message and an exit code."""

import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress

from jaxts import __version__
from jaxts.cli import exits, messages
from jaxts.cli.start_up import tune_process


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit code.

    Examples
    --------
    >>> main(["--version"])
    jaxts 0...
    0
    """
    if arguments is None:
        tune_process()
    try:
        return _run_and_report(sys.argv[1:] if arguments is None else list(arguments))
    except KeyboardInterrupt:
        return exits.INTERRUPTED
    except BrokenPipeError:
        return exits.BROKEN_PIPE
    finally:
        _discard_unwritable_output()


def _run_and_report(arguments: list[str]) -> int:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = lambda message, *_, **__: messages.say(f"warning: {message}")
            return _run(arguments)
    except BrokenPipeError:
        raise
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        messages.say(f"error: {place}{error.strerror or error}")
        return exits.BAD_USAGE
    except ValueError as error:
        messages.say(f"error: {error}")
        return exits.BAD_USAGE
    except MemoryError:
        messages.say("error: out of memory; split the file, or use a smaller model")
        return exits.NOTHING_PROCESSED
    except Exception as error:
        messages.say(f"error: jaxts failed unexpectedly ({type(error).__name__}: {error})")
        return exits.NOTHING_PROCESSED


def _run(arguments: list[str]) -> int:
    # Imported here, where Ctrl-C is already handled.
    from cyclopts import App, CycloptsError, Parameter

    from jaxts.cli import (
        adjust,
        cache,
        demo,
        factors,
        fit,
        forecast,
        monitor,
        outliers,
        read,
        trend,
    )

    app = App(
        name="jaxts",
        help="Outliers, seasonal adjustment and real-time trends for many time series at once.",
        version=f"jaxts {__version__}",
        default_parameter=Parameter(negative=()),
    )
    jobs = (outliers.outliers, adjust.adjust, trend.trend, factors.factors)
    models = (forecast.forecast, fit.fit, monitor.monitor)
    for command in (read.read, *jobs, *models, demo.demo):
        app.command(command)
    stored = App(name="cache", help=cache.HELP)
    for action in (cache.info, cache.clear, cache.warm):
        stored.command(action)
    app.command(stored)
    try:
        run, bound, _ = app.parse_args(arguments, print_error=False, exit_on_error=False)
    except CycloptsError as error:
        raise ValueError(f"{' '.join(str(error).split())} See jaxts --help.") from None
    return run(*bound.args, **bound.kwargs) or exits.SUCCESS


def _discard_unwritable_output() -> None:
    """Keep Python's own flush at exit from complaining again of a closed pipe or a full disk."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with suppress(OSError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
