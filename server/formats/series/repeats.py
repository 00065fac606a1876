"""What a time means that a series has had before."""

from dataclasses import dataclass, field
from time import gmtime

_HOUR = 3600.0
_SUNDAY = 6
_AUTUMN_MONTHS = (3, 4, 9, 10, 11)
"""Of either hemisphere."""
_LAST_HOUR_OF_CHANGE = 3
"""Clocks go back early on a Sunday, so only then may an hour rightly come twice."""


@dataclass
class Timeline:
    """The times of one series, in the order of the file."""

    seen: set[float] = field(default_factory=set)
    last: float | None = None
    step: float | None = None
    shift: float = 0.0
    """Seconds by which local clocks have been put back so far."""
    has_repeats: bool = False

    def is_clock_change(self, time: float) -> bool:
        """Whether an even series is an hour behind its next step, early on a Sunday in autumn."""
        if self.has_repeats or self.last is None or not self.step or not 0 < self.step <= _HOUR:
            return False
        if time + self.shift + _HOUR != self.last + self.step:
            return False
        day = gmtime(time)
        is_night = day.tm_wday == _SUNDAY and day.tm_hour <= _LAST_HOUR_OF_CHANGE
        return is_night and day.tm_mon in _AUTUMN_MONTHS

    def put_back(self) -> None:
        self.shift += _HOUR

    def add(self, time: float) -> bool:
        """False if the series has that time already."""
        if time in self.seen:
            self.has_repeats = True
            return False
        self.seen.add(time)
        self.step, self.last = None if self.last is None else time - self.last, time
        return True
