"""RIPE Atlas results of every firmware. The keys present choose the reading, not `fw`."""

from functools import lru_cache
from math import floor, nan
from typing import Annotated, Any

from msgspec import Meta, Raw, Struct, field
from msgspec.json import Decoder

from server.addresses import canonical
from server.formats.json_records import UNREADABLE
from server.formats.replies import (
    LONGEST_RTT,
    MplsLabel,
    PackedHop,
    Reply,
    pack_hop,
    pack_traits,
)
from server.formats.traceroutes.runs import (
    BadRecordError,
    Run,
    checked_address,
    checked_ttl,
    printable,
)
from server.records import SILENT_HOP

Small = Annotated[int, Meta(ge=-(2**31), lt=2**31)]

_OTHER_TYPES = ("ping", "dns", "http", "ntp", "sslcert", "wifi", "connection")
_MILLISECONDS = 1e11
"""A timestamp beyond this has been through a tool that counts in milliseconds."""
_EXACT_RTT = 8000.0
"""Below this, a float32 of milliseconds still tells the microsecond."""


class Packet(Struct, gc=False):
    """What became of one packet: a reply, a timeout, or a failure to send."""

    sender: str | None = field(name="from", default=None)
    rtt: float | None = None
    ttl: Small | None = None
    size: Small | None = None
    x: str | None = None
    ittl: Small | None = None
    itos: Small | None = None
    icmpext: Raw = Raw()
    tos: Small | None = None
    late: int | bool | None = None
    dup: int | bool | None = None
    err: str | Small | None = None
    flags: str | None = None
    mtu: Small | None = None
    edst: str | None = None
    error: str | None = None


class Entry(Struct, gc=False):
    hop: int | None = None
    result: list[Packet] | None = None
    error: str | None = None


class Result(Struct, gc=False):
    prb_id: int | None = None
    type: str | None = None
    timestamp: float | None = None
    msm_id: int | None = None
    result: list[Entry] | str | None = None
    dst_addr: str | None = None
    dst_name: str | None = None
    public_address: str | None = field(name="from", default=None)
    paris_id: int | None = None
    err: Any = None
    dnserr: Any = None
    error: Any = None
    # The names of firmware 4400 to 4459.
    addr: str | None = None
    address: str | None = None
    name: str | None = None
    old_paris_id: int | None = field(name="paris-id", default=None)


class _Label(Struct):
    label: Small
    ttl: Small | None = None
    exp: Small | None = None


class _Object(Struct):
    mpls: list[_Label] = []


class _Extension(Struct):
    obj: list[_Object] = []


decode_result = Decoder(Result, strict=False).decode
_decode_extension = Decoder(_Extension, strict=False).decode
_TIMEOUT = Packet(x="*")
_SILENCE = PackedHop(SILENT_HOP, nan, (None, None, None))


def is_traceroute(result: Result) -> bool:
    if result.type == "traceroute" or result.type in _OTHER_TYPES:
        return result.type == "traceroute"
    if "traceroute" in (result.type or "").lower():
        return True
    if isinstance(result.result, str):
        return result.result.lstrip().startswith("traceroute")
    old_paris = result.old_paris_id is not None
    return old_paris or any(entry.hop is not None for entry in result.result or ())


def read_result(result: Result) -> Run:
    if result.timestamp is None:
        raise BadRecordError("the Atlas result has no timestamp")
    failure = result.err or result.dnserr or result.error
    if result.result is None and not failure:
        raise BadRecordError("the Atlas result has neither hops nor an error")
    run = Run(
        {},
        str(result.prb_id),
        result.dst_addr or result.addr or result.address,
        result.dst_name or result.name,
        result.timestamp / 1000 if result.timestamp > _MILLISECONDS else result.timestamp,
        result.msm_id or 0,
        result.old_paris_id if result.paris_id is None else result.paris_id,
        result.public_address,
        str(failure) if failure else None,
    )
    if isinstance(result.result, list):
        _read_entries(result.result, run)
    return run


