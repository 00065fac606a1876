"""Elects each hop's responder, and packs every reply into a few bytes.

A stored traceroute has a path, one time for each hop, and `replies`: the MessagePack array
`[first TTL, last TTL, failure, hop, ...]`. A hop is an array of these items:

- an array: the traits of the replies that follow, which are a `Reply` without its time, and
  without its responder when the path already names it;
- an integer: a reply, this many microseconds slower than the hop's own time;
- false: a reply with no time;
- nil: a packet that was never answered; a float: so many of them;
- bytes: a `HopStatistics`.

Three like replies from one router thus take about twelve bytes.
"""

import math
import struct
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, lru_cache
from itertools import chain
from operator import attrgetter
from typing import Any

from msgspec import Raw, Struct, convert, msgpack
from msgspec.structs import astuple, replace

from server.addresses import canonical
from server.records import SILENT_HOP

LAST_TTL = 255
MOST_SINGLE_LOSSES = 8
"""More are stored as their number, which is then shorter."""
LONGEST_RTT = 3_600_000.0
"""Milliseconds. A time beyond this, or below zero, comes from a faulty clock and is unknown."""

_FLOAT32 = struct.Struct("<f")
_encode = msgpack.Encoder().encode


class MplsLabel(Struct, frozen=True, array_like=True, gc=False):
    label: int
    ttl: int | None = None
    traffic_class: int | None = None


class Reply(Struct, frozen=True, kw_only=True, array_like=True, gc=False):
    """One answer to one packet. The order of the fields is stored: add new ones at the end."""

    ttl: int | None = None
    """What was left of the reply's own TTL."""
    size: int | None = None
    quoted_ttl: int | None = None
    tos: int | None = None
    mpls: tuple[MplsLabel, ...] = ()
    address: str | None = None
    name: str | None = None
    late: bool = False
    duplicate: bool = False
    error: str | None = None
    """An ICMP error as traceroute marks it, without the `!`: N, H, A, P, p, or its code."""
    tcp_flags: str | None = None
    mtu: int | None = None
    quoted_target: str | None = None
    rtt: float | None = None

    @property
    def responder(self) -> str:
        return self.address or self.name or SILENT_HOP

    @property
    def votes(self) -> bool:
        return not (self.late or self.duplicate)


class HopStatistics(Struct, frozen=True, gc=False):
    """What mtr and its kin report in place of single replies. Times are in milliseconds."""

    sent: int | None = None
    last: float | None = None
    mean: float | None = None
    worst: float | None = None
    deviation: float | None = None
    loss: float | None = None
    """Per cent."""


class Hop(Struct, gc=False):
    ttl: int
    address: str | None = None
    name: str | None = None
    rtt: float | None = None
    replies: Sequence[Reply] = ()
    lost: int = 0
    """Packets that were reported as unanswered one by one."""
    summary: HopStatistics | None = None


class PackedHop(Struct, gc=False):
    responder: str
    rtt: float
    items: Sequence[object]
    rival: str = SILENT_HOP
    replies: Sequence[Reply] = ()
    """May be left empty when they all came from `responder`."""


class PackedPath(Struct, gc=False):
    """The fields of a `Traceroute` that its hops decide."""

    path: str
    rtts: bytes
    replies: bytes
    rivals: str | None
    reached: bool


UNPROBED = PackedHop(SILENT_HOP, math.nan, ())
_NO_HOPS: Iterable[tuple[Any, ...]] = ((),) * 5
_responder = attrgetter("responder")
_BLANK = astuple(Reply())


def pack_traits(reply: Reply, elected: str) -> Raw:
    responder = reply.responder
    address, name = None if responder == elected else responder, reply.address and reply.name
    return _pack_traits(replace(reply, address=address, name=name, rtt=None))


@lru_cache(maxsize=1 << 14)
def _pack_traits(traits: Reply) -> Raw:
    fields = list(astuple(traits))
    while fields and fields[-1] == _BLANK[len(fields) - 1]:
        fields.pop()
    return Raw(_encode(fields))


def pack_hop(
    replies: Sequence[Reply], lost: int = 0, summary: HopStatistics | None = None
) -> PackedHop:
    """Elect the commonest responder, the first on a tie, and keep every reply."""
    votes: dict[str, int] = {}
    for reply in replies:
        if reply.votes:
            votes[reply.responder] = votes.get(reply.responder, 0) + 1
    elected, rival, *_ = *sorted(votes, key=votes.__getitem__, reverse=True), SILENT_HOP, SILENT_HOP

    times = [_thousandths(reply.rtt) for reply in replies]
    own = [
        time
        for reply, time in zip(replies, times, strict=True)
        if time is not None and reply.votes and reply.responder == elected
    ]
    rtt = _FLOAT32.unpack(_FLOAT32.pack(min(own) / 1000))[0] if own else math.nan
    base = round(rtt * 1000) if own else 0

    items: list[object] = []
    current = None
    for reply, time in zip(replies, times, strict=True):
        traits = pack_traits(reply, elected)
        if traits != current:
            items.append(current := traits)
        items.append(False if time is None else time - base)
    items += [None] * lost if lost <= MOST_SINGLE_LOSSES else [float(lost)]
    if summary is not None:
        items.append(_encode([summary.sent, *map(_thousandths, astuple(summary)[1:])]))
    return PackedHop(elected, rtt, items, rival, replies)


