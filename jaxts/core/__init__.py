"""What every other package stands on. Only `Status` is public; the modules are internal."""

import time

from jaxts.core.status import Status

# This package is the first to load, so source that is newer may not be what is running.
IMPORTED_AT = time.time()

__all__ = ["Status"]
