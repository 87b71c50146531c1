"""Contract cases for X-11."""

from jaxts import decompose


def x11(y):
    # The multiplicative mode does all that the additive one does, and divides too.
    return decompose.x11(100 + y, 4, "multiplicative", sigma_limits=(1.5 + y[0] / 50, 2.5))


CASES = {"decompose.x11": x11}
NO_GAPS = {"decompose.x11"}
