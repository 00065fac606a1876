"""Traceroutes as the detector reads them: one record a run, and hops as stable numbers."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from server.addresses import is_local, packed
from server.engine.arrays import Ints
from server.engine.paths.history import Paths
from server.records import SILENT_HOP
from server.records.events import AddressGroup, GroupKind

SILENT_KEY = 0
LOCAL, DECLARED_LANE = 1, 2
"""Bits of `Hops.traits`."""

RUN = np.dtype(
    [
        ("time", "f8"),
        ("path_id", "i8"),
        ("address", "i8"),  # the key of the address that was traced; 0 when there was none
        ("measurement", "i8"),
        ("hops", "i8"),  # where its path begins in `Hops.keys`
        ("rivals", "i8"),  # the same for its runner-up responders, or -1
        ("replies", "i8"),  # where it begins in `Hops.rtts`, `sent` and `answered`
        ("length", "i4"),
        ("flow", "i4"),  # -1 when there is none
        ("reached", "?"),
    ],
    align=True,
)


class Hops(NamedTuple):
    """What the runs point into."""

    keys: Ints
    networks: NDArray[np.int32]
    traits: NDArray[np.uint8]
    rtts: NDArray[np.float32]
    sent: NDArray[np.uint8]
    answered: NDArray[np.uint8]


@lru_cache(maxsize=1 << 17)
def key_of(address: str) -> int:
    """A number for an address that is the same in every process, so that it can be stored."""
    return int.from_bytes(hashlib.blake2b(address.encode(), digest_size=8).digest(), signed=True)


@dataclass(frozen=True)
class Declared:
    """What the operator has said about addresses."""

    standing_for: Mapping[str, str]
    """The first address of each address's group."""
    lanes: frozenset[str]

    @classmethod
    def of(cls, groups: Sequence[AddressGroup] = ()) -> "Declared":
        members = [(address, group) for group in groups for address in group.addresses]
        return cls(
            {address: group.addresses[0] for address, group in members},
            frozenset(address for address, group in members if group.kind is GroupKind.BALANCER),
        )

    def hop(self, address: str) -> str:
        return self.standing_for.get(address, address)

    def key(self, address: str) -> int:
        return SILENT_KEY if address in (SILENT_HOP, "") else key_of(self.hop(address))


def number_hops(
    paths: Paths, declared: Declared
) -> tuple[Ints, NDArray[np.int32], NDArray[np.uint8]]:
    """The key, the network and the traits of each entry of `paths.hops`."""
    keys = [*map(declared.key, paths.addresses), SILENT_KEY]
    traits = [
        LOCAL * is_local(it) + DECLARED_LANE * (it in declared.lanes) for it in paths.addresses
    ]
    networks = [*map(_network, paths.addresses), 0]
    return (
        np.array(keys, np.int64)[paths.hops],
        np.array(networks, np.int32)[paths.hops],
        np.array([*traits, 0], np.uint8)[paths.hops],
    )


def _network(address: str) -> int:
    """Its /16 or /32. That stands for its AS, so that events do not depend on a prefix table."""
    raw = packed(address) or b""
    return int.from_bytes(raw[: 2 if len(raw) == 4 else 4], signed=True)


Runs = NDArray[Any]
"""Records of `RUN`."""
