"""The origins in an MRT RIB dump (RFC 6396, with the additional paths of RFC 8050).

A dump holds tens of millions of routes, and general parsers decode every attribute of each. Only
the end of the AS path matters here, and reading just that is several times faster.
"""

import struct
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import count, groupby
from typing import BinaryIO

from server.errors import BadInputError, TooLargeError
from server.formats.text.files import BROKEN_ADVICE, MAX_LINE, BrokenStreamError, OnBroken
from server.records import Rejected, Skipped
from server.records.addressing import AnnouncedPrefix, Network, masked

_HEADER = struct.Struct(">IHHI")
_TABLE_DUMP, _TABLE_DUMP_V2, _UPDATES = 12, 13, (16, 17)
# For each subtype of unicast RIB: the bytes of an address, and of an entry before its attributes.
_RIB_SUBTYPES = {2: (4, 8), 4: (16, 8), 8: (4, 12), 10: (16, 12)}
_AS_PATH, _AS4_PATH, _EXTENDED_LENGTH = 2, 17, 0x10
_AS_SET, _AS_SEQUENCE = 1, 2

Origins = tuple[Network, list[tuple[int, ...]]]
"""A prefix, and the origins that each peer gives it."""


def is_mrt(head: bytes) -> bool:
    if len(head) < _HEADER.size:
        return False
    _, kind, subtype, length = _HEADER.unpack_from(head)
    return kind in (_TABLE_DUMP, _TABLE_DUMP_V2, *_UPDATES) and subtype <= 12 and length < 1 << 24


def dump_time(head: bytes) -> float:
    return float(_HEADER.unpack_from(head)[0])


def read_routes(
    stream: BinaryIO, on_broken: OnBroken | None = None
) -> Iterator[AnnouncedPrefix | Rejected | Skipped]:
    """One route for each prefix, with the origin that most peers see first.

    A dump that ends inside a record raises `BrokenStreamError`, unless `on_broken` is given.
    """
    return elect_origins(_records(stream, on_broken))


def elect_origins(
    records: Iterable[Origins | Rejected | Skipped],
) -> Iterator[AnnouncedPrefix | Rejected | Skipped]:
    """Join the records of one prefix, which some dumps have one of for each peer."""
    for network, group in groupby(records, lambda r: r[0] if isinstance(r, tuple) else None):
        votes: Counter[tuple[int, ...]] = Counter()
        for record in group:
            if isinstance(record, tuple):
                votes.update(record[1])
            else:
                yield record
        if network:
            ranked = (asn for origins, _ in votes.most_common() for asn in origins if asn)
            origins = tuple(dict.fromkeys(ranked))
            yield AnnouncedPrefix((network,), origins, votes.total()) if origins else Skipped()


def _records(
    stream: BinaryIO, on_broken: OnBroken | None
) -> Iterator[Origins | Rejected | Skipped]:
    for position in count(1):
        if not (header := stream.read(_HEADER.size)):
            return
        _, kind, subtype, length = _HEADER.unpack(header.ljust(_HEADER.size, b"\0"))
        if length > MAX_LINE:
            raise TooLargeError(
                f"MRT record {position} claims {length:,} bytes, over the limit of {MAX_LINE:,} "
                "for one record. The file is probably corrupt; fetch it again."
            )
        body = stream.read(length)
        if len(header) < _HEADER.size or len(body) < length:
            reason = f"The MRT dump is cut off in record {position}."
            if on_broken is None:
                raise BrokenStreamError(f"{reason} {BROKEN_ADVICE}")
            return on_broken(reason)
        if kind in _UPDATES and position == 1:
            raise BadInputError("This MRT file holds BGP updates. Use a RIB dump (rib or bview).")
        try:
            if kind == _TABLE_DUMP_V2 and subtype in _RIB_SUBTYPES:
                yield _rib(body, *_RIB_SUBTYPES[subtype])
            elif kind == _TABLE_DUMP and subtype in (1, 2):
                yield _old_entry(body, 4 if subtype == 1 else 16)
            elif (kind, subtype) != (_TABLE_DUMP_V2, 1):  # the table of peers is no route
                yield Skipped()
        except (IndexError, ValueError, struct.error):
            yield Rejected(position, "the MRT record is malformed")


def _rib(body: bytes, size: int, entry_header: int) -> Origins:
    at = 5 + (body[4] + 7) // 8
    network = masked(body[5:at].ljust(size, b"\0")[:size], body[4])
    entries, at = body[at] << 8 | body[at + 1], at + 2
    paths = []
    for _ in range(entries):
        start = at + entry_header
        at = start + (body[start - 2] << 8 | body[start - 1])
        paths.append(_origins(_attribute(body, start, at, _AS_PATH), "I"))
    return network, paths


def _old_entry(body: bytes, size: int) -> Origins:
    start = 14 + 2 * size
    wide = _origins(_attribute(body, start, len(body), _AS4_PATH), "I")
    origins = wide or _origins(_attribute(body, start, len(body), _AS_PATH), "H")
    return masked(body[4 : 4 + size], body[4 + size]), [origins]


def _attribute(body: bytes, at: int, end: int, wanted: int) -> bytes:
    while at < end:
        kind = body[at + 1]
        if body[at] & _EXTENDED_LENGTH:
            start, at = at + 4, at + 4 + (body[at + 2] << 8 | body[at + 3])
        else:
            start, at = at + 3, at + 3 + body[at + 2]
        if kind == wanted:
            return body[start:at]
    return b""


def _origins(path: bytes, asn_format: str) -> tuple[int, ...]:
    """The last AS of the path, or all of them if it ends in a set."""
    size, at = 4 if asn_format == "I" else 2, 0
    origins: tuple[int, ...] = ()
    while at < len(path):
        kind, members = path[at], path[at + 1]
        at += 2 + members * size
        if members and kind in (_AS_SET, _AS_SEQUENCE):
            last = members if kind == _AS_SET else 1
            origins = struct.unpack_from(f">{last}{asn_format}", path, at - last * size)
    return origins
