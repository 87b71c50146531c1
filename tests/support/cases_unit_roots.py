"""Contract cases for the unit-root tests of `jaxts.dfa`."""

from jaxts.dfa import level_test, time_shift_test

CASES = {
    "dfa.level_test": lambda y: level_test(y, method="eta_prime"),
    "dfa.time_shift_test": lambda y: time_shift_test(y, 4),
}
NO_GAPS = set(CASES)
