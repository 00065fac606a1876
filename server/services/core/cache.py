"""Results kept by their inputs, within a bound on memory."""

import asyncio
import hashlib
import pickle
from collections import OrderedDict
from collections.abc import Awaitable, Callable, Hashable
from dataclasses import dataclass, field
from io import BytesIO
from typing import Any, TypeVar, cast

from server.services.core import metrics
from server.services.core.footprint import footprint

T = TypeVar("T")

_ENTRY_BYTES = 600
"""What keeping an entry costs beside its key and its value."""
_SETTLING_SECONDS = 2
"""A value may work out more of itself when it is used, so it is measured again this long after."""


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
    uses: int = 0
    measuring: asyncio.TimerHandle | None = None


class Cache:
    """Drops the least recently used first. Callers must not change what they get from it."""

    def __init__(self, max_bytes: int, outside: tuple[type, ...] = ()) -> None:
        """Objects of the types in `outside` live on anyway, so values may refer to them freely."""
        self._outside = (Cache, *outside)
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
            self._note_use(key, entry)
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
        entry = _Entry(value, version, 0)
        entry.size = self._size_of(key, entry)
        self._keep(key, entry)
        self._note_use(key, entry)
        return value

    def _size_of(self, key: Hashable, entry: _Entry) -> int:
        parts = key, entry.version, entry.value, entry.encodings
        return _ENTRY_BYTES + footprint(parts, self._outside)

    def _note_use(self, key: Hashable, entry: _Entry) -> None:
        """Measuring takes time too, so it follows only the 1st use, the 2nd, the 4th and so on."""
        entry.uses += 1
        if entry.uses.bit_count() == 1 and entry.measuring is None and key in self._entries:
            later = asyncio.get_running_loop().call_later
            entry.measuring = later(_SETTLING_SECONDS, self._measure_again, key, entry)

    def _measure_again(self, key: Hashable, entry: _Entry) -> None:
        entry.measuring = None
        if self._entries.get(key) is entry:
            self._resize(key, entry, self._size_of(key, entry))

    def holds(self, value: object) -> bool:
        return id(value) in self._keys

    def encoded(self, value: object, form: Hashable, encode: Callable[[], bytes]) -> bytes:
        """One form in which a value that it `holds` is sent. That is kept and dropped with it."""
        key = self._keys[id(value)]
        entry = self._entries[key]
        if form not in entry.encodings:
            entry.encodings[form] = encode()
            self._resize(key, entry, entry.size + footprint((form, entry.encodings[form])))
        return entry.encodings[form]

    def _keep(self, key: Hashable, entry: _Entry) -> None:
        if key in self._entries:
            self._drop(key)
        self._entries[key], self._keys[id(entry.value)] = entry, key
        self._bytes += entry.size
        self._resize(key, entry, entry.size)

    def _resize(self, key: Hashable, entry: _Entry, size: int) -> None:
        self._bytes += size - entry.size
        entry.size = size
        if size > self._max_bytes:  # it alone must go, not all the others before it
            self._drop(key)
        while self._bytes > self._max_bytes:
            self._drop(next(iter(self._entries)))
        metrics.CACHE_BYTES.set(self._bytes)

    def _drop(self, key: Hashable) -> None:
        entry = self._entries.pop(key)
        self._bytes -= entry.size
        self._keys.pop(id(entry.value), None)
        if entry.measuring:
            entry.measuring.cancel()


def digest(*inputs: object) -> bytes:
    """A short cache key for inputs that are large or cannot be hashed, such as arrays."""
    buffer = BytesIO()
    pickler = pickle.Pickler(buffer, pickle.HIGHEST_PROTOCOL)
    pickler.fast = True  # with its memo, equal inputs would differ by which parts they share
    pickler.dump(inputs)
    return hashlib.blake2b(buffer.getbuffer(), digest_size=20).digest()
