"""A small memory of what clients have sent."""

from collections import OrderedDict
from typing import Generic, TypeVar

T = TypeVar("T")

_LARGEST_SHARE = 0.1
"""A single entry must not push out all the others."""


class Recent(Generic[T]):
    """Keeps values up to a total size, and forgets the least recently used first."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._size = 0
        self._entries: OrderedDict[str, tuple[T, int]] = OrderedDict()

    def get(self, key: str) -> T | None:
        if key not in self._entries:
            return None
        self._entries.move_to_end(key)
        return self._entries[key][0]

    def keep(self, key: str, value: T, size: int) -> None:
        if key not in self._entries and size <= _LARGEST_SHARE * self._most:
            self._entries[key] = value, size
            self._size += size
        while self._size > self._most:
            self._size -= self._entries.popitem(last=False)[1][1]
