"""Real-time estimates of a two-sided signal, and how much they are later revised."""

from jaxts.realtime.application import apply
from jaxts.realtime.comparison import Score, compare
from jaxts.realtime.design_record import Design
from jaxts.realtime.designs import design
from jaxts.realtime.extension import from_model

__all__ = ["Design", "Score", "apply", "compare", "design", "from_model"]
