"""DNS queries from pcap and pcapng files, a few megabytes at a time."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO, NamedTuple

import numpy as np

from server.errors import BadInputError
from server.formats.anycast import packets
from server.formats.anycast.clients import BY_ADDRESS, anonymise
from server.formats.text.files import BrokenStreamError
from server.records import LATEST_TIME, Rejected
from server.records.anycast import (
    OBSERVATION,
    SECOND,
    AnycastServer,
    ObservationBatch,
    Privacy,
    ServerKind,
)

_CHUNK = 8 << 20
"""Bytes read at once: many packets for each call of a kernel, in little memory."""
_MOST_PACKETS = 1 << 17
"""Found in one call, which is a chunk of 64-byte records."""
_SECTION, _INTERFACE, _UNTIMED_PACKET = 0x0A0D0D0A, 1, 3
_RESOLUTION_OPTION, _OFFSET_OPTION = 9, 14
_PCAP_TICKS = {0xA1B2C3D4: 10**6, 0xA1B23C4D: 10**9}
_VERSIONS = (b"\2\0\4\0", b"\0\2\0\4")


class _Interface(NamedTuple):
    link: int
    ticks: int = 10**6
    """In a second."""
    offset: int = 0


@dataclass
class _CaptureCursor:
    """A place in a capture, and what its headers have said so far."""

    stream: BinaryIO
    interfaces: list[_Interface]
    data: bytes = b""
    at: int = 0
    passed: int = 0
    """The bytes of the file before `data`."""
    packets: int = 0
    order: str = "<"
    in_blocks: bool = False

    def has(self, size: int) -> bool:
        """Read on until that many bytes lie ahead, if the file has them."""
        if self.at + size > len(self.data):
            self.data = self.data[self.at :] + self.stream.read(max(size, _CHUNK))
            self.passed, self.at = self.passed + self.at, 0
        return self.at + size <= len(self.data)

    def need(self, size: int) -> None:
        if size > packets.LONGEST_RECORD:
            raise self.broken("is corrupt")
        if not self.has(size):
            raise self.broken("is cut off")

    def numbers(self, layout: str, offset: int = 0) -> tuple[int, ...]:
        self.need(offset + struct.calcsize("<" + layout))
        return struct.unpack_from(self.order + layout, self.data, self.at + offset)

    def broken(self, fault: str) -> BrokenStreamError:
        return BrokenStreamError(
            f"The capture {fault} at byte {self.passed + self.at:,}, in packet "
            f"{self.packets + 1:,}. Copy it again, or keep the earlier packets with keepReadable."
        )


def read_capture(stream: BinaryIO, instance: str, privacy: Privacy) -> Iterator[ObservationBatch]:
    """Every packet is a record. One that is no DNS query to port 53 is skipped."""
    cursor, servers = _CaptureCursor(stream, []), [AnycastServer(ServerKind.INSTANCE, instance)]
    found = np.empty((_MOST_PACKETS, 5), np.int64)
    while cursor.has(1):
        if _read_heading(cursor):
            continue
        data = np.frombuffer(cursor.data, np.uint8)
        count, stop = packets.cut_records(
            data, cursor.at, cursor.order == ">", cursor.in_blocks, found
        )
        if not count or found[:count, 4].max() >= len(cursor.interfaces):
            raise cursor.broken("is corrupt")
        yield _batch(cursor, data, found[:count], servers, privacy)
        cursor.at, cursor.packets = stop, cursor.packets + count


def _read_heading(cursor: _CaptureCursor) -> bool:
    """Read what lies ahead, unless it is a packet: then only make sure that all of it is there."""
    cursor.need(8)
    start = cursor.data[cursor.at : cursor.at + 4]
    for order, magic in (("<", int.from_bytes(start, "little")), (">", int.from_bytes(start))):
        # It can recur, as an archive's files follow one another. The version tells it from a time.
        if magic in _PCAP_TICKS and cursor.data.startswith(_VERSIONS, cursor.at + 4):
            cursor.order, cursor.in_blocks = order, False
            cursor.interfaces = [
                _Interface(cursor.numbers("I", 20)[0] & 0xFFFF, _PCAP_TICKS[magic])
            ]
            if cursor.interfaces[0].link not in packets.LINK_TYPES:
                raise BadInputError(
                    f"The capture has link type {cursor.interfaces[0].link}. "
                    "Capture on an Ethernet, raw IP, loopback or `any` interface."
                )
            cursor.at += 24
            return True
    if int.from_bytes(start) == _SECTION:
        cursor.need(12)
        cursor.order = ">" if cursor.data[cursor.at + 8] == 0x1A else "<"
        cursor.in_blocks, cursor.interfaces = True, []
    if not cursor.in_blocks:
        cursor.need(16 + cursor.numbers("I", 8)[0])
        return False
    kind, length = cursor.numbers("II")
    if length < 12 or length % 4:
        raise cursor.broken("is corrupt")
    cursor.need(length)
    if kind in packets.PACKET_BLOCKS:
        return False
    if kind == _UNTIMED_PACKET:
        raise BadInputError("The capture's packets have no times. Capture again with timestamps.")
    if kind == _INTERFACE:
        cursor.interfaces.append(_read_interface(cursor, length))
    cursor.at += length
    return True


def _read_interface(cursor: _CaptureCursor, length: int) -> _Interface:
    interface, at = _Interface(cursor.numbers("H", 8)[0]), 16
    while at + 8 < length:
        code, size = cursor.numbers("HH", at)
        if code == _RESOLUTION_OPTION:
            binary, power = divmod(cursor.numbers("B", at + 4)[0], 128)
            interface = interface._replace(ticks=(2 if binary else 10) ** power)
        elif code == _OFFSET_OPTION:
            interface = interface._replace(offset=cursor.numbers("q", at + 4)[0])
        at += 4 + (size + 3) // 4 * 4
    if interface.ticks >= 2**63 or abs(interface.offset) > LATEST_TIME:
        raise cursor.broken("is corrupt")
    return interface


def _batch(
    cursor: _CaptureCursor,
    data: packets.Bytes,
    found: packets.Rows,
    servers: list[AnycastServer],
    privacy: Privacy,
) -> ObservationBatch:
    links, ticks, offsets = np.array(cursor.interfaces)[found[:, 4]].T.copy()
    addresses = np.zeros((len(found), 16), np.uint8)
    queries = packets.find_clients(data, found, links, addresses)
    seconds, parts = found[:, 2], found[:, 3]
    if cursor.in_blocks:
        seconds, parts = np.divmod(seconds << 32 | parts, ticks)
    sound = (seconds + offsets >= 0) & (seconds + offsets < LATEST_TIME) & (parts < ticks)
    times = (seconds + offsets) * SECOND + (parts * float(SECOND) / ticks).astype(np.int64)

    kept = queries & sound
    rows = np.zeros(kept.sum(), OBSERVATION)
    rows["time"], rows["client"], rows["queries"], rows["records"] = times[kept], BY_ADDRESS, 1, 1
    rows["high"], rows["low"] = addresses[kept].view(">u8").T
    anonymise(rows, privacy)
    rejected = [
        Rejected(cursor.packets + place + 1, "the packet's time is not from 1970 to 2099")
        for place in np.flatnonzero(queries & ~sound).tolist()
    ]
    return ObservationBatch(rows, servers, True, int((~queries).sum()), rejected, captured=True)
