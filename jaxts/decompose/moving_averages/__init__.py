"""X-11: seasonal adjustment by iterated moving averages."""

from jaxts.decompose.moving_averages.adjustment import X11Components, x11

__all__ = ["X11Components", "x11"]
