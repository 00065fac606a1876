"""Longest-prefix matching for many addresses at once.

Prefixes nest, so once they are sorted, the longest one that holds an address is either the last
one to start at or before it, or an ancestor of that one. A lookup is a binary search and a short
climb, both done for the whole batch by NumPy.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import compress
from socket import AF_INET, inet_pton
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from server.addresses import routed
from server.engine.arrays import Ints
from server.engine.indices import spread

Octets = NDArray[np.uint8]
"""One row an address: 4 or 16 bytes."""

Keys = NDArray[Any]
"""Addresses of one family in a type that sorts as they do: `uint32`, or 16-byte strings."""

NO_MATCH = -1


@dataclass(frozen=True)
class ParsedAddresses:
    """Hops parsed once, to be matched against several tables. Names and silence are left out."""

    size: int
    families: dict[int, tuple[Ints, Keys]]
    """For addresses of 4 and of 16 bytes: their places in the batch, and their keys, sorted."""

    @classmethod
    def of(cls, hops: Sequence[str]) -> Self:
        try:
            raw = [inet_pton(AF_INET, hop) for hop in hops]  # the usual case, at twice the speed
        except (OSError, ValueError):
            raw = [routed(hop) for hop in hops]
        sizes = np.fromiter(map(len, raw), np.int8, len(raw))
        families = {}
        for size in (4, 16):
            keys = _keys(octets(compress(raw, (sizes == size).tolist()), size))
            order = np.argsort(keys)  # sorted searches stay in the processor's cache
            families[size] = np.flatnonzero(sizes == size)[order], keys[order]
        return cls(len(hops), families)


class PrefixIndex:
    """The prefixes of one address family. Of two equal prefixes, the later one wins."""

    def __init__(self, networks: Octets, lengths: NDArray[np.integer[Any]]) -> None:
        self.address_size = size = networks.shape[1]
        # A root that holds every address ends each climb.
        networks = np.concatenate([np.zeros((1, size), np.uint8), networks])
        lengths = np.concatenate([[0], lengths]).astype(np.uint8)
        masks = np.packbits(np.arange(8 * size) < np.arange(8 * size + 1)[:, None], axis=1)[lengths]
        first, last = _keys(networks & masks), _keys(networks | ~masks)
        order = np.lexsort((lengths, first))
        self._rows = (order - 1).astype(np.int32)
        self._first, self._last = first[order], last[order]
        self._parents = _parents(self._first, self._last, lengths[order])

    def match(self, batch: ParsedAddresses) -> Ints:
        """For each hop, the row of the longest prefix that holds it, or `NO_MATCH`."""
        places, keys = batch.families[self.address_size]
        found = np.searchsorted(self._first, keys, side="right") - 1
        outside = np.flatnonzero(keys > self._last[found])
        while len(outside):
            found[outside] = self._parents[found[outside]]
            outside = outside[keys[outside] > self._last[found[outside]]]
        rows = np.full(batch.size, NO_MATCH, np.int64)
        rows[places] = self._rows[found]
        return rows


class PrefixTable:
    """Prefixes of both families, known by their positions in the list that made the table."""

    def __init__(self, prefixes: Sequence[tuple[bytes, int]]) -> None:
        self._families = []
        for size in (4, 16):
            rows = [row for row, (network, _) in enumerate(prefixes) if len(network) == size]
            networks = octets((prefixes[row][0] for row in rows), size)
            index = PrefixIndex(networks, np.array([prefixes[row][1] for row in rows], np.uint8))
            self._families.append((index, np.array([*rows, NO_MATCH])))

    def match(self, batch: ParsedAddresses) -> Ints:
        ipv4, ipv6 = (rows[index.match(batch)] for index, rows in self._families)
        return np.asarray(np.maximum(ipv4, ipv6), np.int64)


def octets(addresses: Iterable[bytes], size: int) -> Octets:
    return np.frombuffer(b"".join(addresses), np.uint8).reshape(-1, size)


def _keys(addresses: Octets) -> Keys:
    if addresses.shape[1] == 4:
        return addresses.view(">u4").ravel().astype(np.uint32)
    return addresses.view("S16").ravel()


def _parents(first: Keys, last: Keys, lengths: NDArray[np.uint8]) -> NDArray[np.int32]:
    """A prefix's descendants follow it directly. Longer prefixes claim theirs last."""
    parents = np.zeros(len(first), np.int32)
    descendants = np.searchsorted(first, last, side="right") - np.arange(len(first)) - 1
    holders = np.flatnonzero(descendants)
    for length in np.unique(lengths[holders]):
        rows = holders[lengths[holders] == length]
        places, steps = spread(descendants[rows])
        owners = rows[places]
        parents[owners + 1 + steps] = owners  # among equal prefixes the last assignment stands
    return parents
