"""How often each probe reports, learnt from its traceroutes and from how they arrive."""

from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from server.store import rhythms
from server.store.database import Transaction

_ROUNDS = 12  # of each pair: enough for a median, and a new interval is learnt soon
_PAIRS = 50  # of each probe: a name may have been at as many addresses in those rounds
_OUTAGES = 2  # the longest gaps among those rounds are taken for earlier outages
_MISSED_ROUNDS = 3.5  # three are missing, and the fourth is not merely a little late
_LATE_FACTOR = 1.5  # of the usual wait between uploads


@dataclass
class Rhythm:
    """Times are in Unix seconds."""

    last_seen: float
    """The time of its newest traceroute."""
    noticed: float
    """When this server first knew of that traceroute."""
    waits: deque[float] = field(default_factory=lambda: deque(maxlen=_ROUNDS))
    """Between its latest uploads, which may each bring many rounds."""
    interval: float | None = None
    """Between its rounds; None with too few of them."""
    uploads: int = _ROUNDS
    """Since its interval was read. A probe that is new to this server has many unread."""

    @property
    def since(self) -> float:
        """A clock that runs ahead must not put off the alarm."""
        return min(self.last_seen, self.noticed)

    def patience(self, least: float) -> float:
        return max(_MISSED_ROUNDS * (self.interval or 0), least)

    def needs_measuring(self, now: float, least: float) -> bool:
        """Only when it may be late, or its interval may have changed: seldom for a lively probe."""
        quiet = now - self.since
        may_be_late = quiet > max(least / 2, self.interval or 0)
        return self.uploads > 0 and (may_be_late or self.uploads >= _ROUNDS / 2)

    def is_awaited(self, now: float, least: float) -> bool:
        """Its next upload is not late yet. This also gives time to send after a restart."""
        usual = sorted(self.waits)[-2:][0] if self.waits else 0
        return now - self.noticed <= max(_LATE_FACTOR * usual, least)

    def is_silent(self, now: float, least: float) -> bool:
        is_overdue = self.interval is not None and now - self.since > self.patience(least)
        return is_overdue and not self.is_awaited(now, least)


def notice(known: Mapping[str, Rhythm], seen: Mapping[str, float], now: float) -> dict[str, Rhythm]:
    """The rhythms after a look at the time of each probe's newest traceroute."""
    found = {probe: known.get(probe) or Rhythm(time, now) for probe, time in seen.items()}
    for probe, rhythm in found.items():
        if rhythm.last_seen != seen[probe]:
            rhythm.waits.append(now - rhythm.noticed)
            rhythm.last_seen, rhythm.noticed = seen[probe], now
            rhythm.uploads += 1
    return found


async def measure_intervals(tx: Transaction, wanted: Mapping[str, Rhythm]) -> None:
    """A probe's interval is that of the target which it now traces most often."""
    times: dict[str, dict[str, list[list[float]]]] = defaultdict(lambda: defaultdict(list))
    for probe, target, latest in await rhythms.latest_times(tx, list(wanted), _PAIRS, _ROUNDS):
        times[probe][target].append(latest)
    for probe, rhythm in wanted.items():
        current = []
        for pairs in times[probe].values():
            # Before this, the times of some of the target's addresses were not read.
            complete = max((it[-1] for it in pairs if len(it) == _ROUNDS), default=0)
            rounds = sorted({time for it in pairs for time in it if time >= complete})
            interval = usual_interval(rounds)
            if interval and rhythm.last_seen - rounds[-1] <= _MISSED_ROUNDS * interval:
                current.append(interval)
        rhythm.interval, rhythm.uploads = min(current, default=None), 0


def usual_interval(times: Sequence[float]) -> float | None:
    """The median gap, weighted by length: many addresses traced at once are then one round."""
    gaps = sorted(later - earlier for earlier, later in pairwise(times))[:-_OUTAGES]
    total, passed = sum(gaps), 0.0
    for gap in gaps:
        passed += gap
        if 2 * passed >= total:
            return gap if total >= 2 * gap else None
    return None
