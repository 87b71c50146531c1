"""Inferring the regular calendar on which a series' dates lie."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxts.reading import limits
from jaxts.reading.dates import TIMESTAMP, format_time
from jaxts.reading.errors import TableError
from jaxts.reading.frequency import EVERY_DAY, MONDAY_TO_FRIDAY, Frequency

# A calendar may outgrow the dates that were given by these factors, plus a small allowance.
_LONGEST_GAP_PER_DATE = 3
_LENGTH_PER_DATE = 50
_ALLOWANCE = 200
# With fewer steps than this, an odd one cannot be told from absent dates.
_STEPS_THAT_SET_A_RULE = 6
_DAYS_THAT_SHOW_A_WEEK = 28
_SHARE_OF_WHOLE_WEEKS = 0.6  # Twice-monthly dates come to just over a half.
_SHORTEST_DAY = np.timedelta64(23, "h")  # When clocks go forward.
_THURSDAY = 3  # Of 1970-01-01, day zero.


@dataclass(frozen=True)
class Calendar:
    """Every period from a series' first to its last, and the slot of each date that was given."""

    frequency: Frequency
    dates: NDArray[Any]
    slots: NDArray[np.int64]


def infer_calendar(
    times: NDArray[Any],
    utc: NDArray[np.datetime64] | None = None,
    frequency: Frequency | None = None,
) -> Calendar:
    """Find the calendar of sorted `times`, which are integers or local clock times.

    Days and longer periods go by the local clock. Shorter ones go by `utc`, where it is known,
    because the clock repeats an hour each autumn. A given `frequency` is used as it is.
    """
    instants = times if utc is None else utc
    repeats = np.flatnonzero(instants[1:] == instants[:-1])
    if repeats.size:
        raise TableError(
            f"the date {format_time(times[repeats[0]])} is repeated; keep one row for each date, "
            "or give --id if a column tells series apart"
        )
    if times.dtype.kind != "M":
        step, slots = _evenly_spaced(times, times)
        return Calendar(Frequency("count", step), times[0] + step * _span(slots), slots)
    if frequency is not None:
        return _at_frequency(times, instants, frequency)
    if len(times) == 1:
        return Calendar(Frequency("day"), times, np.zeros(1, np.int64))
    if _typical(np.diff(instants)) < _SHORTEST_DAY:
        step, slots = _evenly_spaced(instants.astype(np.int64), times)
        dates = instants[0] + (step * _span(slots)).astype("m8[us]")
        return Calendar(Frequency("microsecond", step), dates, slots)
    days = times.astype("M8[D]")
    return _by_months(times) if _go_by_months(days) else _by_days(days, times)


def weekday(dates: NDArray[np.datetime64]) -> NDArray[np.int64]:
    """Number the days of the week from 0 for Monday."""
    return (dates.astype("M8[D]").astype(np.int64) + _THURSDAY) % 7


def working_week(dates: NDArray[np.datetime64]) -> tuple[bool, ...]:
    """Tell on which days of the week a daily series is observed."""
    seen = tuple((np.bincount(weekday(dates), minlength=7) > 0).tolist())
    if len(dates) >= _DAYS_THAT_SHOW_A_WEEK:
        return seen
    spans_a_weekend = dates[-1] - dates[0] >= np.timedelta64(7, "D")
    return MONDAY_TO_FRIDAY if spans_a_weekend and not any(seen[5:]) else EVERY_DAY


