"""A pair's baseline: a few fixed records that each traceroute updates, stored as bytes.

The layout is a storage format. After a change to it, raise `FORMAT`: baselines of another format
are learnt again from the traceroutes.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

FORMAT = 1

Record = Any
"""One item of a structured array, inside a kernel."""

MOST_HOPS = 96
"""Hops that a baseline remembers. A path through a large CDN shows about 60 in a day."""
LONGEST_PATH = 62
RECENT = 16
"""Runs that are remembered one by one. A departure cannot be dated further back."""
MOST_MARKED = 24
"""Hops that a departure names as left, and as taken."""
MOST_UNDONE = 3
TARGET = 0
"""The slot of the target, whatever its address."""

ROUTE, DELAY, REACH, LOSS = range(4)
"""The four tests. Each has one departure open at most."""
HIDDEN, PRESENT, MISSED = range(3)
"""What a run says of a hop. A hidden one may lie behind a silence."""

SNAPSHOT = np.dtype(
    [("time", "f8"), ("path_id", "i8"), ("address", "i8"), ("rtt", "f4"), ("reached", "?")],
    align=True,
)

PAIR = np.dtype(
    [
        ("last_time", "f8"),
        ("measurement", "i8"),
        ("address", "i8"),
        ("silences", "i8"),  # a bit for each place at which the last run had no answer
        ("usual_sum", "i8"),  # of the keys of the usual hops, to notice when they change
        ("usual_since", "f8"),
        ("down_since", "f8"),  # the confirmed outage that is going on, or 0
        ("lossy_since", "f8"),
        ("well_since", "f8"),
        ("slow_since", "f8", MOST_UNDONE),  # the confirmed rises in RTT, oldest first
        ("slow_size", "f4", MOST_UNDONE),
        ("slow_left", "f4", MOST_UNDONE),  # how much of each rise there still is, in ms
        ("format", "i4"),
        ("runs", "i4"),
        ("hop_count", "i4"),
        ("depth", "i4"),
        ("end", "i4"),  # the slot of this run's last hop, or -1
        ("period", "f4"),  # seconds
        ("threshold", "f4"),  # nats
        ("packets", "f4"),
        # Routes
        ("route_runs", "f4"),
        ("rotations", "f4"),
        ("flows", "i8"),
        ("novelty", "f4"),
        ("novel_start", "i4"),
        ("novel_surprise", "f4"),
        ("novel_count", "f4"),
        ("novel_hops", "i4"),
        # How often a surprising streak of each kind begins, goes on and ends.
        ("streaks_begun", "f4", 4),
        ("streaks_kept", "f4", 4),
        ("streaks_ended", "f4", 4),
        ("opened", "i4"),  # a bit for each recent run at which a departure began
        ("blips", "i4"),
        ("lanes", "i4"),
        ("switched_at", "i4"),
        # Delay
        ("timed", "f4"),
        ("slow", "f4"),
        ("fast", "f4"),
        ("peak", "f4"),
        ("last_excess", "f4"),
        ("last_timed", "i4"),  # the last run whose RTT could be judged
        ("drift", "f4"),  # by how much the RTT has lately been above its level
        ("slow_count", "i4"),
        ("rtt", "f4"),
        ("usual_rtt", "f4"),
        # Reachability
        ("tried", "f4"),
        ("unreached", "f4"),
        ("cut", "f4"),
        ("open_cuts", "f4"),
        # Loss
        ("loss", "f4"),
        ("lossy_level", "f4"),
        # This run
        ("is_cut", "?"),
        ("rotated", "?"),
        ("new_flow", "?"),
        ("is_novel", "?"),
        ("new_tail", "?"),
        ("has_leapt", "?"),
        ("timed_end", "i1"),  # the slot of the hop whose RTT is judged
        ("novel_rotated", "?"),
        ("was_reached", "?"),
        ("was_troubled", "?"),
    ],
    align=True,
)

HOP = np.dtype(
    [
        ("key", "i8"),
        ("changed_by", "f8"),  # the time of the departure that made it come or go, or 0
        ("place", "i1"),
        ("sight", "i1"),
        ("was_present", "?"),
        ("is_lead", "?"),  # it is why the open departure is open
        ("was_lead", "?"),  # of the last departure that was reversed
        ("led_present", "?"),
        ("is_usual", "?"),
        ("is_exempt", "?"),  # a declared lane, or the probe's own access
        ("is_notable", "?"),
        ("began_rotated", "?"),
        ("kind", "i1"),  # of its streak; see `route`
        ("is_rare", "?"),
        ("network", "i4"),
        ("born", "i4"),
        ("last_seen", "i4"),
        # Routes. Counts are of runs, and fade.
        ("seen", "f4"),
        ("missed", "f4"),
        ("former_seen", "f4"),
        ("former_missed", "f4"),
        ("sightings", "u2"),  # a bit for each recent run
        ("misses", "u2"),
        ("flows_with", "u2"),
        ("flows_without", "u2"),
        ("turns", "f4"),
        ("addresses", "f4"),  # how many changes of the name's address it has stayed through
        ("start", "i4"),  # of its present streak
        ("surprise", "f4"),
        ("habit", "f4"),  # how often the pair's streaks went on, when this one began
        # Delay, in ms
        ("rtt", "f4"),
        ("level", "f4"),
        ("spread", "f4"),
        ("samples", "f4"),
        ("excess", "f4"),  # summed over the open departure
        ("excess_runs", "f4"),
        # Replies. The `open_` counts are those of the open departure.
        ("sent_now", "u1"),
        ("answered_now", "u1"),
        ("asked", "f4"),
        ("unanswered", "f4"),
        ("sent", "f4"),
        ("lost", "f4"),
        ("open_asked", "f4"),
        ("open_unanswered", "f4"),
        ("open_sent", "f4"),
        ("open_lost", "f4"),
        ("loss_surprise", "f4"),
        ("beyond", "f4"),  # how many hops usually answer after it
    ],
    align=True,
)

DEPARTURE = np.dtype(
    [
        ("left", "i8", MOST_MARKED),
        ("taken", "i8", MOST_MARKED),
        ("undoes", "f8", MOST_UNDONE),  # the times of earlier departures of the same test
        ("repeats", "f8"),  # the time of a like departure that was reversed a moment ago, or 0
        ("suspect", "i8"),  # the hop at which delay or loss begins
        ("closed_at", "f8"),
        ("start", "i4"),
        ("runs", "i4"),
        ("history", "f4"),  # the runs in the baseline that it departs from
        ("lapses", "i4"),  # runs in a row that did not show it
        ("evidence", "f4"),
        ("sum", "f4"),  # of the CUSUM
        ("threshold", "f4"),
        ("period", "f4"),
        ("before", "f4"),  # ms, or a share of packets
        ("after", "f4"),
        ("test", "i1"),
        ("sign", "i1"),  # 1 for worse, -1 for better, 0 for a route
        ("is_open", "?"),
        ("is_notable", "?"),  # enough to be compared with other pairs
        ("is_faint", "?"),
        ("is_reversed", "?"),  # it ended before it was confirmed
    ],
    align=True,
)
BEFORE, AFTER, LAST, BACK = range(4)
"""A departure's snapshots: the runs round its onset, and those round its end if it was reversed."""


