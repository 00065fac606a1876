"""Round marks for an axis of numbers or of UTC time."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime

from server.engine.times import moment

_MINUTE, _HOUR, _DAY = 60, 3600, 86_400
_WEEK, _MONTH = 7 * _DAY, 2_629_746
_FIRST_MONDAY = 4 * _DAY

_CLOCK_STEPS = (
    *(1, 2, 5, 10, 15, 30),
    *(minutes * _MINUTE for minutes in (1, 2, 5, 10, 15, 30)),
    *(hours * _HOUR for hours in (1, 2, 3, 6, 12)),
    *(_DAY, 2 * _DAY, _WEEK, 2 * _WEEK),
)
_MONTH_STEPS = (1, 2, 3, 6, *(12 * unit * 10**power for power in range(4) for unit in (1, 2, 5)))
# Spelled out, because strftime follows the locale.
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


@dataclass(frozen=True)
class Tick:
    value: float
    """On a time axis, Unix seconds."""
    label: str
    major: bool = False
    """It begins a larger unit than its neighbours do, as midnight does among hours."""


def number_ticks(low: float, high: float, most: int = 10) -> list[Tick]:
    """At most `most + 1` multiples of 1, 2 or 5 times a power of ten, from `low` to `high`."""
    least = (high - low) / most
    if least < 1e-300:
        return [Tick(low, f"{low:.12g}")]
    power = 10.0 ** math.floor(math.log10(least))
    step = next(unit * power for unit in (1, 2, 5, 10, 20) if unit * power >= least)
    multiples = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    labels = [f"{multiple * step:.12g}" for multiple in multiples]
    return [Tick(float(label), label) for label in labels]


def time_ticks(since: float, until: float, most: int = 10) -> list[Tick]:
    """At most about `most` round instants from `since` to `until`, both in Unix seconds."""
    least = (until - since) / most
    if least > _CLOCK_STEPS[-1]:
        months = next((step for step in _MONTH_STEPS if step * _MONTH >= least), _MONTH_STEPS[-1])
        return _calendar_ticks(since, until, months)
    step = next(step for step in _CLOCK_STEPS if step >= least)
    origin = _FIRST_MONDAY if step >= _WEEK else 0
    first = origin + math.ceil((since - origin) / step) * step
    return [_clock_tick(time, step) for time in range(first, math.floor(until) + 1, step)]


def _clock_tick(time: int, step: int) -> Tick:
    at = moment(time)
    if time % _DAY == 0:
        return Tick(time, f"{at.day} {_MONTHS[at.month - 1]}", step < _DAY or at.day == 1)
    return Tick(time, f"{at:%H:%M:%S}" if step < _MINUTE else f"{at:%H:%M}")


def _calendar_ticks(since: float, until: float, months: int) -> list[Tick]:
    first, last = (at.year * 12 + at.month - 1 for at in (moment(since), moment(until)))
    ticks = []
    for count in range(math.ceil(first / months) * months, last + 1, months):
        year, month = divmod(count, 12)
        time = datetime(year, month + 1, 1, tzinfo=UTC).timestamp()
        if time >= since:
            label = _MONTHS[month] if month else str(year)
            ticks.append(Tick(time, label, month == 0 and months < 12))
    return ticks
