"""The part of the anycast services that runs on a worker: from stored blocks to steps."""

import socket
from collections.abc import Iterator, Set
from dataclasses import dataclass

import numpy as np

from server.engine.address_map import AddressMap
from server.engine.anycast.migrations import UNRECOGNISED, Clock, Requests, count_steps, learn_pairs
from server.engine.anycast.steps import Pair, Step
from server.engine.arrays import Bools, Ints
from server.records.anycast import NAMED_CLIENT, Observations
from server.store.anycast.packing import unpack

_PART_BYTES = 8 << 20


@dataclass(frozen=True)
class Focus:
    """A client is in the AS that its record states, else its probe's, else its address's."""

    asn: int
    probes: dict[int, int]
    addresses: AddressMap

    def holds(self, rows: Observations) -> Bools:
        asns = rows["asn"].astype(np.int64)
        unknown = np.flatnonzero((asns == 0) & (rows["client"] < NAMED_CLIENT))
        probes, places = np.unique(rows["client"][unknown] & 0xFFFFFFFF, return_inverse=True)
        asns[unknown] = np.array([self.probes.get(it, 0) for it in probes.tolist()], int)[places]
        unknown = np.flatnonzero((asns == 0) & (rows["high"] | rows["low"] != 0))
        packed = np.column_stack((rows["high"][unknown], rows["low"][unknown])).astype(">u8")
        addresses, places = np.unique(packed.view("V16").ravel(), return_inverse=True)
        texts = [socket.inet_ntop(socket.AF_INET6, address) for address in addresses.tolist()]
        asns[unknown] = self.addresses.asns([text.removeprefix("::ffff:") for text in texts])[
            places
        ]
        held: Bools = asns == self.asn
        return held


@dataclass(frozen=True)
class Recording:
    blocks: list[bytes]
    instance_of_servers: Ints
    expiry: int

    def requests(self, focus: Focus | None = None) -> Iterator[Requests]:
        # A server may have been imported since the service was read.
        instances = np.append(self.instance_of_servers, UNRECOGNISED)
        groups = np.cumsum([len(block) for block in self.blocks]) // _PART_BYTES
        for group in np.unique(groups):
            rows = unpack([self.blocks[place] for place in np.flatnonzero(groups == group)])
            yield Requests(
                rows["time"],
                rows["client"].view(np.int64),
                instances.take(rows["server"], mode="clip"),
                rows["queries"],
                focus.holds(rows) if focus else np.zeros(len(rows), np.bool_),
            )


def replay_steps(
    recording: Recording, clock: Clock, instances: list[str], usual: Set[Pair], focus: Focus | None
) -> list[Step]:
    parts = recording.requests(focus)
    return count_steps(parts, clock, recording.expiry, instances, usual, focused=bool(focus))


def replay_pairs(recording: Recording) -> list[Pair]:
    return learn_pairs(recording.requests(), recording.expiry)