def _read_entries(entries: list[Entry], run: Run) -> None:
    hops = run.hops
    for entry in entries:
        ttl, packets = entry.hop, entry.result or []
        if ttl is None:
            run.failure = run.failure or entry.error
        elif ttl in hops:
            repeats = [p for other in entries if other.hop == ttl for p in other.result or ()]
            if len(entries) > 512:
                raise BadRecordError("the Atlas result has more than 512 hops")
            hops[ttl] = _mixed_hop(repeats, run)
        elif hop := _steady_hop(packets):
            hops[ttl] = hop
        else:
            run.failure = run.failure or entry.error
            hops[ttl] = _mixed_hop(packets, run)
    if hops:
        checked_ttl(min(hops))
        checked_ttl(max(hops))


def _steady_hop(packets: list[Packet]) -> PackedHop | None:
    """Nine hops in ten are three timeouts, or three replies that differ only in their times.

    This gives for them what `_mixed_hop` would, several times sooner.
    """
    if len(packets) != 3:
        return None
    a, b, c = packets
    x, y, z = a.rtt, b.rtt, c.rtt
    if x is None or y is None or z is None:
        return _SILENCE if _TIMEOUT == a == b == c else None
    b.rtt = c.rtt = x
    alike = a == b == c
    b.rtt, c.rtt = y, z
    if not (alike and 0.0 <= x < _EXACT_RTT and 0.0 <= y < LONGEST_RTT and 0.0 <= z < LONGEST_RTT):
        return None
    if not a.sender or a.late is not None or a.dup or not (responder := canonical(a.sender)):
        return None
    if a.err is a.tos is a.flags is a.mtu is a.edst is None:
        traits = _usual_traits(
            a.ttl, a.size, a.ittl, a.itos, bytes(a.icmpext) if a.icmpext else b""
        )
    else:
        traits = pack_traits(_reply(a), responder)
    first, second, third = floor(x * 1e3 + 0.5), floor(y * 1e3 + 0.5), floor(z * 1e3 + 0.5)
    low = first if first < second else second
    low = low if low < third else third
    return PackedHop(responder, low / 1e3, (traits, first - low, second - low, third - low))


@lru_cache(maxsize=1 << 14)
def _usual_traits(
    ttl: int | None, size: int | None, quoted_ttl: int | None, tos: int | None, extension: bytes
) -> Raw:
    reply = Reply(ttl=ttl, size=size, quoted_ttl=quoted_ttl, tos=tos, mpls=_labels(extension))
    return pack_traits(reply, reply.responder)


def _mixed_hop(packets: list[Packet], run: Run) -> PackedHop:
    replies = [_reply(packet) for packet in packets if packet.sender]
    lost = 0
    for packet in packets:
        lost += packet.x is not None
        run.failure = run.failure or packet.error
    return pack_hop(replies, lost)


def _reply(packet: Packet) -> Reply:
    return Reply(
        address=checked_address(packet.sender or "", "the responder"),
        rtt=packet.rtt,
        ttl=packet.ttl,
        size=packet.size,
        quoted_ttl=packet.ittl,
        tos=packet.tos if packet.itos is None else packet.itos,
        mpls=_labels(bytes(packet.icmpext)) if packet.icmpext else (),
        late=packet.late is not None and packet.late is not False,
        duplicate=bool(packet.dup),
        error=None if packet.err is None else printable(str(packet.err)),
        tcp_flags=printable(packet.flags) if packet.flags else None,
        mtu=packet.mtu,
        quoted_target=printable(packet.edst) if packet.edst else None,
    )


@lru_cache(maxsize=1 << 12)
def _labels(extension: bytes) -> tuple[MplsLabel, ...]:
    try:
        objects = _decode_extension(extension).obj
    except UNREADABLE:
        return ()
    return tuple(MplsLabel(m.label, m.ttl, m.exp) for part in objects for m in part.mpls)
