"""RIPE Atlas results of every firmware. The keys present choose the reading, not `fw`."""

from functools import lru_cache
from math import floor, nan
from typing import Annotated, Any, cast

from msgspec import Meta, Raw, Struct, field
from msgspec.json import Decoder

from server.addresses import canonical
from server.formats.text.json_records import UNREADABLE
from server.formats.traceroutes.replies import (
    LAST_TTL,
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
    printable,
)
from server.records import SILENT_HOP

Small = Annotated[int, Meta(ge=-(2**31), lt=2**31)]

_OTHER_TYPES = ("ping", "dns", "http", "ntp", "sslcert", "wifi", "connection")
_MILLISECONDS = 1e11
"""A timestamp beyond this has been through a tool that counts in milliseconds."""
_EXACT_TOTAL = 24_000_000
"""Microseconds. If three times add up to less, a float32 holds the lowest to the microsecond."""


class AtlasPacket(Struct, gc=False):
    """What became of one packet: a reply, a timeout, or a failure to send."""

    sender: str | None = field(name="from", default=None)
    rtt: float | None = None
    ttl: Small | None = None
    size: Small | None = None
    x: str | None = None
    ittl: Small | None = None
    itos: Small | None = None
    icmpext: Raw = cast(Raw, None)  # msgspec has no optional Raw
    tos: Small | None = None
    late: int | bool | None = None
    dup: int | bool | None = None
    err: str | Small | None = None
    flags: str | None = None
    mtu: Small | None = None
    edst: str | None = None
    error: str | None = None


class AtlasHop(Struct, gc=False):
    hop: Annotated[int, Meta(ge=0, le=LAST_TTL)] | None = None
    result: list[AtlasPacket] | None = None
    error: str | None = None


class ResultHeader(Struct, gc=False):
    """A result without its hops."""

    prb_id: int | None = None
    type: str | None = None
    timestamp: float | None = None
    msm_id: int | None = None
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


class AtlasResult(ResultHeader, gc=False):
    result: list[AtlasHop] | str | None = None


class UnreadResult(ResultHeader, gc=False):
    result: Raw = cast(Raw, None)


class _AtlasLabel(Struct):
    label: Small
    ttl: Small | None = None
    exp: Small | None = None


class _Object(Struct):
    mpls: list[_AtlasLabel] = []


class _AtlasExtension(Struct):
    obj: list[_Object] = []


decode_result = Decoder(AtlasResult, strict=False).decode
_decode_unread = Decoder(UnreadResult, strict=False).decode
_decode_extension = Decoder(_AtlasExtension, strict=False).decode
_TIMEOUT = AtlasPacket(x="*")
_SILENCE = PackedHop(SILENT_HOP, nan, (None, None, None))


def is_traceroute(result: AtlasResult) -> bool:
    if result.type == "traceroute" or result.type in _OTHER_TYPES:
        return result.type == "traceroute"
    if "traceroute" in (result.type or "").lower():
        return True
    if isinstance(result.result, str):
        return result.result.lstrip().startswith("traceroute")
    old_paris = result.old_paris_id is not None
    return old_paris or any(entry.hop is not None for entry in result.result or ())


def read_result(result: AtlasResult) -> Run:
    run = _run_of(result)
    if result.result is None and not run.failure:
        raise BadRecordError("the Atlas result has neither hops nor an error")
    if isinstance(result.result, list):
        _read_entries(result.result, run)
    return run


def read_outline(record: bytes) -> tuple[Run, Raw] | None:
    """An ordinary traceroute without its hops, and the text of those; None for any other record."""
    try:
        result = _decode_unread(record)
    except UNREADABLE:
        return None
    is_whole = result.prb_id is not None and result.timestamp and result.dst_addr and result.result
    if not (is_whole and result.type == "traceroute"):
        return None
    run = _run_of(result)
    return None if run.failure else (run, result.result)


def _run_of(result: ResultHeader) -> Run:
    if result.timestamp is None:
        raise BadRecordError("the Atlas result has no timestamp")
    failure = result.err or result.dnserr or result.error
    return Run(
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


def _read_entries(entries: list[AtlasHop], run: Run) -> None:
    hops = run.hops
    for entry in entries:
        if (ttl := entry.hop) is not None:
            hops[ttl] = _steady_hop(entry.result) or _mixed_hop(entry.result or [], run)
        if entry.error:
            run.failure = run.failure or entry.error
    if len(hops) < len(entries):
        _join_repeated_ttls(entries, run)
    if entries and not run.failure and all(hop.responder == SILENT_HOP for hop in hops.values()):
        _check_silence(entries)


def _check_silence(entries: list[AtlasHop]) -> None:
    """Hops that another tool has reshaped must not pass for a run in which nothing answered."""
    packets = (packet for entry in entries for packet in entry.result or ())
    is_reshaped = any(entry.hop is None or entry.result is None for entry in entries)
    if is_reshaped or any(packet.rtt is not None and not packet.sender for packet in packets):
        raise BadRecordError("the hops are not in Atlas's form, with hop, result and from")


def _join_repeated_ttls(entries: list[AtlasHop], run: Run) -> None:
    packets: dict[int, list[AtlasPacket]] = {}
    for entry in entries:
        if entry.hop is not None:
            packets.setdefault(entry.hop, []).extend(entry.result or ())
    run.hops = {ttl: _mixed_hop(sent, run) for ttl, sent in packets.items()}


def _steady_hop(packets: Any) -> PackedHop | None:
    """Nine hops in ten are three timeouts, or three replies that differ only in their times.

    This gives for them what `_mixed_hop` would, several times sooner. It serves the processes
    that have not loaded `atlas_bulk`, and the results that it gives up on.
    """
    try:
        a, b, c = packets
        x, y, z = a.rtt, b.rtt, c.rtt
        if x is None:
            return _SILENCE if _TIMEOUT == a == b == c else None
        b.rtt = c.rtt = x
        is_steady = a == b == c and a.late is a.dup is a.flags is a.mtu is a.edst is None
        b.rtt, c.rtt = y, z
        x, y, z = floor(x * 1e3 + 0.5), floor(y * 1e3 + 0.5), floor(z * 1e3 + 0.5)
    except (TypeError, ValueError, OverflowError):
        return None
    low = x if x < y else y
    low = low if low < z else z
    if is_steady and low > 0 and x + y + z < _EXACT_TOTAL and (sender := canonical(a.sender or "")):
        traits = _traits(
            a.ttl, a.size, a.ittl, a.itos, a.tos, a.err, a.icmpext and bytes(a.icmpext)
        )
        return PackedHop(sender, low / 1e3, (traits, x - low, y - low, z - low))
    return None


@lru_cache(maxsize=1 << 15)
def _traits(*fields: Any) -> Raw:
    ttl, size, ittl, itos, tos, err, extension = fields
    packet = AtlasPacket(
        "::", None, ttl, size, None, ittl, itos, Raw(extension or b""), tos, err=err
    )
    return pack_traits(read_reply(packet), "::")


def _mixed_hop(packets: list[AtlasPacket], run: Run) -> PackedHop:
    replies = [read_reply(packet) for packet in packets if packet.sender]
    lost = 0
    for packet in packets:
        lost += packet.x is not None
        run.failure = run.failure or packet.error
    return pack_hop(replies, lost)


def read_reply(packet: AtlasPacket) -> Reply:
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
