"""scamper's JSON: `trace` and `tracelb` records, also as M-Lab wraps them."""

from collections.abc import Mapping
from typing import Any

from msgspec import Struct, convert, field

from server.addresses import canonical
from server.formats.traceroutes.atlas import Small
from server.formats.traceroutes.replies import MplsLabel, Reply
from server.formats.traceroutes.runs import (
    BadRecordError,
    DraftRun,
    Heard,
    Run,
    checked_address,
    host_name,
)

_UNREACHABLE_V4 = {0: "N", 1: "H", 2: "P", 3: None, 9: "A", 10: "A", 13: "A"}
_UNREACHABLE_V6 = {0: "N", 1: "A", 2: "h", 3: "H", 4: None}
_TCP_FLAGS = "FSRPAU"


class Moment(Struct):
    sec: int = 0
    usec: int = 0


class ScamperLabel(Struct):
    mpls_label: Small
    mpls_ttl: Small | None = None
    mpls_exp: Small | None = None


class ScamperExtension(Struct):
    mpls_labels: list[ScamperLabel] = []


class ScamperReply(Struct):
    """An item of a trace's `hops`, or of the `replies` to a tracelb probe."""

    addr: str = ""
    name: str | None = None
    probe_ttl: int = 0
    tx: Moment | None = None
    rtt: float | None = None
    reply_ttl: Small | None = None
    ttl: Small | None = None
    reply_size: Small | None = None
    icmp_type: Small | None = None
    icmp_code: Small | None = None
    icmp_q_ttl: Small | None = None
    icmp_q_tos: Small | None = None
    icmp_nhmtu: Small | None = None
    misspelt_nhmtu: Small | None = field(name="icmp_nhmtu:", default=None)
    tcp_flags: Small | None = None
    icmpext: list[ScamperExtension] = []


class FlowProbe(Struct):
    ttl: int
    flowid: int = 0
    attempt: int = 0
    replies: list[ScamperReply] = []


class TracelbLink(Struct):
    addr: str = ""
    probes: list[FlowProbe] = []


class TracelbNode(Struct):
    addr: str = ""
    name: str | None = None
    links: list[list[TracelbLink]] = []


class Trace(Struct):
    dst: str
    src: str | None = None
    monitor: str | None = None
    start: Moment | None = None
    firsthop: int = 1
    errmsg: str | None = None
    hops: list[ScamperReply] | None = None
    nodes: list[TracelbNode] | None = None


def read_record(line: int, record: Mapping[str, Any], monitor: str | None) -> DraftRun:
    return read_trace(line, convert(record, Trace), monitor)


def read_trace(line: int, trace: Trace, monitor: str | None) -> DraftRun:
    """`monitor` is the host name of the cycle that the trace belongs to."""
    heard = _flatten(trace.nodes, trace.firsthop) if trace.nodes else {}
    for answer in trace.hops or ():
        if not answer.probe_ttl:
            raise BadRecordError("a hop of the scamper trace has no probe_ttl")
        _hear(heard.setdefault(answer.probe_ttl, Heard()), answer, answer.addr, answer.name)
    source = canonical(trace.src or "")
    run = Run(
        {},
        trace.monitor or monitor or source,
        trace.dst,
        time=_start(trace),
        probe_address=source,
        failure=trace.errmsg,
    )
    return DraftRun(line, run, heard, max(trace.firsthop, 1))


def _start(trace: Trace) -> float | None:
    """Converters from other tools leave the start at zero, but keep when each packet left."""
    moments = [answer.tx for answer in trace.hops or ()]
    if trace.start and trace.start.sec:
        moments = [trace.start]
    known = [(m.sec * 10**6 + m.usec) for m in moments if m and m.sec]
    return max(-1, min(*known, 10**18)) / 1e6 if known else None


def _flatten(nodes: list[TracelbNode], first_ttl: int) -> dict[int, Heard]:
    """A tracelb is a graph. Every probe of every flow votes at its TTL, as in a plain trace."""
    names = {node.addr: node.name for node in nodes}
    heard = {first_ttl: Heard()}
    _hear(heard[first_ttl], ScamperReply(), nodes[0].addr, nodes[0].name)
    seen = set()
    for link in (link for node in nodes for step in node.links for link in step):
        for probe in link.probes:
            # Where branches join, one probe is listed under each link that leads there.
            if (key := (link.addr, probe.ttl, probe.flowid, probe.attempt)) not in seen:
                seen.add(key)
                hop = heard.setdefault(probe.ttl, Heard())
                hop.lost += not probe.replies
                for answer in probe.replies:
                    _hear(hop, answer, link.addr, names.get(link.addr))
    return heard


def _hear(heard: Heard, answer: ScamperReply, sender: str, name: str | None) -> None:
    if sender in ("", "*"):
        return
    address = checked_address(sender, "the responder")
    flags = answer.tcp_flags
    heard.replies.append(
        Reply(
            address=address,
            name=host_name(name),
            rtt=answer.rtt,
            ttl=answer.ttl if answer.reply_ttl is None else answer.reply_ttl,
            size=answer.reply_size,
            quoted_ttl=None if answer.icmp_q_ttl == 1 else answer.icmp_q_ttl,
            tos=answer.icmp_q_tos or None,
            mpls=tuple(
                MplsLabel(label.mpls_label, label.mpls_ttl, label.mpls_exp)
                for extension in answer.icmpext
                for label in extension.mpls_labels
            ),
            error=_error(address, answer.icmp_type, answer.icmp_code),
            mtu=answer.icmp_nhmtu or answer.misspelt_nhmtu or None,
            tcp_flags="".join(c for bit, c in enumerate(_TCP_FLAGS) if (flags or 0) >> bit & 1)
            or None,
        )
    )


def _error(address: str, kind: int | None, code: int | None) -> str | None:
    """A closed port is how a UDP trace ends well, so it is no error."""
    unreachable, marks = (1, _UNREACHABLE_V6) if ":" in address else (3, _UNREACHABLE_V4)
    return marks.get(code, str(code)) if kind == unreachable and code is not None else None
