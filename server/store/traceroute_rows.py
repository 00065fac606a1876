"""Traceroutes in PostgreSQL's binary COPY format.

Import workers do this encoding, so the module imports nothing that is slow to load.
"""

import hashlib
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from server.records import Traceroute
from server.store.binary_copy import HEADER, TRAILER

COLUMNS = """seconds float8, path_id bigint, rivals_id bigint, measurement bigint, flow int,
    rtt real, reached bool, rtts bytea, replies bytea,
    probe_id text COLLATE "C", target text COLLATE "C", target_name text COLLATE "C\""""
"""No field is null: 0 stands for no rivals, -1 for no flow, NaN for no time, '' for no text."""

SIGHTING_COLUMNS = """last float8, probe_address text,
    probe_id text COLLATE "C", target text COLLATE "C", target_name text COLLATE "C\""""
"""When a probe, from one address, last measured a target in one batch."""

# A row is its number of fields, and then each field's length and bytes.
_ROW_START = struct.Struct(">h id iq iq iq ii if i? i").pack
_PATH_START = struct.Struct(">h iq i").pack
_SIGHTING_START = struct.Struct(">h id").pack
_LENGTH = struct.Struct(">i").pack


@dataclass(frozen=True)
class Encoded:
    traceroutes: bytes
    paths: bytes
    sightings: bytes
    days: frozenset[int]
    """Since the Unix epoch; they tell which partitions are needed."""
    count: int


def path_id(hops: str) -> int:
    digest = hashlib.blake2b(hops.encode(), digest_size=8).digest()
    return int.from_bytes(digest, signed=True)


def encode(records: Sequence[Traceroute]) -> Encoded:
    texts = {r.path for r in records} | {r.rivals for r in records if r.rivals}
    ids = {text: path_id(text) for text in texts}
    rows = [HEADER]
    times: dict[tuple[str | None, bytes], list[float]] = {}
    for r in records:
        pair = _pair(r.probe, r.target, r.target_name)
        times.setdefault((r.probe_address, pair), []).append(r.time)
        rivals, flow = ids[r.rivals] if r.rivals else 0, -1 if r.flow is None else r.flow
        # fmt: off
        start = _ROW_START(
            12, 8, r.time, 8, ids[r.path], 8, rivals, 8, r.measurement, 4, flow, 4, r.rtt,
            1, r.reached, len(r.rtts),
        )
        # fmt: on
        rows += start, r.rtts, _LENGTH(len(r.replies)), r.replies, pair
    paths = [
        _PATH_START(2, 8, number, len(raw := text.encode())) + raw for text, number in ids.items()
    ]
    sightings = [
        _SIGHTING_START(5, 8, max(seen)) + _text(address) + pair
        for (address, pair), seen in times.items()
    ]
    return Encoded(
        b"".join([*rows, TRAILER]),
        b"".join([HEADER, *paths, TRAILER]),
        b"".join([HEADER, *sightings, TRAILER]),
        frozenset(int(r.time // 86_400) for r in records),
        len(records),
    )


@lru_cache(maxsize=1 << 15)
def _pair(probe: str, target: str | None, target_name: str | None) -> bytes:
    return _text(probe) + _text(target) + _text(target_name)


def _text(text: str | None) -> bytes:
    raw = (text or "").encode()
    return _LENGTH(len(raw)) + raw
