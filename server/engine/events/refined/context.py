"""What grouping knows beside the departures: the operator's word, and who went on unharmed."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from server.engine.arrays import Ints
from server.engine.events.refined.departures import Pair, Stretch
from server.engine.events.refined.runs import Declared, key_of

LEFT, TAKEN = -1, 1


class Mark(NamedTuple):
    """A hop or a link, by the keys of its ends, that a pair left or was harmed at, or took up."""

    side: int
    near: int
    """0 for a hop."""
    far: int
    probe: str
    """The probe to which a private address belongs; empty for a place that all can share."""


@dataclass(frozen=True)
class Context:
    pairs: Mapping[int, Pair]
    last_seen: Mapping[int, float]
    stretches: Sequence[Stretch]
    declared: Declared
    is_private: Callable[[str], bool]
    """Whether two probes that see this address may have met different routers."""
    convergence: float

    def bystanders(self, mark: Mark, time: float, movers: Collection[int]) -> int:
        """The pairs, other than `movers`, whose usual hops held the place from before to after."""
        others = self._users(mark.far, time)
        if mark.near and others:
            others = others & self._users(mark.near, time)
        if mark.probe:
            return sum(self.pairs[it].probe == mark.probe and it not in movers for it in others)
        return len(others) - len(others.intersection(movers))

    @cached_property
    def _users(self) -> Callable[[int, float], frozenset[int]]:
        (since, until, pairs), (keys, stretches) = self._columns, self._index

        @lru_cache(maxsize=1024)
        def users(key: int, time: float) -> frozenset[int]:
            rows = stretches[keys.searchsorted(key) : keys.searchsorted(key, "right")]
            return frozenset(pairs[rows[(since[rows] <= time) & (until[rows] > time)]].tolist())

        return users

    def watching(self, time: float) -> int:
        """How many pairs were being measured."""
        since, until = self._sorted_times
        return int(since.searchsorted(time, "right") - until.searchsorted(time, "right"))

    @cached_property
    def _sorted_times(self) -> tuple[Ints, Ints]:
        return np.sort(self._columns[0]), np.sort(self._columns[1])

    @cached_property
    def _columns(self) -> tuple[Ints, Ints, Ints]:
        since = np.array([it.since for it in self.stretches])
        until = np.array([it.until for it in self.stretches])
        return since, until, np.array([it.pair for it in self.stretches], np.int64)

    @cached_property
    def _index(self) -> tuple[Ints, Ints]:
        """Every stretch's hops and its target, sorted by key, with the stretch of each."""
        numbers = np.arange(len(self.stretches))
        hops = np.frombuffer(b"".join(it.hops for it in self.stretches), "<i8")
        targets = [key_of(self.pairs[it.pair].target) for it in self.stretches]
        keys = np.concatenate([hops, np.array(targets, np.int64)])
        sizes = np.array([len(it.hops) // 8 for it in self.stretches], np.int64)
        order = np.argsort(keys)
        return keys[order], np.concatenate([np.repeat(numbers, sizes), numbers])[order]
