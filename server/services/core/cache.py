"""Results kept by their inputs, within a bound on memory."""

import asyncio
import hashlib
import pickle
import sys
from collections import OrderedDict
from collections.abc import Awaitable, Callable, Hashable
from dataclasses import dataclass, field
from enum import Enum
from io import BytesIO
from itertools import islice
from types import NoneType
from typing import Any, TypeVar, cast

import numpy as np

from server.services.core import metrics

T = TypeVar("T")

_SAMPLE = 8


@dataclass
class _Flight:
    task: "asyncio.Future[Any]"
    waiters: int = 0


@dataclass
class _Entry:
    value: Any
    version: Hashable
    size: int
    encodings: dict[Hashable, bytes] = field(default_factory=dict)


class Cache:
    """Drops the least recently used first. Callers must not change what they get from it."""

    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._bytes = 0
        self._entries: OrderedDict[Hashable, _Entry] = OrderedDict()
        self._flights: dict[Hashable, _Flight] = {}
        self._keys: dict[int, Hashable] = {}
        """By the `id` of each value."""

    async def get(
        self, key: Hashable, compute: Callable[[], Awaitable[T]], version: Hashable = None
    ) -> T:
        """The value of `key` at `version`. Together they must cover every input.

        A key keeps only its last version. Callers who ask at the same time share one computation,
        which stops when all have left.
        """
        if (entry := self._entries.get(key)) and entry.version == version:
            metrics.CACHE_REQUESTS.labels("hit").inc()
            self._entries.move_to_end(key)
            return cast(T, entry.value)
        wanted = key, version
        metrics.CACHE_REQUESTS.labels("shared" if wanted in self._flights else "miss").inc()
        if wanted not in self._flights:
            self._flights[wanted] = _Flight(asyncio.ensure_future(self._fill(compute, *wanted)))
        flight = self._flights[wanted]
        flight.waiters += 1
        try:
            return cast(T, await asyncio.shield(flight.task))
        finally:
            flight.waiters -= 1
            if not flight.waiters:
                del self._flights[wanted]
                flight.task.cancel()

    async def _fill(
        self, compute: Callable[[], Awaitable[T]], key: Hashable, version: Hashable
    ) -> T:
        value = await compute()
        self._keep(key, _Entry(value, version, footprint((key, value))))
        return value

    def holds(self, value: object) -> bool:
        return id(value) in self._keys

    def encoded(self, value: object, form: Hashable, encode: Callable[[], bytes]) -> bytes:
        """One form in which a value that it `holds` is sent. That is kept and dropped with it."""
        key = self._keys[id(value)]
        entry = self._entries[key]
        if form not in entry.encodings:
            entry.encodings[form] = encode()
            self._drop(key)
            entry.size += footprint((form, entry.encodings[form]))
            self._keep(key, entry)
        return entry.encodings[form]

    def _keep(self, key: Hashable, entry: _Entry) -> None:
        if key in self._entries:
            self._drop(key)
        if entry.size <= self._max_bytes:
            self._entries[key], self._keys[id(entry.value)] = entry, key
            self._bytes += entry.size
        while self._bytes > self._max_bytes:
            self._drop(next(iter(self._entries)))
        metrics.CACHE_BYTES.set(self._bytes)

    def _drop(self, key: Hashable) -> None:
        entry = self._entries.pop(key)
        self._bytes -= entry.size
        self._keys.pop(id(entry.value), None)


def digest(*inputs: object) -> bytes:
    """A short cache key for inputs that are large or cannot be hashed, such as arrays."""
    buffer = BytesIO()
    pickler = pickle.Pickler(buffer, pickle.HIGHEST_PROTOCOL)
    pickler.fast = True  # with its memo, equal inputs would differ by which parts they share
    pickler.dump(inputs)
    return hashlib.blake2b(buffer.getbuffer(), digest_size=20).digest()


def footprint(value: object, seen: set[int] | None = None) -> int:
    """Roughly the bytes that a value keeps alive. Long collections are judged by a sample."""
    if type(value) in (str, int, float, bytes, bool, NoneType):
        return sys.getsizeof(value)
    seen = set() if seen is None else seen
    if id(value) in seen or isinstance(value, type | Enum) or callable(value):
        return 0
    seen.add(id(value))
    if isinstance(value, np.ndarray):
        return 128 + value.nbytes
    parts: Any
    if isinstance(value, dict):
        parts = [*value, *value.values()] if len(value) <= 2 * _SAMPLE else list(value.items())
    elif isinstance(value, list | tuple | set | frozenset):
        parts = value
    else:
        names = getattr(value, "__slots__", None) or getattr(value, "__dict__", ())
        parts = [getattr(value, name, None) for name in names]
    sample = list(islice(parts, 0, None, 1 if len(parts) <= 4 * _SAMPLE else len(parts) // _SAMPLE))
    # The first part also bears whatever all of them share, which must not be multiplied.
    first, *others = [footprint(part, seen) for part in sample] or [0]
    return sys.getsizeof(value) + first + sum(others) * (len(parts) - 1) // max(len(others), 1)
