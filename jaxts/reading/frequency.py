"""How often a series is observed, and the seasonal period that follows from it."""

from dataclasses import dataclass
from typing import Any, Literal, get_args

from jaxts.reading.errors import TableError
from jaxts.reading.text import quoted

Unit = Literal["month", "day", "microsecond", "count"]

MICROSECONDS_PER_DAY = 86_400_000_000
EVERY_DAY = (True,) * 7
MONDAY_TO_FRIDAY = (True,) * 5 + (False,) * 2

# Finer data would need a seasonal lag in the hundreds, which a user should ask for by name.
_LONGEST_DAILY_CYCLE = 48
_HOUR = MICROSECONDS_PER_DAY // 24
_OTHER_NAMES = {
    **dict.fromkeys(("a", "y", "yearly"), "annual"),
    **dict.fromkeys(("b", "business"), "business-daily"),
    **{name[0]: name for name in ("quarterly", "monthly", "weekly", "daily", "hourly")},
}


@dataclass(frozen=True)
class Frequency:
    """One observation every `step` units. Daily data may skip some `weekdays`, Monday first."""

    unit: Unit
    step: int = 1
    weekdays: tuple[bool, ...] = EVERY_DAY

    @property
    def period(self) -> int:
        """Observations in the shortest natural cycle, or 1 if there is none."""
        match self.unit, self.step:
            case "month", step if 12 % step == 0:
                return 12 // step
            case "day", 1:
                return sum(self.weekdays)
            case "day", 7 | 14 | 28:
                return 364 // self.step
            case "microsecond", step if MICROSECONDS_PER_DAY % step == 0:
                per_day = MICROSECONDS_PER_DAY // step
                return per_day if per_day <= _LONGEST_DAILY_CYCLE else 1
        return 1

    def __str__(self) -> str:
        if self.unit == "count":
            return "undated"
        if name := _NAMES.get(self):
            return name
        if self.weekdays != EVERY_DAY:
            return f"{sum(self.weekdays)} days a week"
        if self.unit != "microsecond":
            return f"every {self.step} {self.unit}s"
        for unit, length in (("hour", _HOUR), ("minute", _HOUR // 60)):
            if self.step % length == 0:
                return (
                    f"every {unit}"
                    if self.step == length
                    else f"every {self.step // length} {unit}s"
                )
        return f"every {self.step / 1e6:g} s"


_NAMES = {
    Frequency("month", 12): "annual",
    Frequency("month", 6): "half-yearly",
    Frequency("month", 3): "quarterly",
    Frequency("month", 1): "monthly",
    Frequency("day", 7): "weekly",
    Frequency("day", 1): "daily",
    Frequency("day", 1, MONDAY_TO_FRIDAY): "business-daily",
    Frequency("microsecond", _HOUR): "hourly",
}


def stored_frequency(unit: Any, step: Any, weekdays: Any) -> Frequency:
    """Return the frequency whose fields a file holds, which may be damaged."""
    is_known = unit in get_args(Unit) and len(weekdays) == 7
    if not (is_known and type(step) is int and 0 < step < 2**63 and any(weekdays)):
        raise ValueError("its frequency is unknown")
    return Frequency(unit, step, tuple(map(bool, weekdays)))


def named_frequency(name: str) -> Frequency:
    """Return the frequency that prints as `name`, or that has it as its usual letter."""
    known = {word: frequency for frequency, word in _NAMES.items()}
    spelled = str(name).strip().lower()
    spelled = _OTHER_NAMES.get(spelled, spelled)
    if spelled not in known:
        raise TableError(f"--frequency is {quoted(name)}; give one of {', '.join(known)}")
    return known[spelled]
