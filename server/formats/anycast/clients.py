"""Turns sightings into rows: a key for each client, and addresses cut for privacy."""

import hashlib
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from server.addresses import canonical, packed
from server.formats.text.files import OnBroken, until_broken
from server.records import Rejected, Skipped
from server.records.anycast import (
    MAPPED_IPV4,
    NAMED_CLIENT,
    OBSERVATION,
    SECOND,
    AnycastServer,
    ObservationBatch,
    Observations,
    Privacy,
)

_BATCH = 50_000
"""Observations gathered before they become arrays, which bounds the memory of a large file."""
_ALL = (1 << 64) - 1
BY_ADDRESS = NAMED_CLIENT
"""In place of a key: the client is known by its address."""


class Sighting(NamedTuple):
    time: float
    client: int
    address: tuple[int, int]
    asn: int
    server: AnycastServer
    queries: float = 1.0
    destination: str | None = None
    """The address of the service to which the client sent its query."""


Item = list[Sighting] | Rejected | Skipped
"""What a reader makes of one record."""


@lru_cache(maxsize=1 << 16)
def address_halves(text: str) -> tuple[int, int]:
    """Of an address or the start of a prefix; zeros if `text` is neither."""
    raw = packed(text.partition("/")[0]) or bytes(16)
    number = int.from_bytes(raw) | (MAPPED_IPV4 if len(raw) == 4 else 0)
    return number >> 64, number & _ALL


@lru_cache(maxsize=1 << 16)
def client_key(name: str) -> int:
    if name.isascii() and name.isdigit() and len(name) < 10 and str(int(name)) == name:
        return int(name)
    if any(address_halves(name)):
        return BY_ADDRESS
    digest = hashlib.blake2b(name.encode(errors="replace"), digest_size=8).digest()
    return int.from_bytes(digest) | NAMED_CLIENT


def anonymise(rows: Observations, privacy: Privacy) -> None:
    """Cut the addresses, and only then derive keys from them, so that no key tells more."""
    ipv4 = (rows["high"] == 0) & (rows["low"] >> 32 == 0xFFFF)
    for bits, family in ((96 + privacy.ipv4, ipv4), (privacy.ipv6, ~ipv4)):
        if bits < 128:
            mask = -1 << 128 - bits
            rows["high"][family] &= mask >> 64 & _ALL
            rows["low"][family] &= mask & _ALL
    keys = _scrambled(_scrambled(rows["high"]) ^ rows["low"]) | NAMED_CLIENT
    rows["client"] = np.where(rows["client"] == BY_ADDRESS, keys, rows["client"])


def in_batches(
    items: Iterable[Item], privacy: Privacy, on_broken: OnBroken | None, *, repeats_add: bool
) -> Iterator[ObservationBatch]:
    places: dict[AnycastServer, int] = {}
    servers: list[AnycastServer] = []
    rows: list[tuple[int, int, int, int, int, int, float, bool]] = []
    skipped, rejected, destinations = 0, list[Rejected](), set[str | None]()

    def batch() -> ObservationBatch:
        array = np.array(rows, OBSERVATION)
        anonymise(array, privacy)
        servers.extend(list(places)[len(servers) :])
        addresses = {canonical(it) for it in destinations if it}
        return ObservationBatch(
            array, servers, repeats_add, skipped, rejected, addresses=set(filter(None, addresses))
        )

    for item in until_broken(items, on_broken):
        if isinstance(item, Skipped):
            skipped += 1
        elif isinstance(item, Rejected):
            rejected.append(item)
        else:
            for number, (time, client, address, asn, server, queries, to) in enumerate(item):
                destinations.add(to)
                at = places.setdefault(server, len(places))
                rows.append((round(time * SECOND), client, at, asn, *address, queries, not number))
        if len(rows) + len(rejected) >= _BATCH:
            yield batch()
            rows, skipped, rejected = [], 0, []
    yield batch()


def _scrambled(numbers: np.ndarray) -> np.ndarray:
    """The finaliser of SplitMix64, which maps distinct numbers to distinct ones."""
    numbers = (numbers ^ numbers >> 30) * 0xBF58476D1CE4E5B9
    numbers = (numbers ^ numbers >> 27) * 0x94D049BB133111EB
    return np.asarray(numbers ^ numbers >> 31)
