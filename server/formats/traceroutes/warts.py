"""scamper's binary format. Traces are decoded to the shape of its JSON, and read as that."""

import socket
import struct
from collections.abc import Iterator, Mapping, Sequence
from typing import BinaryIO

from msgspec import Struct

from server.formats.text.code_pages import decode
from server.formats.text.files import BrokenStreamError
from server.formats.traceroutes.replies import LAST_TTL
from server.formats.traceroutes.runs import BadRecordError, DraftRun, check_size, printable
from server.formats.traceroutes.scamper import (
    FlowProbe,
    Moment,
    ScamperExtension,
    ScamperLabel,
    ScamperReply,
    Trace,
    TracelbLink,
    TracelbNode,
    read_trace,
)
from server.records import Skipped

MAGIC = b"\x12\x05"

_HEADER = struct.Struct(">2sHI")
_LIST, _CYCLE_START, _CYCLE_DEFINITION, _OLD_ADDRESS, _TRACE, _TRACELB = 1, 2, 3, 5, 6, 8
_BOOKKEEPING = range(1, 6)
_FAMILIES = {(1, 4): socket.AF_INET, (2, 16): socket.AF_INET6}
_MPLS = (1, 1)
"""The class and type of the ICMP extension that holds a label stack (RFC 4950)."""
_MOST_LISTS = 100
_IS_TCP = 0x20

# The size in bytes of each parameter, in the order of its flag.
_ADDRESS, _SIZED, _STRING, _LONE_ADDRESS = -1, -2, -3, -4
"""A lone address is not numbered for later reference, as the others are."""
_LIST_SIZES = (_STRING, _STRING)
_CYCLE_SIZES = (4, _STRING)
_TRACE_SIZES = (
    *(4, 4, 4, 4, 8, 1, 1, 1, 1, 1, 1, 2, 2, 2, 1, 1, 1, 1, 2, 1, 1, 1, 2, 1, 1),
    *(_ADDRESS, _ADDRESS, 4, 2, _LONE_ADDRESS, 1, 4, 1, _STRING),
)
_HOP_SIZES = (4, 1, 1, 1, 1, 4, 2, 2, 2, 2, 1, 2, 2, 1, 1, 1, _SIZED, _ADDRESS, 8, _STRING)
_TRACELB_SIZES = (4, 4, 4, 4, 8, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 2, 2, 4, 4, 1, _ADDRESS, _ADDRESS)
_NODE_SIZES = (4, 1, 2, 1, _ADDRESS, _STRING)
_LINK_SIZES = (2, 2, 1)
_PROBE_SET_SIZES = (2,)
_PROBE_SIZES = (8, 2, 1, 1, 2)
_REPLY_SIZES = (8, 2, 1, 1, 2, 1, _SIZED, 1, 1, 4, _ADDRESS)

_Fields = dict[int, bytes]


class WartsTrace(Struct, gc=False):
    line: int
    """The record's position in the file, counted from 1."""
    kind: int
    body: bytes
    monitors: Mapping[int, str | None]
    """The monitor that each list names, by the list's number."""
    cycle_host: str | None
    old_addresses: Sequence[str]

    def address(self, fields: _Fields, flag: int, old_flag: int) -> str:
        if flag in fields:
            return fields[flag].decode()
        if not 0 < (index := _number(fields, old_flag)) <= len(self.old_addresses):
            raise BadRecordError("the warts trace refers to an address that is not defined")
        return self.old_addresses[index - 1]


def warts_records(stream: BinaryIO, max_record: int) -> Iterator[WartsTrace | Skipped]:
    host = None
    monitors: dict[int, str | None] = {}
    old_addresses: list[str] = []
    for position, kind, body in _frames(stream, max_record):
        if kind in (_TRACE, _TRACELB):
            yield WartsTrace(position, kind, body, monitors, host, old_addresses)
        elif kind == _LIST:
            # Files that were joined number their lists anew, so earlier traces keep their own.
            parameters = body[8:].partition(b"\0")[2]
            monitors = dict(list(monitors.items())[-_MOST_LISTS:])
            monitors[int.from_bytes(body[:4])] = _second_text(parameters, _LIST_SIZES)
        elif kind in (_CYCLE_START, _CYCLE_DEFINITION):
            host = _second_text(body[16:], _CYCLE_SIZES)
        elif kind == _OLD_ADDRESS:
            old_addresses.append(_address_text(body[1:2], body[2:]))
        elif kind not in _BOOKKEEPING:
            yield Skipped()


