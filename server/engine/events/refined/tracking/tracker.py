"""Runs the kernel over one pair after another, and reads what it found."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from isal import isal_zlib
from msgspec import Struct

from server.engine.events.refined.departures import Departure, Pair, Stretch, Test
from server.engine.events.refined.runs import Hops, Runs
from server.engine.events.refined.tracking import state
from server.engine.events.refined.tracking.advance import advance, report_open
from server.records.events import PathState, Sample

CHECKPOINT_RUNS = 128
"""A late traceroute replays at most this many that came before it."""
_BATCH = 128
_MOST_OUT = 6 * _BATCH + 4
"""A run closes two departures of a route or of delay at most, and one of the others."""


class Health(Struct, frozen=True):
    state: PathState
    since: float
    rtt: float | None
    usual_rtt: float | None
    loss: float | None
    period: float
    has_answered: bool
    """It has had a run of its own address family, and not only failed lookups."""


@dataclass
class Progress:
    """What some traceroutes did to a pair."""

    pair: Pair
    baseline: bytes = b""
    last_time: float = -math.inf
    health: Health | None = None
    checkpoints: dict[float, bytes] = field(default_factory=dict)
    found: list[tuple[Any, ...]] = field(default_factory=list)
    """Departures as the kernel wrote them, each with its snapshots; see `departures`."""
    stretches: list[tuple[Stretch, float | None]] = field(default_factory=list)
    """Each with the time of the run that closed it. The last is open."""

    def path_ids(self) -> set[int]:
        return {shot[1] for _, shots in self.found for shot in shots}

    def addresses(self) -> set[int]:
        return {shot[2] for _, shots in self.found for shot in shots}

    def departures(
        self, paths: Mapping[int, str], address_of: Callable[[int], str]
    ) -> list[tuple[Departure, float | None]]:
        """Each with the time of the run that closed it."""
        return [_departure(self.pair, it, shots, paths, address_of) for it, shots in self.found]


class Tracker:
    def __init__(self, false_rate: float, *, learns: bool = True) -> None:
        """`false_rate` is in false events a pair-day. Without `learns`, no lane is learnt."""
        self._options = false_rate, learns, np.zeros(128, np.int64)
        self._memory = np.zeros(state.SIZE, np.uint8)
        self._baseline = state.view(self._memory)
        self._out = state.Output(
            np.zeros(3, np.int64),
            np.zeros(_MOST_OUT, state.DEPARTURE),
            np.zeros(4 * _MOST_OUT, state.SNAPSHOT),
            np.zeros((_BATCH + 1, 3)),
            np.zeros(_BATCH + 1, np.int64),
            np.zeros((_BATCH + 1) * state.MOST_HOPS, np.int64),
        )

    def track(
        self, pair: Pair, stored: bytes | None, runs: Runs, hops: Hops, *, keep: bool = True
    ) -> Progress:
        """Advance a stored baseline, or a new one, by runs that are later and in time order.

        Without `keep`, no baseline is packed for storing.
        """
        self._memory[:] = 0
        if stored:
            unpacked = np.frombuffer(isal_zlib.decompress(stored), np.uint8)
            self._memory[: len(unpacked)] = unpacked
        progress, counted, done = Progress(pair), self._baseline.pair["runs"], 0
        times = runs["time"]
        last_time = self._baseline.pair["last_time"]
        while done < len(runs):
            stop = min(done + _BATCH - int(counted[0]) % CHECKPOINT_RUNS, len(runs))
            if keep:
                # Months expire whole, so the end of each must be a checkpoint.
                limit = _month_after(times[done])
                if counted[0] and _month_after(last_time[0]) < limit:
                    progress.checkpoints[float(last_time[0])] = self._pack()
                if times[stop - 1] >= limit:
                    stop = int(times.searchsorted(limit))
            advance(self._baseline, runs[done:stop], hops, *self._options, self._out)
            self._collect(progress)
            # A baseline is resumed with the runs that are later than it, so none may tie.
            is_clean = stop == len(runs) or times[stop] > times[stop - 1]
            if keep and is_clean and counted[0] and counted[0] % CHECKPOINT_RUNS == 0:
                progress.checkpoints[float(last_time[0])] = self._pack()
            done = stop
        report_open(self._baseline, self._out)
        self._collect(progress)
        progress.last_time = float(last_time[0])
        if keep:
            progress.baseline, progress.health = self._pack(), self._health()
        return progress

    def _pack(self) -> bytes:
        return isal_zlib.compress(self._memory[: state.used_size(self._baseline)].data, 1)

    def _collect(self, progress: Progress) -> None:
        out = self._out
        departures, stretches, _ = out.counts.tolist()
        if departures:
            shots = out.snapshots[: 4 * departures].tolist()
            for number, found in enumerate(out.departures[:departures].copy()):
                progress.found.append(
                    (found, shots[4 * number : 4 * number + 2 + 2 * int(found["is_reversed"])])
                )
        first = 0
        for number in range(stretches):
            since, until, closed_at = out.stretch_times[number].tolist()
            hops = out.stretch_hops[first : (first := out.stretch_ends[number])].tobytes()
            stretch = Stretch(progress.pair.id, since, until, hops)
            progress.stretches.append((stretch, closed_at or None))
        out.counts[:] = 0

    def _health(self) -> Health:
        pair, baseline = self._baseline.pair[0], self._baseline
        began = {
            Test.REACH: pair["down_since"],
            Test.LOSS: pair["lossy_since"],
            Test.DELAY: pair["slow_since"][0] if pair["slow_count"] else 0,
        }
        for test in began:
            it = baseline.departures[test]
            if it["is_open"] and it["sign"] > 0 and it["evidence"] >= it["threshold"]:
                began[test] = began[test] or baseline.snapshots[4 * test + state.AFTER]["time"]
        states = zip((PathState.DOWN, PathState.LOSSY, PathState.SLOW), began.values(), strict=True)
        status, since = next((it for it in states if it[1]), (PathState.OK, pair["well_since"]))
        has_answered = bool(pair["address"] or pair["hop_count"] > 1)
        if pair["tried"] and pair["cut"] >= pair["tried"]:
            status = PathState.DOWN  # nothing has ever answered
        is_up = status is not PathState.DOWN
        return Health(
            status,
            float(since),
            _figure(pair["rtt"]) if is_up and pair["end"] >= 0 else None,
            _figure(pair["usual_rtt"]) or None,
            _figure(pair["loss"]) if is_up else 1.0,
            float(pair["period"]),
            has_answered,
        )


def _month_after(time: float) -> float:
    return _month_after_day(int(time // 86_400))


@lru_cache(maxsize=1024)
def _month_after_day(day: int) -> float:
    month = np.datetime64(day, "D").astype("datetime64[M]") + 1
    return float(month.astype("datetime64[s]").astype(np.int64))


def _figure(value: float) -> float | None:
    return round(float(value), 3) if math.isfinite(value) else None


def _departure(
    pair: Pair,
    found: Any,
    shots: list[tuple[Any, ...]],
    paths: Mapping[int, str],
    address_of: Callable[[int], str],
) -> tuple[Departure, float | None]:
    it = dict(zip(state.DEPARTURE.names or (), found.item(), strict=True))
    before, after, *ending = (
        Sample(time, paths.get(path, ""), _figure(rtt), reached)
        for time, path, _, rtt, reached in shots
    )
    figures = round(it["before"], 3), round(it["after"], 3)
    departure = Departure(
        pair,
        Test(it["test"]),
        it["sign"],
        before,
        after,
        address_of(shots[state.AFTER][2] or shots[state.BEFORE][2]),
        # A recovery is an event because its onset was, and has no evidence of its own.
        0.0 if it["undoes"][0] and it["sign"] else round(it["evidence"], 3),
        round(it["threshold"], 3),
        round(it["period"], 3),
        it["runs"],
        tuple(filter(None, it["left"].tolist())),
        tuple(filter(None, it["taken"].tolist())),
        it["suspect"],
        figures if math.isfinite(sum(figures)) else None,
        tuple(map(abs, filter(None, it["undoes"].tolist()))),
        (ending[0], ending[1]) if ending else None,
        it["repeats"] if it["test"] in (Test.ROUTE, Test.REACH) else 0.0,
    )
    return departure, it["closed_at"] or None
