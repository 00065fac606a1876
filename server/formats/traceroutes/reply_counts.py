"""Counts each hop's packets in the packed form of `replies`, without building the replies."""

import numpy as np
from numpy.typing import NDArray

from server.kernels import lean_kernel

Bytes = NDArray[np.uint8]
Ints = NDArray[np.int64]

_MOST = 255


def count_replies(
    replies: Bytes, sizes: Ints, lengths: Ints, rtts: NDArray[np.float32]
) -> tuple[Bytes, Bytes]:
    """The packets sent to each hop and those answered, for runs that lie end to end.

    Run `k` has `sizes[k]` bytes of `replies` and `lengths[k]` hops. One with no bytes sent a packet
    to each hop, which was answered if it has a time.
    """
    sent, answered = np.ones(len(rtts), np.uint8), np.isfinite(rtts).astype(np.uint8)
    _count(replies, sizes, lengths, sent, answered)
    return sent, answered


@lean_kernel
def _count(data: Bytes, sizes: Ints, lengths: Ints, sent: Bytes, answered: Bytes) -> None:
    start = first = 0
    for run in range(len(sizes)):
        if sizes[run]:
            at = _header(data, start)[1]
            for _ in range(3):  # the first TTL, the last, and the failure
                at = _skip(data, at)
            for hop in range(first, first + lengths[run]):
                at, sent[hop], answered[hop] = _hop(data, at)
        start += sizes[run]
        first += lengths[run]


@lean_kernel
def _hop(data: Bytes, at: int) -> tuple[int, int, int]:
    items, at = _header(data, at)
    lost = answered = 0
    counts, summary = True, -1
    for _ in range(items):
        tag = data[at]
        if tag == 0xC0:
            lost += 1
        elif tag == 0xCB:
            lost += _whole_float(data, at + 1)
        elif tag == 0xC4:
            summary = at + 2
        elif 0x90 <= tag <= 0x9F:
            counts = tag < 0x98 or not _is_late_or_duplicate(data, at)
        else:
            answered += counts
        at = _skip(data, at)
    total = min(answered + lost, _MOST)
    if summary >= 0:
        last = summary + 1
        for _ in range(5):
            last = _skip(data, last)
        if data[last] != 0xC0:  # the loss, in thousandths of a per cent
            known = data[summary + 1] != 0xC0
            total = min(_unsigned(data, summary + 1), _MOST) if known else 10
            answered = round(total * max(1 - _unsigned(data, last) / 100_000, 0.0))
    return at, total, min(answered, total)


@lean_kernel
def _is_late_or_duplicate(data: Bytes, at: int) -> bool:
    fields, at = _header(data, at)
    for _ in range(7):
        at = _skip(data, at)
    return bool(data[at] == 0xC3 or (fields > 8 and data[at + 1] == 0xC3))


@lean_kernel
def _number(data: Bytes, at: int, size: int) -> int:
    value = 0
    for place in range(at, at + size):
        value = value << 8 | int(data[place])
    return value


@lean_kernel
def _unsigned(data: Bytes, at: int) -> int:
    tag = _number(data, at, 1)
    return _number(data, at + 1, 1 << tag - 0xCC) if 0xCC <= tag <= 0xCE else tag & 0x7F


@lean_kernel
def _whole_float(data: Bytes, at: int) -> int:
    """A float64 that holds a count from 1 up."""
    exponent = (_number(data, at, 2) >> 4) - 1023
    return _MOST if exponent > 7 else (_number(data, at + 1, 2) & 0xFFF | 0x1000) >> 12 - exponent


@lean_kernel
def _header(data: Bytes, at: int) -> tuple[int, int]:
    """An array's length, and where its first item is."""
    tag = _number(data, at, 1)
    if tag <= 0x9F:
        return tag & 0x0F, at + 1
    size = 2 if tag == 0xDC else 4
    return _number(data, at + 1, size), at + 1 + size


@lean_kernel
def _skip(data: Bytes, at: int) -> int:
    """Where the MessagePack value at `at` ends. Maps and extensions do not occur."""
    pending = 1
    while pending:
        pending -= 1
        tag = _number(data, at, 1)
        if tag < 0x80 or tag >= 0xE0 or 0xC0 <= tag <= 0xC3:
            at += 1
        elif tag <= 0x9F or tag in (0xDC, 0xDD):
            items, at = _header(data, at)
            pending += items
        elif tag <= 0xBF:
            at += 1 + (tag & 0x1F)
        elif 0xCA <= tag <= 0xD3:
            at += 1 + (1 << (tag & 3))
        else:
            size = 1 << tag - (0xC4 if tag <= 0xC6 else 0xD9)
            at += 1 + size + _number(data, at + 1, size)
    return at