def _at_frequency(
    times: NDArray[np.datetime64], instants: NDArray[np.datetime64], frequency: Frequency
) -> Calendar:
    """Put each time in the period of `frequency` that contains it."""
    step, days = frequency.step, times.astype("M8[D]")
    if frequency.unit == "month":
        periods = times.astype("M8[M]").astype(np.int64) // step
    elif frequency.unit == "microsecond":
        periods = instants.astype(np.int64) // step
    elif frequency.weekdays == EVERY_DAY:
        periods = ((days - days[0]).astype(np.int64) + step // 2) // step
    else:
        if not (is_open := np.is_busday(days, frequency.weekdays)).all():
            raise TableError(
                f"{format_time(times[np.argmin(is_open)])} has a value but is not a business day; "
                "give --frequency daily"
            )
        periods = np.busday_count(days[0], days, frequency.weekdays)
    _check_one_date_per(f"{frequency} period", periods, times)
    _, slots = _evenly_spaced(periods, times, step=1, is_step_given=True)
    if frequency.unit != "day":
        unit = "M8[M]" if frequency.unit == "month" else TIMESTAMP
        dates = ((periods[0] + _span(slots)) * step).astype(unit)
    else:
        dates = np.busday_offset(days[0], step * _span(slots), weekmask=frequency.weekdays)
        dates[slots] = days
    return Calendar(frequency, dates.astype(TIMESTAMP), slots)


def _go_by_months(days: NDArray[np.datetime64]) -> bool:
    gaps = np.diff(days).astype(np.int64)
    if (days == days.astype("M8[M]")).all():
        return True
    # Months average over 30 days, so steps of exactly four weeks are not months.
    is_four_weekly = len(gaps) > 1 and not (gaps % 28).any()
    return bool(_typical(gaps) >= 28) and not is_four_weekly


def _by_months(times: NDArray[np.datetime64]) -> Calendar:
    months = times.astype("M8[M]").astype(np.int64)
    _check_one_date_per("month", months, times)
    gaps = np.diff(months)
    is_short = len(gaps) < _STEPS_THAT_SET_A_RULE
    if is_short:
        size = next(size for size in (12, 6, 3, 1) if not (gaps % size).any())
    else:
        size = int(np.gcd(_typical(gaps), 12))
        if not np.diff(months // size).all():
            size = int(np.gcd.reduce(gaps, initial=12))
    # Any date inside a quarter or a year stands for it, so last days and first days agree.
    starts = months // size * size
    step, slots = _evenly_spaced(starts, times, step=size if is_short else None)
    dates = (starts[0] + step * _span(slots)).astype("M8[M]").astype(TIMESTAMP)
    return Calendar(Frequency("month", step), dates, slots)


def _by_days(days: NDArray[np.datetime64], times: NDArray[np.datetime64]) -> Calendar:
    numbers = days.astype(np.int64)
    _check_one_date_per("day", numbers, times)
    gaps = np.diff(numbers)
    if (gaps % 7 == 0).mean() >= _SHARE_OF_WHOLE_WEEKS:
        # Holidays move weekly dates by a day or two; count them with the nearest usual weekday.
        usual = np.bincount(numbers % 7).argmax()
        nearest = (numbers - usual + 3) // 7 * 7 + usual
        numbers = nearest if np.diff(nearest).all() else numbers
    elif (weekdays := working_week(days)) != EVERY_DAY and _typical(gaps) < 7:
        _, slots = _evenly_spaced(np.busday_count(days[0], days, weekdays), times, step=1)
        dates = np.busday_offset(days[0], _span(slots), weekmask=weekdays)
        return Calendar(Frequency("day", 1, weekdays), dates.astype(TIMESTAMP), slots)
    step, slots = _evenly_spaced(numbers, times)
    dates = (numbers[0] + step * _span(slots)).astype("M8[D]")
    dates[slots] = days
    return Calendar(Frequency("day", step), dates.astype(TIMESTAMP), slots)


def _evenly_spaced(
    numbers: NDArray[np.int64],
    times: NDArray[Any],
    step: int | None = None,
    is_step_given: bool = False,
) -> tuple[int, NDArray[np.int64]]:
    """Return the step between increasing `numbers` and their slots, if a calendar fits them."""
    gaps = np.diff(numbers)
    if not gaps.size:
        return 1, np.zeros(1, np.int64)
    step = step or int(np.gcd.reduce(gaps))
    slots = (numbers - numbers[0]) // step

    def between(position: np.intp) -> str:
        return f"{format_time(times[position])} to {format_time(times[position + 1])}"

    typical = _typical(gaps)
    # One stray date would otherwise turn quarters into months that are mostly missing.
    is_uneven = len(gaps) >= _STEPS_THAT_SET_A_RULE and typical > step and (gaps == step).sum() <= 2
    is_uneven = is_uneven and not is_step_given
    if not is_uneven and gaps.max() // typical > _LONGEST_GAP_PER_DATE * len(numbers) + _ALLOWANCE:
        raise TableError(
            f"its {len(numbers):,} dates jump from {between(gaps.argmax())}; correct the date "
            "if it is mistyped, or list the absent dates with empty values"
        )
    if is_uneven or slots[-1] > _LENGTH_PER_DATE * len(numbers) + _ALLOWANCE:
        odd = np.argmax(gaps % typical > 0) if (gaps % typical).any() else gaps.argmin()
        raise TableError(
            f"its dates are not evenly spaced, as from {between(odd)}; correct the date, "
            "aggregate the series to a regular frequency, or give its --frequency"
        )
    limits.check(int(slots[-1]) + 1, limits.SERIES_PERIODS, "periods", "shorten or aggregate it")
    return step, slots


def _check_one_date_per(unit: str, periods: NDArray[np.int64], times: NDArray[Any]) -> None:
    repeats = np.flatnonzero(np.diff(periods) <= 0)
    if repeats.size:
        first, second = map(format_time, times[repeats[0] : repeats[0] + 2])
        raise TableError(
            f"a {unit} is repeated, as {first} and {second}; keep one row for each {unit}"
        )


def _typical(gaps: NDArray[Any]) -> Any:
    """The lower median, which is always a gap that occurs."""
    return np.sort(gaps)[(len(gaps) - 1) // 2]


def _span(slots: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.arange(slots[-1] + 1)
