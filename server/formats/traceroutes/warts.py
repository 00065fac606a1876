"""scamper's binary format. Traces are decoded to the shape of its JSON, and read as that."""

import socket
import struct
from collections.abc import Iterator, Sequence
from typing import BinaryIO

from msgspec import Struct

from server.formats.text.code_pages import decode
from server.formats.text.files import BrokenStreamError
from server.formats.traceroutes.runs import BadRecordError, Draft, check_size, printable
from server.formats.traceroutes.scamper import Answer, Extension, Label, Moment, Trace, read_trace
from server.records import Rejected, Skipped

MAGIC = b"\x12\x05"

_HEADER = struct.Struct(">2sHI")
_CYCLE_START, _CYCLE_DEFINITION, _OLD_ADDRESS, _TRACE, _TRACELB = 2, 3, 5, 6, 8
_BOOKKEEPING = range(1, 6)
_FAMILIES = {(1, 4): socket.AF_INET, (2, 16): socket.AF_INET6}
_MPLS = (1, 1)
"""The class and type of the ICMP extension that holds a label stack (RFC 4950)."""
_IS_TCP = 0x20

# The size in bytes of each parameter, in the order of its flag.
_ADDRESS, _SIZED, _STRING = -1, -2, -3
_CYCLE_SIZES = (4, _STRING)
_TRACE_SIZES = (
    *(4, 4, 4, 4, 8, 1, 1, 1, 1, 1, 1, 2, 2, 2, 1, 1, 1, 1, 2, 1, 1, 1, 2, 1, 1),
    *(_ADDRESS, _ADDRESS, 4, 2, _ADDRESS),
)
_HOP_SIZES = (4, 1, 1, 1, 1, 4, 2, 2, 2, 2, 1, 2, 2, 1, 1, 1, _SIZED, _ADDRESS, 8, _STRING)


class WartsTrace(Struct, gc=False):
    line: int
    """The record's position in the file, counted from 1."""
    body: bytes
    monitor: str | None
    old_addresses: Sequence[str]


def warts_records(stream: BinaryIO, max_record: int) -> Iterator[WartsTrace | Rejected | Skipped]:
    monitor = None
    old_addresses: list[str] = []
    for position, kind, body in _frames(stream, max_record):
        if kind == _TRACE:
            yield WartsTrace(position, body, monitor, old_addresses)
        elif kind == _TRACELB:
            yield Rejected(position, "a binary tracelb is not read; convert it with sc_warts2json")
        elif kind in (_CYCLE_START, _CYCLE_DEFINITION):
            monitor = _hostname(body)
        elif kind == _OLD_ADDRESS:
            old_addresses.append(_address_text(body[1:2], body[2:]))
        elif kind not in _BOOKKEEPING:
            yield Skipped()


def read_warts_trace(record: WartsTrace) -> Draft:
    cursor = _Cursor(record.body)

    def address(fields: dict[int, bytes], flag: int, old_flag: int) -> str:
        if flag in fields:
            return fields[flag].decode()
        index = int.from_bytes(fields.get(old_flag, b""))
        if not 0 < index <= len(record.old_addresses):
            raise BadRecordError("the warts trace refers to an address that is not defined")
        return record.old_addresses[index - 1]

    fields = cursor.parameters(_TRACE_SIZES)
    hops = [cursor.parameters(_HOP_SIZES) for _ in range(cursor.number(2))]
    trace = Trace(
        dst=address(fields, 27, 4),
        src=address(fields, 26, 3) if fields.keys() & {26, 3} else None,
        start=_moment(fields.get(5)),
        firsthop=int.from_bytes(fields.get(15, b"\1")),
        hops=[_answer(hop, address(hop, 18, 1)) for hop in hops],
    )
    return read_trace(record.line, trace, record.monitor)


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


def _hostname(cycle: bytes) -> str | None:
    try:
        return printable(decode(_Cursor(cycle[16:]).parameters(_CYCLE_SIZES).get(2, b""))) or None
    except BadRecordError:
        return None


def _answer(fields: dict[int, bytes], address: str) -> Answer:
    number = {flag: int.from_bytes(value) for flag, value in fields.items() if len(value) <= 4}
    flags = number.get(4, 0)
    icmp = None if flags & _IS_TCP else fields.get(7)
    return Answer(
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


def _extensions(data: bytes) -> Iterator[Extension]:
    cursor = _Cursor(data)
    while cursor.at < len(data):
        size, kind = cursor.number(2), tuple(cursor.take(2))
        body = cursor.take(size)
        if kind == _MPLS:
            entries = [int.from_bytes(body[at : at + 4]) for at in range(0, size - 3, 4)]
            yield Extension([Label(e >> 12, e & 0xFF, e >> 9 & 7) for e in entries])


def _moment(value: bytes | None) -> Moment | None:
    return Moment(*struct.unpack(">II", value)) if value else None


def _address_text(kind: bytes, packed: bytes) -> str:
    """Empty for a link-layer address."""
    family = _FAMILIES.get((int.from_bytes(kind), len(packed)))
    return socket.inet_ntop(family, packed) if family else ""


class _Cursor:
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
        return self._address() if size == _ADDRESS else self.take(size)

    def _address(self) -> bytes:
        if size := self.number(1):
            self.addresses.append(_address_text(self.take(1), self.take(size)).encode())
            return self.addresses[-1]
        if (index := self.number(4)) >= len(self.addresses):
            raise BadRecordError("the warts trace refers to an address that is not defined")
        return self.addresses[index]
