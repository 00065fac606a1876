"""A survey: all that grouping needs to know of one target in one block of time.

It depends only on that target's traceroutes in and around the block, so surveys can be made one
at a time, anywhere and in any order, and still give the events that a single pass would.
"""

import zlib
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby

import msgspec
import numpy as np
from msgspec import Struct

from server.engine.events.effects import Transitions
from server.engine.events.refined.balancing import Balancing, learn_balancing
from server.engine.events.refined.bystanders import count_bystanders
from server.engine.events.refined.changes import find_changes
from server.engine.events.refined.timing import Timing
from server.engine.events.refined.tracks import Runs, Track, Tracks
from server.engine.paths.history import SILENT, History
from server.records import SILENT_HOP
from server.records.events import AddressGroup, Transition


class Change(Struct, array_like=True, gc=False):
    transition: Transition
    strength: int
    old: list[str]
    new: list[str]
    """The hops that differ, with the shared one at either end. A private one ends in `@probe`."""
    habit: int
    """1: back to where the pair has mostly been. -1: away from there again. 0: somewhere new."""


class Survey(Struct):
    target: str
    block: int
    changes: list[Change]
    """Those first seen in the block."""
    places: list[str]
    """Addresses, and links as two addresses in sorted order."""
    bystanders: bytes
    """For each place and slot, how many pairs crossed it and did not change, as uint32."""

    def pack(self) -> bytes:
        return zlib.compress(msgspec.msgpack.encode(self), 1)

    @classmethod
    def unpack(cls, packed: bytes) -> "Survey":
        return msgspec.msgpack.decode(zlib.decompress(packed), type=cls)


def make_surveys(
    history: History,
    timing: Timing,
    groups: Sequence[AddressGroup] = (),
    blocks: Collection[int] | None = None,
    *,
    learn: bool = True,
) -> Iterator[Survey]:
    """For each target, those of `blocks`, or of all blocks, in which it was measured."""
    tracks, reader = Tracks(history, groups), Transitions(history)
    for number, target in enumerate(history.targets):
        track = tracks[number]
        for block in np.unique(track.runs.time // timing.block).astype(int).tolist():
            if blocks is None or block in blocks:
                yield _survey(track, target, block, timing, reader, learn)


def _survey(
    track: Track, target: str, block: int, timing: Timing, reader: Transitions, learn: bool
) -> Survey:
    rows, runs = track.between(*timing.context(block))
    balancing = (learn_balancing if learn else Balancing.as_declared)(runs, track.declared)
    inside = runs.time // timing.block == block
    changed = np.zeros(len(rows), np.bool_)
    spelling = _Spelling(track, balancing)
    habits, changes = _Habits(runs), []
    for row, strength, old, new in find_changes(runs, balancing):
        changed[row] = True
        habit = habits.note(row, spelling.folded(old), spelling.folded(new))
        if inside[row]:
            transition = reader.ending_at(int(rows[row]))
            parts = _trim(*spelling.of(old, new, transition.probe))
            changes.append(Change(transition, strength, *parts, habit))

    return Survey(target, block, changes, *count_bystanders(track, runs, changed, block, timing))


_answers = SILENT_HOP.__ne__


class _Spelling:
    """Names a route's hops so that all lanes of a balancer read alike."""

    def __init__(self, track: Track, balancing: Balancing) -> None:
        self._names, self._local = track.addresses, track.local.tolist()
        self._stand_in = [*balancing.stand_in.tolist(), SILENT]

    def of(self, old: list[int], new: list[int], probe: str) -> tuple[list[str], list[str]]:
        """Silent hops are left out, unless they are all that differs."""
        was, now = self._spell(old, probe), self._spell(new, probe)
        answered = [[hop for hop, _ in groupby(filter(_answers, route))] for route in (was, now)]
        return (was, now) if answered[0] == answered[1] else (answered[0], answered[1])

    def folded(self, route: list[int]) -> set[int]:
        return {self._stand_in[hop] for hop in route}

    def _spell(self, route: list[int], probe: str) -> list[str]:
        names, local = self._names, self._local
        return [
            SILENT_HOP if hop == SILENT else f"{names[hop]}@{probe}" if local[hop] else names[hop]
            for hop, _ in groupby([self._stand_in[hop] for hop in route])
        ]


class _Habits:
    """How many rounds each pair has spent on the hops that its changes left."""

    def __init__(self, runs: Runs) -> None:
        self._pair = runs.pair
        firsts = np.flatnonzero(runs.first)
        self._since: dict[int, int] = dict(
            zip(runs.pair[firsts].tolist(), firsts.tolist(), strict=True)
        )
        self._rounds: Counter[tuple[int, frozenset[int]]] = Counter()

    def note(self, row: int, old: set[int], new: set[int]) -> int:
        pair = int(self._pair[row])
        left, taken = (
            (pair, frozenset(old - new - {SILENT})),
            (pair, frozenset(new - old - {SILENT})),
        )
        self._rounds[left] += row - self._since[pair]
        self._since[pair] = row
        if taken not in self._rounds or left == taken:
            return 0
        return 1 if self._rounds[taken] > self._rounds[left] else -1


def _trim(old: list[str], new: list[str]) -> tuple[list[str], list[str]]:
    head = tail = 0
    shorter = min(len(old), len(new))
    while head < shorter and old[head] == new[head]:
        head += 1
    while head + tail < shorter and old[-1 - tail] == new[-1 - tail]:
        tail += 1
    head, tail = max(head - 1, 0), max(tail - 1, 0)
    return old[head : len(old) - tail], new[head : len(new) - tail]
