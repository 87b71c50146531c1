"""Tests of whether a real-time filter needs its level and time-shift constraints (Wildi, 5.7)."""

from jaxts.dfa.unit_roots.hypotheses import level_test, time_shift_test
from jaxts.dfa.unit_roots.result import UnitRootTest

__all__ = ["UnitRootTest", "level_test", "time_shift_test"]
