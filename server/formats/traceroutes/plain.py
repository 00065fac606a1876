"""Hopscope's own JSON form of a traceroute, which export writes. `docs/imports.md` describes it."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Annotated, Any

from msgspec import Meta, Struct, convert
from msgspec.structs import asdict, replace

from server.formats.text.times import parse_time
from server.formats.text.values import quoted
from server.formats.traceroutes.atlas import Small
from server.formats.traceroutes.hosts import checked_host, read_host, summary_of
from server.formats.traceroutes.replies import (
    Hop,
    HopStatistics,
    MplsLabel,
    Reply,
    unpack_failure,
    unpack_hops,
)
from server.formats.traceroutes.runs import (
    BadRecordError,
    DraftRun,
    Heard,
    Run,
    host_name,
    printable,
    split_target,
)
from server.records import SILENT_HOP, Traceroute

_MOST_LOST = 2**31 - 1
_SILENCES = ("", SILENT_HOP, "???", "-")
_ALIASES = {"timestamp": "time", "destination": "target", "dst": "target"}
_STAND_INS = (
    (("address", "name", "replies"), re.compile("")),
    (("rtt", "replies", "summary"), re.compile("rtt|time|laten|delay|avg|ms$|probes", re.I)),
    (("ttl",), re.compile("^(?:hop|count|index|idx|distance|number)(?:_?n\\w*)?$", re.I)),
)
"""The members that carry a hop's host, time and number, and what other tools call them."""


class _Plain(Struct, rename="camel", omit_defaults=True):
    pass


class PlainLabel(_Plain):
    label: Small
    ttl: Small | None = None
    traffic_class: Small | None = None


class PlainReply(_Plain):
    address: str | None = None
    name: str | None = None
    rtt: float | None = None
    ttl: Small | None = None
    size: Small | None = None
    quoted_ttl: Small | None = None
    tos: Small | None = None
    mpls: list[PlainLabel] = []
    late: bool = False
    duplicate: bool = False
    error: str | None = None
    tcp_flags: str | None = None
    mtu: Small | None = None
    quoted_target: str | None = None


class PlainHop(_Plain, omit_defaults=False):
    ttl: int | None = None
    address: str | None = None
    name: str | None = None
    rtt: float | None = None
    lost: Annotated[int, Meta(ge=0, le=_MOST_LOST)] = 0
    replies: list[PlainReply] = []
    summary: dict[str, float | None] | None = None


class PlainTraceroute(_Plain, kw_only=True, omit_defaults=False):
    probe: str | int | dict[str, Any] | None = None
    target: str | None = None
    target_name: str | None = None
    time: str | float | None = None
    reached: bool | None = None
    measurement: int | None = None
    flow: int | None = None
    probe_address: str | None = None
    failure: str | None = None
    hops: list[PlainHop | str | None]


_HOP_KEYS = frozenset(PlainHop.__struct_encode_fields__)
_REPLY_KEYS = frozenset(PlainReply.__struct_encode_fields__)


def read_record(line: int, record: Mapping[str, Any]) -> DraftRun:
    aliased = {name: record[alias] for alias, name in _ALIASES.items() if alias in record}
    plain = convert({**aliased, **record}, PlainTraceroute, strict=False)
    for item in record["hops"]:
        if isinstance(item, dict):
            _check_keys(item, _HOP_KEYS)
            for reply in item.get("replies", ()):
                _check_keys(reply, _REPLY_KEYS)
    heard: dict[int, Heard] = {}
    ttl = 0
    for item in plain.hops:
        hop = item if isinstance(item, PlainHop) else PlainHop(address=item)
        if hop.ttl is not None and hop.ttl < ttl:
            raise BadRecordError(f"hop {hop.ttl} comes after hop {ttl}")
        ttl = ttl + 1 if hop.ttl is None else hop.ttl
        hear(heard.setdefault(ttl, Heard()), hop)
    is_described = plain.probe or plain.target or plain.target_name or plain.time is not None
    if not (is_described or any(r.address for hop in heard.values() for r in hop.replies)):
        raise BadRecordError("the record has hops, but no address, probe, target or time")
    return DraftRun(line, run_of(plain), heard)


