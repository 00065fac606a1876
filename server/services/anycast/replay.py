"""The part of the anycast services that runs on a worker: from stored blocks to steps."""

import socket
from collections.abc import Iterator, Set
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from server.engine.address_map import AddressMap
from server.engine.anycast.migrations import (
    UNRECOGNISED,
    Clock,
    Moves,
    Requests,
    count_steps,
    learn_pairs,
)
from server.engine.anycast.steps import AnycastStep, Pair
from server.engine.arrays import Ints
from server.records.anycast import NAMED_CLIENT, OBSERVATION, PROBE_BITS, Observations
from server.store.anycast.packing import unpack

_PART_BYTES = 8 << 20
_ROW_BITS = 40


@dataclass(frozen=True)
class ClientAsns:
    """A client is in the AS that its record states, else its probe's, else its address's."""

    probes: dict[int, int]
    addresses: AddressMap

    def of(self, rows: Observations) -> Ints:
        asns = rows["asn"].astype(np.int64)
        unknown = np.flatnonzero((asns == 0) & (rows["client"] < NAMED_CLIENT))
        probes, places = np.unique(rows["client"][unknown] & PROBE_BITS, return_inverse=True)
        asns[unknown] = np.array([self.probes.get(it, 0) for it in probes.tolist()], int)[places]
        unknown = np.flatnonzero((asns == 0) & (rows["high"] | rows["low"] != 0))
        addresses, places = np.unique(packed_addresses(rows[unknown]), return_inverse=True)
        asns[unknown] = self.addresses.asns(list(map(address_text, addresses.tolist())))[places]
        return asns


def packed_addresses(rows: Observations) -> NDArray[np.void]:
    return np.column_stack((rows["high"], rows["low"])).astype(">u8").view("V16").ravel()


def address_text(packed: bytes) -> str:
    return socket.inet_ntop(socket.AF_INET6, packed).removeprefix("::ffff:")


@dataclass(frozen=True)
class FocusedAs:
    asn: int
    clients: ClientAsns


@dataclass(frozen=True)
class Replay:
    steps: list[AnycastStep]
    moves: Moves
    migrants: Observations
    """For each move, the observation that made it."""


@dataclass(frozen=True)
class Recording:
    blocks: list[bytes]
    instance_of_servers: Ints
    expiry: int

    def requests(self, focus: FocusedAs | None = None) -> Iterator[Requests]:
        # A server may have been imported since the service was read.
        instances = np.append(self.instance_of_servers, UNRECOGNISED)
        for part in np.unique(self._parts).tolist():
            rows = self._unpack(part)
            yield Requests(
                rows["time"],
                rows["client"].view(np.int64),
                instances.take(rows["server"], mode="clip"),
                rows["queries"],
                focus.clients.of(rows) == focus.asn if focus else np.zeros(len(rows), np.bool_),
                (part << _ROW_BITS) + np.arange(len(rows)),
            )

    def observations(self, numbers: Ints) -> Observations:
        """Those with these `Requests.rows`. Unpacking again spares holding them all."""
        found = np.empty(len(numbers), OBSERVATION)
        parts, rows = np.divmod(numbers, 1 << _ROW_BITS)
        for part in np.unique(parts).tolist():
            found[parts == part] = self._unpack(part)[rows[parts == part]]
        return found

    @property
    def _parts(self) -> Ints:
        return np.cumsum([len(block) for block in self.blocks], dtype=np.int64) // _PART_BYTES

    def _unpack(self, part: int) -> Observations:
        return unpack([self.blocks[place] for place in np.flatnonzero(self._parts == part)])


def replay_steps(
    recording: Recording,
    clock: Clock,
    instances: list[str],
    usual: Set[Pair],
    focus: FocusedAs | None,
) -> list[AnycastStep]:
    parts = recording.requests(focus)
    return count_steps(parts, clock, recording.expiry, instances, usual, focused=bool(focus))[0]


def replay_moves(
    recording: Recording,
    clock: Clock,
    instances: list[str],
    usual: Set[Pair],
    focus: FocusedAs | None,
) -> Replay:
    """The steps, and who moved in them."""
    parts = recording.requests(focus)
    steps, moves = count_steps(
        parts, clock, recording.expiry, instances, usual, focused=bool(focus)
    )
    return Replay(steps, moves, recording.observations(moves.rows))


def replay_pairs(recording: Recording) -> list[Pair]:
    return learn_pairs(recording.requests(), recording.expiry)