class Baseline(NamedTuple):
    pair: NDArray[Any]
    recent: NDArray[Any]
    departures: NDArray[Any]
    snapshots: NDArray[Any]
    """Four for each departure."""
    hops: NDArray[Any]
    """The last is never used: it is the blank from which new hops are copied."""


class Output(NamedTuple):
    """What a call of the kernel adds to."""

    counts: NDArray[np.int64]
    """Of departures, stretches, and the stretches' hops."""
    departures: NDArray[Any]
    snapshots: NDArray[Any]
    stretch_times: NDArray[np.float64]
    """Since, until, and the time of the run that ended it."""
    stretch_ends: NDArray[np.int64]
    stretch_hops: NDArray[np.int64]


_PARTS = ((PAIR, 1), (SNAPSHOT, RECENT), (DEPARTURE, 4), (SNAPSHOT, 16), (HOP, MOST_HOPS + 1))
SIZE = sum(kind.itemsize * count for kind, count in _PARTS)


def view(memory: NDArray[np.uint8]) -> Baseline:
    """The records in `SIZE` bytes. All zeros is a baseline that has seen nothing."""
    ends = np.cumsum([kind.itemsize * count for kind, count in _PARTS])
    pieces = np.split(memory, ends[:-1])
    return Baseline(*(it.view(kind) for it, (kind, _) in zip(pieces, _PARTS, strict=True)))


def used_size(baseline: Baseline) -> int:
    return SIZE - HOP.itemsize * (MOST_HOPS + 1 - int(baseline.pair["hop_count"][0]))