def pack_path(
    hops: Mapping[int, PackedHop], target: str | None, failure: str | None = None
) -> PackedPath:
    """Join hops, given by TTL, into a path with no gaps and no silence at its end."""
    ttls = list(hops)
    first = min(ttls, default=1)
    far = hops.get(LAST_TTL)
    kept = list(hops.values())
    if ttls != list(range(first, first + len(ttls))) or far:
        # Atlas jumps to TTL 255 after five silent hops, so that one is not a distance.
        near = max(hops.keys() - {LAST_TTL}, default=-1)
        kept = [hops.get(ttl, UNPROBED) for ttl in range(first, near + 1)]
    strays: list[Reply] = []
    while kept and kept[-1].responder == SILENT_HOP:
        strays[:0] = kept.pop().replies
    last = first + len(kept) - 1
    if far and far.responder != SILENT_HOP:
        kept, last = [*kept, far], LAST_TTL
    elif far:
        strays += far.replies
    if strays and kept:
        kept[-1] = _with_strays(kept[-1], strays)
    return _joined(kept, (first, last, failure), target)


def _joined(kept: list[PackedHop], header: tuple[object, ...], target: str | None) -> PackedPath:
    responders, rtts, items, rivals, replies = (
        zip(*map(astuple, kept), strict=True) if kept else _NO_HOPS
    )
    return PackedPath(
        " ".join(responders),
        _floats(len(kept))(*rtts),
        _encode(header + items),
        None if rivals.count(SILENT_HOP) == len(kept) else " ".join(rivals),
        target in responders or target in map(_responder, chain(*replies)),
    )


@cache
def _floats(count: int) -> Callable[..., bytes]:
    return struct.Struct(f"<{count}f").pack


def unpack_hops(path: str, rtts: bytes, replies: bytes) -> list[Hop]:
    """The hops of a stored traceroute, with times to the microsecond."""
    responders = path.split()
    if not responders:
        return []
    times = struct.unpack(f"<{len(responders)}f", rtts)
    if replies:
        first, last, _, *items = msgpack.decode(replies)
    else:
        first, last = 1, len(responders)
        items = [
            [] if responder == SILENT_HOP else [[], False if math.isnan(time) else 0]
            for responder, time in zip(responders, times, strict=True)
        ]
    ttls = [*range(first, first + len(responders) - 1), last]
    return [_unpack_hop(*parts) for parts in zip(ttls, responders, times, items, strict=True)]


def unpack_failure(replies: bytes) -> str | None:
    """What the probe said had gone wrong, such as a failed name lookup."""
    return msgpack.decode(replies)[2] if replies else None


def _with_strays(hop: PackedHop, strays: Iterable[Reply]) -> PackedHop:
    """File the late replies that came during the closing silence under the last hop."""
    known = _unpack_hop(0, hop.responder, hop.rtt, msgpack.decode(_encode(hop.items)))
    return pack_hop([*known.replies, *strays], known.lost, known.summary)


def _unpack_hop(ttl: int, elected: str, rtt: float, items: list[Any]) -> Hop:
    base = 0 if math.isnan(rtt) else round(rtt * 1000)
    replies: list[Reply] = []
    hop = Hop(ttl, rtt=None if math.isnan(rtt) else base / 1000, replies=replies)
    traits = Reply()
    for item in items:
        if isinstance(item, list):
            traits = _unpack_traits(item, elected)
        elif item is None or isinstance(item, float):
            hop.lost += int(item or 1)
        elif isinstance(item, bytes):
            sent, *figures = msgpack.decode(item)
            hop.summary = HopStatistics(sent, *(None if x is None else x / 1000 for x in figures))
        else:
            replies.append(traits if item is False else replace(traits, rtt=(base + item) / 1000))
    own = [reply for reply in replies if reply.responder == elected]
    hop.address = own[0].address if own else None
    hop.name = next((reply.name for reply in own if reply.name), None)
    return hop


def _unpack_traits(fields: list[Any], elected: str) -> Reply:
    traits = convert(fields, Reply)
    responder = traits.address or elected
    if canonical(responder):
        return replace(traits, address=responder)
    return replace(traits, address=None, name=responder)


def _thousandths(value: float | None) -> int | None:
    return int(value * 1000 + 0.5) if value is not None and 0 <= value <= LONGEST_RTT else None
