"""Results kept by their inputs, within a bound on memory."""

import asyncio
import hashlib
import pickle
import sys
from collections import OrderedDict
from collections.abc import Awaitable, Callable, Hashable
from dataclasses import dataclass
from enum import Enum
from io import BytesIO
from itertools import islice
from typing import Any, TypeVar, cast

import numpy as np

from server.services import metrics

T = TypeVar("T")

_SAMPLE = 16


@dataclass
class _Flight:
    task: "asyncio.Future[Any]"
    waiters: int = 0


class Cache:
    """Drops the least recently used first. Callers must not change what they get from it."""

    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._bytes = 0
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._flights: dict[Hashable, _Flight] = {}

    async def get(self, key: Hashable, compute: Callable[[], Awaitable[T]]) -> T:
        """The value of `key`, which must hold every input and the version of the data.

        Callers who ask at the same time share one computation. It stops when all have left.
        """
        if key in self._entries:
            metrics.CACHE_REQUESTS.labels("hit").inc()
            self._entries.move_to_end(key)
            return cast(T, self._entries[key][0])
        metrics.CACHE_REQUESTS.labels("shared" if key in self._flights else "miss").inc()
        if key not in self._flights:
            self._flights[key] = _Flight(asyncio.ensure_future(self._fill(key, compute)))
        flight = self._flights[key]
        flight.waiters += 1
        try:
            return cast(T, await asyncio.shield(flight.task))
        finally:
            flight.waiters -= 1
            if not flight.waiters:
                del self._flights[key]
                flight.task.cancel()

    async def _fill(self, key: Hashable, compute: Callable[[], Awaitable[T]]) -> T:
        value = await compute()
        size = footprint((key, value))
        if size <= self._max_bytes and key not in self._entries:
            self._entries[key] = value, size
            self._bytes += size
            while self._bytes > self._max_bytes:
                self._bytes -= self._entries.popitem(last=False)[1][1]
            metrics.CACHE_BYTES.set(self._bytes)
        return value


def digest(*inputs: object) -> bytes:
    """A short cache key for inputs that are large or cannot be hashed, such as arrays."""
    buffer = BytesIO()
    pickler = pickle.Pickler(buffer, pickle.HIGHEST_PROTOCOL)
    pickler.fast = True  # with its memo, equal inputs would differ by which parts they share
    pickler.dump(inputs)
    return hashlib.blake2b(buffer.getbuffer(), digest_size=20).digest()


def footprint(value: object, seen: set[int] | None = None) -> int:
    """Roughly the bytes that a value keeps alive. Long collections are judged by a sample."""
    seen = set() if seen is None else seen
    if id(value) in seen or isinstance(value, type | Enum) or callable(value):
        return 0
    seen.add(id(value))
    if isinstance(value, np.ndarray):
        return 128 + value.nbytes
    parts: Any
    if isinstance(value, dict):
        parts = [*value, *value.values()] if len(value) <= 4 * _SAMPLE else list(value.items())
    elif isinstance(value, list | tuple | set | frozenset):
        parts = value
    else:
        names = getattr(value, "__slots__", None) or getattr(value, "__dict__", ())
        parts = [getattr(value, name, None) for name in names]
    sample = list(islice(parts, 0, None, 1 if len(parts) <= 8 * _SAMPLE else len(parts) // _SAMPLE))
    sampled = sum(footprint(part, seen) for part in sample)
    return sys.getsizeof(value) + sampled * len(parts) // max(len(sample), 1)
