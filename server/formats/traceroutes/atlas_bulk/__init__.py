"""Packs the hops of many Atlas results at once, with no Python work for a hop or a packet.

One kernel finds each packet's sender and time, and sets its other members aside as text. Python
reads each distinct address and each distinct text once, with the code that reads single results.
A second kernel then elects the responders and writes the stored form. Both give up on a result
that is out of the ordinary, which Python then reads.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import compress, count, pairwise
from operator import ne

import numpy as np
from msgspec import Raw
from msgspec.json import Decoder
from msgspec.msgpack import encode

from server.addresses import canonical
from server.formats.text.json_records import UNREADABLE
from server.formats.traceroutes.atlas import AtlasPacket, read_reply
from server.formats.traceroutes.atlas_bulk import packing, scanning
from server.formats.traceroutes.atlas_bulk.packing import Packed
from server.formats.traceroutes.atlas_bulk.scanning import Distinct, Numbers, Packets, Strings
from server.formats.traceroutes.replies import PackedPath, pack_traits

_Kind = tuple[int, bytes, bytes, bytes]
"""What a packet counts as, and its traits in the three parts that `packing.pack` takes."""

_SOME_ADDRESS = "::"
_ADDRESS_ROOM = 48
"""Bytes for the longest address, with a space or MessagePack's header."""
_NUMBER_ROOM = 8
_decode_packet = Decoder(AtlasPacket, strict=False).decode


def pack_hops(results: Sequence[Raw], targets: Sequence[str]) -> list[PackedPath | None]:
    """For each list of hops what `read_result` would lead to, or None where that must be asked."""
    packets, addresses, trait_texts = _scan(results)
    texts = _cut(addresses)
    numbers = dict(zip(texts, count()))
    if misspelt := list(compress(count(), map(ne, map(canonical, texts), texts))):
        packets.senders[np.isin(packets.senders, misspelt)] = packing.MISSPELT
    # Texts that differ only in what is not stored are one kind.
    kinds: dict[_Kind, int] = {}
    read = [kinds.setdefault(_kind(text), len(kinds)) for text in _cut(trait_texts)]
    packets = packets._replace(traits=_numbers(read)[packets.traits])
    traits = _strings([part for kind in kinds for part in kind[1:]])
    out = _room_for(packets, traits)
    packing.pack(
        packets,
        _numbers(numbers.get(canonical(target) or "", len(texts)) for target in targets),
        addresses,
        _numbers(kind[0] for kind in kinds),
        traits,
        out,
    )
    rtts = Strings(out.rtts.astype("<f4").view(np.uint8), 4 * out.rtt_ends)
    columns = (
        *(_cut(out.paths), _cut_bytes(rtts), _cut_bytes(out.replies)),
        *(_cut(out.rivals), out.reached.tolist()),
    )
    return [
        PackedPath(path[:-1], times, replies, rivals[:-1] or None, reached) if is_plain else None
        for is_plain, path, times, replies, rivals, reached in zip(
            packets.is_plain.tolist(), *columns, strict=True
        )
    ]


def _scan(results: Sequence[Raw]) -> tuple[Packets, Strings, Strings]:
    # The kernel looks one token ahead, so one follows the last result.
    source = _strings([*results, b"]]"])
    number, most = len(results), len(source.text) // 2 + 1  # no object is shorter than `{}`
    hop_ends, packet_ends = np.zeros(number + 1, np.int64), np.empty(most + 1, np.int64)
    packet_ends[0] = 0
    ttls, senders, traits, times = np.empty((4, most), np.int64)
    packets = Packets(np.empty(number, bool), hop_ends, ttls, packet_ends, senders, traits, times)
    tables = [
        Distinct(
            np.empty(len(source.text), np.uint8),
            np.zeros(scanning.MOST_DISTINCT + 1, np.int64),
            np.zeros(scanning.SLOTS + 1, np.int32),
        )
        for _ in range(2)
    ]
    scanning.scan(source, packets, *tables)
    size = packet_ends[hop_ends[-1]]
    addresses, members = (Strings(it.text, it.ends[: it.slots[-1] + 1]) for it in tables)
    return packets._replace(senders=senders[:size], traits=traits[:size]), addresses, members


@lru_cache(maxsize=1 << 15)
def _kind(members: str) -> _Kind:
    try:
        packet = _decode_packet(b"{%b}" % members[:-1].encode("latin-1"))
    except UNREADABLE:
        return packing.ODD, b"", b"", b""
    if packet.error or packet.sender is not None or packet.rtt is not None:
        return packing.ODD, b"", b"", b""
    packet.sender = _SOME_ADDRESS
    reply = read_reply(packet)
    before, _, after = bytes(pack_traits(reply, "")).partition(encode(_SOME_ADDRESS))
    if encode(_SOME_ADDRESS) in after:  # a number that happens to have the same bytes
        return packing.ODD, b"", b"", b""
    kind = packing.VOTES * reply.votes | packing.LOST * (packet.x is not None)
    return kind, bytes(pack_traits(reply, _SOME_ADDRESS)), before, after


def _room_for(packets: Packets, traits: Strings) -> Packed:
    number, hops = len(packets.is_plain), int(packets.hop_ends[-1])
    traits_size = int(np.diff(traits.ends[::3])[packets.traits].sum())
    items = (
        len(packets.traits) * (_ADDRESS_ROOM + _NUMBER_ROOM) + (hops + 2 * number) * _NUMBER_ROOM
    )
    paths, rivals, replies = (
        Strings(np.empty(size, np.uint8), np.zeros(number + 1, np.int64))
        for size in (hops * _ADDRESS_ROOM, hops * _ADDRESS_ROOM, traits_size + items)
    )
    rtts, rtt_ends = np.zeros(hops, np.float32), np.zeros(number + 1, np.int64)
    return Packed(paths, rivals, replies, rtts, rtt_ends, np.empty(number, bool))


def _numbers(values: Iterable[int]) -> Numbers:
    return np.fromiter(values, np.int64)


def _strings(parts: Sequence[bytes | Raw]) -> Strings:
    ends = np.cumsum(_numbers([0, *map(len, parts)]))
    return Strings(np.frombuffer(bytearray().join(parts), np.uint8), ends)


def _cut(strings: Strings) -> list[str]:
    """Each byte is one character, whatever the encoding."""
    text = strings.text[: strings.ends[-1]].tobytes().decode("latin-1")
    return [text[start:stop] for start, stop in pairwise(strings.ends.tolist())]


def _cut_bytes(strings: Strings) -> list[bytes]:
    text = strings.text[: strings.ends[-1]].tobytes()
    return [text[start:stop] for start, stop in pairwise(strings.ends.tolist())]