def read_warts_trace(record: WartsTrace) -> DraftRun:
    cursor = _WartsCursor(record.body)
    if record.kind == _TRACE:
        fields = cursor.parameters(_TRACE_SIZES)
        trace = _trace(record, fields, source=26, first_hop=15)
        hops = [cursor.parameters(_HOP_SIZES) for _ in range(cursor.number(2))]
        # Probes that were already under way when the trace stopped are no part of it.
        last = _number(fields, 33) or LAST_TTL
        answers = (_answer(hop, record.address(hop, 18, 1)) for hop in hops)
        trace.hops = [answer for answer in answers if trace.firsthop <= answer.probe_ttl <= last]
        trace.errmsg = decode(fields[34]) if 34 in fields else None
    else:
        fields = cursor.parameters(_TRACELB_SIZES)
        trace = _trace(record, fields, source=21, first_hop=10)
        trace.nodes = _nodes(record, cursor, _number(fields, 16), _number(fields, 17))
    return read_trace(record.line, trace, record.cycle_host)


def _trace(record: WartsTrace, fields: _Fields, source: int, first_hop: int) -> Trace:
    """`source` and `first_hop` are flags. That of the destination follows the source's."""
    return Trace(
        dst=record.address(fields, source + 1, 4),
        src=record.address(fields, source, 3) if fields.keys() & {source, 3} else None,
        monitor=record.monitors.get(_number(fields, 1)),
        start=_moment(fields.get(5)),
        firsthop=_number(fields, first_hop) or 1,
    )


def _nodes(
    record: WartsTrace, cursor: "_WartsCursor", node_count: int, link_count: int
) -> list[TracelbNode]:
    """As in the JSON, a node that no link leaves shows only as the end of one."""
    nodes = []
    for _ in range(node_count):
        fields = cursor.parameters(_NODE_SIZES)
        address = record.address(fields, 5, 1) if fields.keys() & {5, 1} else "*"
        nodes.append(TracelbNode(address, decode(fields[6]) if 6 in fields else None))
    for _ in range(link_count):
        link = cursor.parameters(_LINK_SIZES)
        if _number(link, 1) >= len(nodes):
            raise BadRecordError("the warts trace refers to a node that is not defined")
        for _ in range(_number(link, 3)):
            probes = _number(cursor.parameters(_PROBE_SET_SIZES), 1)
            step = [link for _ in range(probes) for link in _probe(record, cursor)]
            nodes[_number(link, 1)].links.append(step)
    return [node for node in nodes if node.links]


def _probe(record: WartsTrace, cursor: "_WartsCursor") -> list[TracelbLink]:
    """One for each reply, since the JSON leaves out the probes that nothing answered."""
    probe, links = cursor.parameters(_PROBE_SIZES), []
    for _ in range(_number(probe, 5)):
        reply = cursor.parameters(_REPLY_SIZES)
        sent, received = _moment(probe.get(1)), _moment(reply.get(1))
        icmp = reply.get(5)
        answer = ScamperReply(
            ttl=_number(reply, 3) if 3 in reply else None,
            icmp_type=icmp[0] if icmp else None,
            icmp_code=icmp[1] if icmp else None,
            icmp_q_ttl=_number(reply, 8) if 8 in reply else None,
            icmp_q_tos=_number(reply, 9),
            tcp_flags=_number(reply, 6),
            icmpext=list(_extensions(reply.get(7, b""))),
        )
        if sent and received:
            answer.rtt = ((received.sec - sent.sec) * 10**6 + received.usec - sent.usec) / 1000
        flow = FlowProbe(_number(probe, 3), _number(probe, 2), _number(probe, 4), [answer])
        links.append(TracelbLink(record.address(reply, 11, 10), [flow]))
    return links


def _number(fields: _Fields, flag: int) -> int:
    return int.from_bytes(fields.get(flag, b""))


