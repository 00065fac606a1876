"""What happens to the drawn routes over time: changes, their histogram, and each probe's series."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import Enum
from functools import cached_property

import numpy as np

from server.engine.arrays import Bools, Floats, Ints, Points
from server.engine.geometry.ticks import Tick, time_ticks
from server.engine.radial.graph import TARGET
from server.engine.radial.lines import color_of
from server.engine.radial.scene import Scene
from server.engine.times import moment

_NONE = -1


class RouteChangeKind(Enum):
    """What became of a probe's route."""

    CHANGED = "CHANGED"
    """It takes other nodes than before."""
    APPEARED = "APPEARED"
    """The probe reports for the first time, or again after its route disappeared."""
    DISAPPEARED = "DISAPPEARED"
    """The probe has not reported for three of its usual intervals."""


@dataclass(frozen=True)
class Change:
    probe: str
    kind: RouteChangeKind
    time: datetime
    duration: float
    color: int
    nodes_before: list[str]
    nodes_after: list[str]
    reached_before: bool
    reached_after: bool
    turn: int
    scene: Scene
    paths: tuple[int | None, int | None]

    @property
    def key(self) -> tuple[datetime, str, int]:
        """Its place in the list, which later imports do not shift. See `after`."""
        return self.time, self.probe, self.turn

    @cached_property
    def morph(self) -> tuple[Points, Points]:
        return self.scene.metro.morph(*self.paths)

    @property
    def before(self) -> Points:
        return self.morph[0]

    @property
    def after(self) -> Points:
        return self.morph[1]


@dataclass(frozen=True)
class ChangeLog:
    """Every change of the drawn routes, in time order, as the runs before and after it."""

    time: Floats
    before: Ints
    after: Ints


@dataclass(frozen=True)
class Histogram:
    times: Floats
    changed: Ints
    appeared: Ints
    disappeared: Ints
    hidden: Ints
    ticks: list[Tick]


@dataclass(frozen=True)
class Series:
    probe: str
    color: int
    times: Floats
    rtts: Floats
    losses: Floats
    hop_counts: Ints
    reached: list[bool]


@dataclass(frozen=True)
class Peak:
    time: datetime
    probes: list[str]


def animation_seconds(elapsed: float) -> float:
    """Grows with the logarithm of the time skipped: half a second for a minute, 1.3 for a day."""
    return round(0.2 + 0.1 * math.log1p(abs(elapsed) / 2), 3)


def log_changes(scene: Scene) -> ChangeLog:
    runs = scene.runs
    continues = _continues(scene)
    changed = np.flatnonzero(continues & (scene.path != np.roll(scene.path, 1)))
    appeared, gone = np.flatnonzero(~continues), np.flatnonzero(np.isfinite(runs.expiry))
    time = np.concatenate((runs.time[changed], runs.time[appeared], runs.expiry[gone]))
    before = np.concatenate((changed - 1, np.full(len(appeared), _NONE), gone))
    after = np.concatenate((changed, appeared, np.full(len(gone), _NONE)))
    order = np.lexsort((np.maximum(before, after), time))
    return ChangeLog(time[order], before[order], after[order])


def select(
    scene: Scene, log: ChangeLog, since: float, until: float, probes: Sequence[str] | None
) -> Ints:
    """The numbers of the changes in a range of time, of some probes or of all."""
    chosen = (log.time >= since) & (log.time < until)
    if probes is not None:
        wanted = [scene.runs.find_probe(name, "probes") for name in set(probes)]
        chosen &= np.isin(scene.runs.probe[np.maximum(log.before, log.after)], wanted)
    return np.flatnonzero(chosen)


def after(scene: Scene, log: ChangeLog, numbers: Ints, key: tuple[datetime, str, int]) -> Ints:
    """Those of the changes that come after the one with `key`."""
    runs = scene.runs

    def key_of(number: int) -> tuple[float, str, int]:
        run = max(log.before[number], log.after[number])
        return log.time[number], runs.name(run), run - runs.starts[runs.probe[run]]

    last = key[0].replace(tzinfo=UTC).timestamp(), *key[1:]
    return numbers[bisect_right(numbers, last, key=key_of) :]