def _check_keys(item: Mapping[str, Any], known: frozenset[str]) -> None:
    """Members of our API's answers may be ignored. Those of other tools would be a hop's loss."""
    if item.keys() <= known:
        return
    for wanted, pattern in _STAND_INS:
        if item.keys().isdisjoint(wanted):
            unknown = (key for key in item.keys() - known if pattern.search(key))
            if (key := min(unknown, default=None)) is not None:
                raise BadRecordError(
                    f"this is no known form of traceroute: a hop has {quoted(key)} "
                    f"and no {wanted[0]}"
                )


def run_of(plain: PlainTraceroute) -> Run:
    probe = plain.probe.get("id") if isinstance(plain.probe, dict) else plain.probe
    address, name = split_target(plain.target)
    if plain.target and not (address or name):
        raise BadRecordError(f"the target {quoted(plain.target)} is no address and no name")
    return Run(
        {},
        None if probe is None else str(probe),
        address,
        plain.target_name or name,
        None if plain.time is None else parse_time(str(plain.time)),
        plain.measurement or 0,
        plain.flow,
        plain.probe_address,
        plain.failure,
    )


def hear(heard: Heard, hop: PlainHop) -> None:
    """A hop that lists no replies stands for its own one reply."""
    own = PlainReply(hop.address, hop.name, hop.rtt)
    for reply in hop.replies or [own]:
        if host := _host(reply if reply.address or reply.name else own):
            heard.replies.append(_reply(reply, host))
    heard.lost = min(heard.lost + hop.lost, _MOST_LOST)
    figures = {name: value for name, value in (hop.summary or {}).items() if value is not None}
    heard.summary = heard.summary or summary_of(figures)


def to_plain(traceroute: Traceroute) -> PlainTraceroute:
    moment = datetime.fromtimestamp(traceroute.time, UTC)
    return PlainTraceroute(
        probe=traceroute.probe,
        target=traceroute.target,
        target_name=traceroute.target_name,
        time=moment.isoformat().replace("+00:00", "Z"),
        reached=traceroute.reached,
        measurement=traceroute.measurement or None,
        flow=traceroute.flow,
        probe_address=traceroute.probe_address,
        failure=unpack_failure(traceroute.replies),
        hops=[_plain_hop(hop) for hop in _hops(traceroute)],
    )


def _host(reply: PlainReply) -> Reply | None:
    text = (reply.address or "").strip()
    if text in _SILENCES:
        return Reply(name=reply.name) if host_name(reply.name) else None
    # Atlas has real replies from the unspecified address, which other tools print for silence.
    host = Reply(address=text) if text in ("::", "0.0.0.0") else checked_host(text)
    return host and replace(host, name=host_name(reply.name) or host.name)


def _reply(reply: PlainReply, host: Reply) -> Reply:
    fields = asdict(reply)
    fields.update({name: printable(v) for name, v in fields.items() if isinstance(v, str)})
    labels = tuple(MplsLabel(m.label, m.ttl, m.traffic_class) for m in reply.mpls)
    fields.update(address=host.address, name=host.name, mpls=labels)
    return Reply(**fields)


def _hops(traceroute: Traceroute) -> list[Hop]:
    hops = unpack_hops(traceroute.path, traceroute.rtts, traceroute.replies)
    if traceroute.rivals and not traceroute.replies:
        # A record made without replies still knows its runners-up, and they must travel too.
        for hop, rival in zip(hops, traceroute.rivals.split(), strict=False):
            if hop.replies and (host := read_host(rival)):
                hop.replies = [*hop.replies, host]
    return hops


def _plain_hop(hop: Hop) -> PlainHop:
    replies = list(map(_plain_reply, hop.replies))
    figures = {k: v for k, v in asdict(hop.summary or HopStatistics()).items() if v is not None}
    return PlainHop(hop.ttl, hop.address, hop.name, hop.rtt, hop.lost, replies, figures or None)


def _plain_reply(reply: Reply) -> PlainReply:
    plain = PlainReply(**asdict(reply))
    plain.mpls = [PlainLabel(m.label, m.ttl, m.traffic_class) for m in reply.mpls]
    return plain
