"""An import's observations, sorted into minutes on disk, and their merging with stored blocks.

So memory holds a few minutes at a time, and rows that belong together meet wherever they stood.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import IO

import numpy as np

from server.engine.anycast.observations import aggregated, joined, latest, merged
from server.engine.arrays import Floats, Ints
from server.records.anycast import OBSERVATION, AnycastServer, ObservationBatch, Observations
from server.store.anycast.blocks import HOUR, MINUTE, Block, Key
from server.store.anycast.packing import pack, unpack

_PENDING_ROWS = 1_200_000


@dataclass
class Merge:
    """What merging some minutes did."""

    blocks: list[Block]
    records: int
    """Of the file, that brought something new."""
    observations: Ints
    queries: Floats
    """Both by server: how many more there are now."""


class MinuteSpool:
    """Only a capture loses detail: a client's queries within its resolution become one row."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._places: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self._resolution, self._add = 1, True
        self.servers: list[AnycastServer] = []
        self.captured = False

    def add(self, batch: ObservationBatch, capture_resolution: int) -> None:
        self.servers, self._add, self.captured = batch.servers, batch.repeats_add, batch.captured
        self._resolution = capture_resolution if batch.captured else 1
        rows, minutes = batch.rows, batch.rows["time"] // MINUTE
        if (minutes[1:] < minutes[:-1]).any():
            order = np.argsort(minutes, kind="stable")
            rows, minutes = rows.take(order), minutes[order]
        starts = np.flatnonzero(np.diff(minutes, prepend=-1))
        for minute, part in zip(minutes[starts].tolist(), np.split(rows, starts)[1:], strict=True):
            self._places[minute * MINUTE].append((self._file.tell(), part.nbytes))
            self._file.write(part.view(np.uint8).data)

    def groups(self) -> Iterator[list[int]]:
        """The starts of the minutes, in runs that lie in one hour and fit in memory."""
        for _, minutes in groupby(sorted(self._places), lambda start: start // HOUR):
            group, size = [], 0
            for minute in minutes:
                group.append(minute)
                size += sum(size for _, size in self._places[minute])
                if size > _PENDING_ROWS * OBSERVATION.itemsize:
                    yield group
                    group, size = [], 0
            if group:
                yield group

    def merge(self, keys: list[Key], stored: Mapping[Key, bytes], numbers: Ints) -> Merge:
        """`keys` are some minutes and then their hour; `numbers` are the servers' stored ones."""
        size = int(numbers.max()) + 1
        merge, lasts = Merge([], 0, np.zeros(size, np.int64), np.zeros(size)), []
        for key in keys[:-1]:
            old, new = unpack([stored[key]] if key in stored else []), self._minute(key.start)
            new["server"] = numbers[new["server"]]
            rows, records = merged(old, new)
            if records:
                merge.records += records
                merge.blocks.append(_block(key, rows))
                lasts.append(latest(rows))
                for part, sign in ((rows, 1), (old, -1)):
                    merge.observations += sign * np.bincount(part["server"], None, size)[:size]
                    merge.queries += (
                        sign * np.bincount(part["server"], part["queries"], size)[:size]
                    )
        if lasts:
            lasts.append(unpack([stored[keys[-1]]] if keys[-1] in stored else []))
            hour = aggregated(joined(lasts), HOUR)
            hour["queries"] = hour["records"] = 0  # It only says where each client was last.
            merge.blocks.append(_block(keys[-1], hour))
        return merge

    def _minute(self, start: int) -> Observations:
        parts: list[Observations] = []
        for offset, size in self._places[start]:
            if sum(map(len, parts[1:])) > _PENDING_ROWS:
                parts = [aggregated(joined(parts), self._resolution, add=self._add)]
            self._file.seek(offset)
            parts.append(np.frombuffer(self._file.read(size), OBSERVATION))
        return aggregated(joined(parts), self._resolution, add=self._add)


def _block(key: Key, rows: Observations) -> Block:
    return Block(key, len(rows), int(rows["time"].min()), int(rows["time"].max()), pack(rows))
