"""The ASes and exchanges of hops at one time: prefix tables, with the operator's entries on top."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from server.addresses import LOCAL_NETWORKS, routed
from server.engine.arrays import Ints
from server.engine.prefixes import NO_MATCH, ParsedAddresses, PrefixIndex, PrefixTable
from server.records.addressing import Network, masked

_Value = TypeVar("_Value")
_LOCAL = PrefixTable([(net.network_address.packed, net.prefixlen) for net in LOCAL_NETWORKS])


class Snapshot:
    """One family's prefix table, ready to be searched."""

    def __init__(
        self,
        networks: NDArray[np.uint8],
        lengths: NDArray[np.uint8],
        asns: NDArray[np.uint32],
        several: Mapping[Network, Sequence[int]],
    ) -> None:
        self.index = PrefixIndex(networks, lengths)
        self.lengths = lengths
        self.asns = np.append(asns, np.uint32(0))  # NO_MATCH indexes the last
        self.several = several


class Overlay(Generic[_Value]):
    """A short list of prefixes, each with a value."""

    def __init__(self, entries: Mapping[Network, _Value]) -> None:
        self._entries = list(entries.items())
        self._table = PrefixTable(list(entries))

    def matches(self, batch: ParsedAddresses) -> dict[int, tuple[Network, _Value]]:
        """The longest entry for each place in the batch that has one."""
        if not self._entries:
            return {}
        rows = self._table.match(batch)
        places = np.flatnonzero(rows != NO_MATCH)
        found = zip(places.tolist(), rows[places].tolist(), strict=True)
        return {place: self._entries[row] for place, row in found}


class Match(NamedTuple):
    network: Network
    origins: Sequence[int]
    own: bool


@dataclass(frozen=True)
class AddressMap:
    snapshots: Sequence[Snapshot]
    own: Overlay[list[int]]
    exchanges: Overlay[str]

    def asns(self, addresses: Sequence[str]) -> Ints:
        """Each address's first origin, or 0. A name maps to 0.

        So does a peering LAN: whoever announces it, the router there is some other member's.
        """
        batch = ParsedAddresses.of(addresses)
        asns = np.zeros(batch.size, np.int64)
        for snapshot in self.snapshots:
            asns += snapshot.asns[snapshot.index.match(batch)]
        asns[_LOCAL.match(batch) != NO_MATCH] = 0
        asns[list(self.exchanges.matches(batch))] = 0
        for place, (_, origins) in self.own.matches(batch).items():
            asns[place] = origins[0] if origins else 0
        return asns

    def ixps(self, addresses: Sequence[str]) -> dict[int, str]:
        """The exchange's name, by position, for the addresses on a peering LAN."""
        found = self.exchanges.matches(ParsedAddresses.of(addresses))
        return {place: name for place, (_, name) in found.items()}

    def matches(self, addresses: Sequence[str]) -> dict[int, Match]:
        """The prefix and all of its origins, by position, for the addresses that have one."""
        batch = ParsedAddresses.of(addresses)
        public = _LOCAL.match(batch) == NO_MATCH
        found = {}
        for snapshot in self.snapshots:
            rows = snapshot.index.match(batch)
            for place in np.flatnonzero(public & (snapshot.asns[rows] != 0)).tolist():
                row = rows[place]
                network = masked(routed(addresses[place]), int(snapshot.lengths[row]))
                origins = snapshot.several.get(network) or [int(snapshot.asns[row])]
                found[place] = Match(network, origins, own=False)
        for place, (network, origins) in self.own.matches(batch).items():
            found[place] = Match(network, origins, own=True)
        return found