def _frames(stream: BinaryIO, max_record: int) -> Iterator[tuple[int, int, bytes]]:
    position = 0
    while header := stream.read(_HEADER.size).lstrip(b"\n"):  # An archive's members are joined so.
        position += 1
        header += stream.read(_HEADER.size - len(header))
        magic, kind, size = _HEADER.unpack(header.ljust(_HEADER.size, b"\0"))
        if magic == MAGIC:
            check_size(size, max_record, position)
        if magic != MAGIC or len(header + (body := stream.read(size))) < _HEADER.size + size:
            raise BrokenStreamError(
                f"The warts file is cut off or corrupt at record {position}. Fetch it again."
            )
        yield position, kind, body


def _second_text(parameters: bytes, sizes: Sequence[int]) -> str | None:
    """A list's monitor, or a cycle's host."""
    try:
        return printable(decode(_WartsCursor(parameters).parameters(sizes).get(2, b""))) or None
    except BadRecordError:
        return None


def _answer(fields: dict[int, bytes], address: str) -> ScamperReply:
    number = {flag: int.from_bytes(value) for flag, value in fields.items() if len(value) <= 4}
    flags = number.get(4, 0)
    icmp = None if flags & _IS_TCP else fields.get(7)
    return ScamperReply(
        addr=address,
        name=decode(fields[20]) if 20 in fields else None,
        probe_ttl=number.get(2, 0),
        tx=_moment(fields.get(19)),
        rtt=number[6] / 1000 if 6 in number else None,
        reply_ttl=number.get(3),
        reply_size=number.get(9),
        icmp_type=icmp[0] if icmp else None,
        icmp_code=icmp[1] if icmp else None,
        icmp_q_ttl=number.get(14),
        icmp_q_tos=number.get(16),
        icmp_nhmtu=number.get(12),
        tcp_flags=number.get(15),
        icmpext=list(_extensions(fields.get(17, b""))),
    )


def _extensions(data: bytes) -> Iterator[ScamperExtension]:
    cursor = _WartsCursor(data)
    while cursor.at < len(data):
        size, kind = cursor.number(2), tuple(cursor.take(2))
        body = cursor.take(size)
        if kind == _MPLS:
            entries = [int.from_bytes(body[at : at + 4]) for at in range(0, size - 3, 4)]
            yield ScamperExtension([ScamperLabel(e >> 12, e & 0xFF, e >> 9 & 7) for e in entries])


def _moment(value: bytes | None) -> Moment | None:
    return Moment(*struct.unpack(">II", value)) if value else None


def _address_text(kind: bytes, packed: bytes) -> str:
    """Empty for a link-layer address."""
    family = _FAMILIES.get((int.from_bytes(kind), len(packed)))
    return socket.inet_ntop(family, packed) if family else ""


class _WartsCursor:
    def __init__(self, data: bytes) -> None:
        self.data = data
        self.at = 0
        self.addresses: list[bytes] = []

    def take(self, size: int) -> bytes:
        if not 0 <= size <= len(self.data) - self.at:
            raise BadRecordError("the warts record is shorter than its contents claim")
        self.at += size
        return self.data[self.at - size : self.at]

    def number(self, size: int) -> int:
        return int.from_bytes(self.take(size))

    def parameters(self, sizes: Sequence[int]) -> dict[int, bytes]:
        """The parameters that are present, by the number of their flag."""
        flags, first = [], 1
        while True:
            byte = self.number(1)
            flags += [first + bit for bit in range(7) if byte >> bit & 1]
            first += 7
            if byte < 0x80:
                break
        if not flags:
            return {}
        end = self.number(2) + self.at
        values = {flag: self._value(sizes[flag - 1]) for flag in flags if flag <= len(sizes)}
        self.take(end - self.at)
        return values

    def _value(self, size: int) -> bytes:
        if size == _SIZED:
            return self.take(self.number(2))
        if size == _STRING:
            return self.take(self.data.find(b"\0", self.at) + 1 - self.at)[:-1]
        if size == _LONE_ADDRESS:
            return self.take(self.number(1) + 1)
        return self._address() if size == _ADDRESS else self.take(size)

    def _address(self) -> bytes:
        if size := self.number(1):
            self.addresses.append(_address_text(self.take(1), self.take(size)).encode())
            return self.addresses[-1]
        if (index := self.number(4)) >= len(self.addresses):
            raise BadRecordError("the warts trace refers to an address that is not defined")
        return self.addresses[index]
