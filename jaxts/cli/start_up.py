"""Settings for a process that is the command and nothing else, which shorten its start and end."""

import atexit
import gc
import os

_EXTRA_OPTIONS = "--xla_backend_extra_options"


def tune_process() -> None:
    """Call this before JAX is imported."""
    # Importing and tracing make millions of objects that last, and collecting them finds nothing.
    gc.set_threshold(500_000, 50, 100)
    atexit.register(gc.freeze)
    # Unrolling takes a third of the compile time and gains nothing. Only this variable can say so.
    flags = os.environ.get("XLA_FLAGS", "")
    if _EXTRA_OPTIONS not in flags and (not flags or flags.lstrip().startswith("--")):
        os.environ["XLA_FLAGS"] = f"{flags} {_EXTRA_OPTIONS}=xla_cpu_disable_loop_unrolling".strip()