def step(log: ChangeLog, at: float, *, backwards: bool) -> datetime | None:
    """The time of the first change after `at`, or of the last one before it."""
    times = log.time[log.time < at][::-1] if backwards else log.time[log.time > at]
    return moment(times[0]) if len(times) else None


def list_changes(scene: Scene, log: ChangeLog, numbers: Ints) -> list[Change]:
    """Each lasts by the time since the change before it, as when they are played in turn."""
    waits = np.diff(log.time, prepend=log.time[0])
    return [_change(scene, log.before[n], log.after[n], log.time[n], waits[n]) for n in numbers]


def transition(scene: Scene, start: float, end: float) -> list[Change]:
    """The net changes from one instant to another, which may be the earlier."""
    runs = scene.runs
    old, new = ({runs.probe[run]: run for run in runs.current(at)} for at in (start, end))
    changes = []
    for probe in sorted(old.keys() | new.keys()):
        before, after = old.get(probe, _NONE), new.get(probe, _NONE)
        if _NONE in (before, after) or scene.path[before] != scene.path[after]:
            changes.append(_change(scene, before, after, end, end - start))
    return changes


def histogram(scene: Scene, log: ChangeLog, since: float, until: float, bins: int) -> Histogram:
    runs, times = scene.runs, np.linspace(since, until, bins + 1)
    is_hidden = (runs.route != np.roll(runs.route, 1)) & (scene.path == np.roll(scene.path, 1))
    return Histogram(
        times=times,
        changed=np.histogram(log.time[(log.before != _NONE) & (log.after != _NONE)], times)[0],
        appeared=np.histogram(log.time[log.before == _NONE], times)[0],
        disappeared=np.histogram(log.time[log.after == _NONE], times)[0],
        hidden=np.histogram(runs.time[is_hidden & _continues(scene)], times)[0],
        ticks=time_ticks(since, until, 10),
    )


def find_peak(scene: Scene) -> Peak | None:
    """The last of the instants at which the most probes were off their usual paths."""
    runs = scene.runs
    is_off = scene.path != scene.path[scene.usual[runs.probe]]
    off = np.flatnonzero(is_off)
    if not len(off):
        return None
    following = np.append(runs.time[1:], 0)
    following[runs.starts[1:] - 1] = np.inf
    begins, ends = np.sort(runs.time[off]), np.sort(np.minimum(following, runs.expiry)[off])
    counts = np.searchsorted(begins, begins, "right") - np.searchsorted(ends, begins, "right")
    time = float(begins[::-1][counts[::-1].argmax()])
    return Peak(moment(time), [runs.name(run) for run in runs.current(time) if is_off[run]])


def series(scene: Scene, probe: int) -> Series:
    runs = scene.runs
    own = slice(runs.starts[probe], runs.starts[probe + 1])
    name, rows = runs.history.probes[probe], runs.row[own]
    rtts, reached = runs.history.rtt[rows].round(3), runs.history.reached[rows].tolist()
    losses = runs.losses(np.arange(own.start, own.stop))
    return Series(name, color_of(name), runs.time[own], rtts, losses, runs.hop_counts(own), reached)


def _continues(scene: Scene) -> Bools:
    """By run: its probe had a route until then."""
    continues = np.roll(np.isinf(scene.runs.expiry), 1)
    continues[scene.runs.starts[:-1]] = False
    return continues


def _change(scene: Scene, before: int, after: int, time: float, elapsed: float) -> Change:
    old, new = (() if run == _NONE else scene.nodes_of(run) for run in (before, after))
    kind = RouteChangeKind.CHANGED if old else RouteChangeKind.APPEARED
    name = scene.runs.name(max(before, after))
    return Change(
        probe=name,
        kind=kind if new else RouteChangeKind.DISAPPEARED,
        time=moment(time),
        duration=animation_seconds(elapsed),
        color=color_of(name),
        nodes_before=scene.ids(old),
        nodes_after=scene.ids(new),
        reached_before=TARGET in old,
        reached_after=TARGET in new,
        turn=int(max(before, after) - scene.runs.starts[scene.runs.probe[max(before, after)]]),
        scene=scene,
        paths=(scene.path[before] if old else None, scene.path[after] if new else None),
    )
