"""Loops over the bytes of a capture. They release the interpreter, so a thread can run them."""

import numpy as np
from numpy.typing import NDArray

from server.kernels import kernel

Bytes = NDArray[np.uint8]
Rows = NDArray[np.int64]

LONGEST_RECORD = 1 << 24
"""Bytes. No packet is this long, so such a length means a damaged file."""
PACKET_BLOCKS = (2, 6)
"""The pcapng blocks that hold a packet with its time."""
_FILE_STARTS = tuple(
    int.from_bytes(bytes.fromhex(start), signed=True)
    for start in ("a1b2c3d400020004", "d4c3b2a102000400", "a1b23c4d00020004", "4d3cb2a102000400")
)

ETHERNET, LINUX_COOKED, LINUX_COOKED_2 = 1, 113, 276
_LOOPBACK = (0, 108)
_RAW = (12, 14, 101, 228, 229)
LINK_TYPES = (ETHERNET, LINUX_COOKED, LINUX_COOKED_2, *_LOOPBACK, *_RAW)


@kernel
def _number(data: Bytes, at: int, size: int, big: bool) -> int:
    value = 0
    for place in range(size):
        value = value << 8 | int(data[at + (place if big else size - 1 - place)])
    return value


@kernel
def cut_records(data: Bytes, at: int, big: bool, blocks: bool, found: Rows) -> tuple[int, int]:
    """Walk pcap records, or pcapng packet `blocks`, while they are whole and sound.

    Each fills a row of `found`: its packet's start and size, the two words of its time, and its
    interface. Returns how many did, and where the walk stopped.
    """
    count, head = 0, 28 if blocks else 16
    while count < len(found) and at + head <= len(data):
        times = at + 12 if blocks else at
        size, interface = _number(data, times + 8, 4, big), 0
        length = head + size
        if blocks:
            kind, length = _number(data, at, 4, big), _number(data, at + 4, 4, big)
            if kind not in PACKET_BLOCKS or length < head + size + 4 or length % 4:
                break
            interface = _number(data, at + 8, 4 if kind == 6 else 2, big)
        elif _number(data, at, 8, True) in _FILE_STARTS:
            break
        if length > LONGEST_RECORD or at + length > len(data):
            break
        found[count, 0], found[count, 1], found[count, 4] = at + head, size, interface
        found[count, 2], found[count, 3] = (
            _number(data, times, 4, big),
            _number(data, times + 4, 4, big),
        )
        count, at = count + 1, at + length
    return count, at


@kernel
def _network_start(data: Bytes, at: int, end: int, link: int) -> int:
    """Where the IP header begins, or `end` if the frame holds none."""
    if link in _RAW:
        return at
    if link in _LOOPBACK:
        return at + 4
    kind_at = at + (12 if link == ETHERNET else 14 if link == LINUX_COOKED else 0)
    at = at + 20 if link == LINUX_COOKED_2 else kind_at + 2
    while at + 4 <= end and link in LINK_TYPES:
        kind = _number(data, kind_at, 2, True)
        if kind in (0x0800, 0x86DD):
            return at
        if kind not in (0x8100, 0x88A8, 0x9100):  # VLAN tags
            break
        kind_at, at = at + 2, at + 4
    return end


@kernel
def _transport_start(data: Bytes, at: int, end: int) -> tuple[int, int, int]:
    """The protocol, start and end of what an IP packet carries. A later fragment has protocol 0."""
    if at + 20 <= end and data[at] >> 4 == 4 and data[at] & 15 >= 5:
        length = _number(data, at + 2, 2, True)  # Segmentation offload leaves it 0.
        first = _number(data, at + 6, 2, True) & 0x1FFF == 0
        start = at + 4 * (_number(data, at, 1, True) & 15)
        return (
            _number(data, at + 9, 1, True) * first,
            start,
            min(end, at + length) if length else end,
        )
    if at + 40 > end or data[at] >> 4 != 6:
        return 0, end, end
    protocol, length = _number(data, at + 6, 1, True), _number(data, at + 4, 2, True)
    at, end = at + 40, min(end, at + 40 + length) if length else end
    while protocol in (0, 43, 44, 60) and at + 8 <= end:
        if protocol == 44 and _number(data, at + 2, 2, True) >> 3:
            return 0, end, end
        protocol, at = (
            _number(data, at, 1, True),
            at + 8 + 8 * _number(data, at + 1, 1, True) * (protocol != 44),
        )
    return protocol, at, end


@kernel
def _is_query(data: Bytes, protocol: int, at: int, end: int) -> bool:
    if protocol not in (6, 17) or at + 20 > end or _number(data, at + 2, 2, True) != 53:
        return False
    starts = (at + 8, at + 8)
    if protocol == 6:
        # Over TCP a length comes first, though some clients send it in a segment of its own.
        payload = at + 4 * (_number(data, at + 12, 1, True) >> 4)
        starts = (payload + 2, payload)
    for start in starts:
        # A standard query with one question and no answers.
        if start + 12 <= end and data[start + 2] < 8 and _number(data, start + 4, 4, True) == 65536:
            return True
    return False


@kernel
def find_clients(data: Bytes, packets: Rows, links: Rows, addresses: Bytes) -> NDArray[np.bool_]:
    """Which packets are DNS queries. The source of each goes into its row of `addresses`."""
    queries = np.zeros(len(packets), np.bool_)
    for row in range(len(packets)):
        end = packets[row, 0] + packets[row, 1]
        at = _network_start(data, packets[row, 0], end, links[row])
        protocol, start, end = _transport_start(data, at, end)
        if _is_query(data, protocol, start, end):
            queries[row] = True
            if data[at] >> 4 == 4:
                addresses[row, 10] = addresses[row, 11] = 255
                for byte in range(4):
                    addresses[row, 12 + byte] = data[at + 12 + byte]
            else:
                for byte in range(16):
                    addresses[row, byte] = data[at + 8 + byte]
    return queries
