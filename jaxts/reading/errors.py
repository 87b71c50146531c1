"""What the host layer raises and warns with."""


class TableError(ValueError):
    """The data cannot be read as time series. The message names the place and the cure."""


class SeriesWarning(UserWarning):
    """One series failed or needs a look. The message names it; the others are unaffected."""
