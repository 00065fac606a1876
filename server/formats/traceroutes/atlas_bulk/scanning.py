"""The kernel that finds the packets in the JSON text of Atlas results."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from server.formats.traceroutes.replies import LAST_TTL
from server.kernels import lean_kernel

Bytes = NDArray[np.uint8]
Numbers = NDArray[np.int64]

NONE = -1
SLOTS = 1 << 16
"""Of the hash table. It is never more than half full, so that probing stays short."""
MOST_DISTINCT = SLOTS // 2
"""About as many as a batch has packets."""

_QUOTE, _COMMA, _COLON, _POINT, _ZERO, _NINE, _SPACE = b'",:.09 '
_OPEN_LIST, _BACKSLASH, _CLOSE_LIST, _OPEN, _CLOSE = b"[\\]{}"
_HOP, _RESULT, _FROM, _RTT = (int.from_bytes(key) for key in (b"hop", b"result", b"from", b"rtt"))
_MOST_DIGITS = 15
"""Up to here a quotient of two whole numbers is the float that the text stands for."""
_LONGEST_MICROSECONDS = 2_000_000_000
"""Differences of times up to this fit in 32 bits."""
_GOLDEN = 0x61C88647
"""Multiplying by it spreads hashes that lie close together."""
_index = np.uint64
"""An index with no sign spares the test for one that counts from the end."""


class Packets(NamedTuple):
    """The hops of many results. Each `*_ends` has a leading 0."""

    is_plain: NDArray[np.bool_]
    hop_ends: Numbers
    """For each result."""
    ttls: Numbers
    packet_ends: Numbers
    """For each hop."""
    senders: Numbers
    """For each packet, a number in a list of addresses, or `NONE`."""
    traits: Numbers
    """A number in a list of the packets' other members."""
    microseconds: Numbers


class Strings(NamedTuple):
    text: Bytes
    ends: Numbers


class Distinct(NamedTuple):
    """Texts that are each kept once. A new one is written after the last, and then looked up."""

    text: Bytes
    ends: Numbers
    slots: NDArray[np.int32]
    """A hash table of each text's number plus one. Its last item counts the texts."""


@lean_kernel
def scan(results: Strings, out: Packets, senders: Distinct, traits: Distinct) -> None:
    """Read lists of hops, which must be valid JSON."""
    text = results.text
    hops = packets = 0
    for result in range(len(out.is_plain)):
        at = results.ends[result]
        is_plain = text[at] == _OPEN_LIST
        at = _next(text, at + 1) if is_plain else at
        while is_plain and text[at] == _OPEN:
            ttl, lists = NONE, 0
            at = _next(text, at + 1)
            while is_plain and text[at] == _QUOTE:
                key, at = _key(text, at)
                if key == _HOP:
                    thousands, at = _thousandths(text, at)
                    ttl = thousands // 1000 if thousands % 1000 == 0 else NONE
                    at = _next(text, at)
                    continue
                lists += 1
                is_plain = key == _RESULT and text[at] == _OPEN_LIST
                at = _next(text, at + 1) if is_plain else at
                while is_plain and text[at] == _OPEN:
                    out.senders[packets] = out.microseconds[packets] = NONE
                    size = traits.ends[traits.slots[-1]]
                    at = _next(text, at + 1)
                    while text[at] == _QUOTE:
                        key, value = _key(text, at)
                        end = _value_end(text, value)
                        if key == _RTT:
                            out.microseconds[packets], stop = _thousandths(text, value)
                            is_plain &= stop == end
                        elif key == _FROM and text[value] == _QUOTE:
                            stop = senders.ends[senders.slots[-1]]
                            stop = copy(text, value + 1, end - 1, senders.text, stop)
                            out.senders[packets] = _number_of(senders, stop)
                        else:
                            size = copy(text, at, end, traits.text, size) + 1
                            traits.text[size - 1] = _COMMA
                        at = _next(text, end)
                    out.traits[packets] = _number_of(traits, size)
                    is_plain &= max(senders.slots[-1], traits.slots[-1]) < MOST_DISTINCT
                    packets += 1
                    at = _next(text, at + 1)
                is_plain &= text[at] == _CLOSE_LIST
                at = _next(text, at + 1) if is_plain else at
            is_plain &= lists == 1 and 0 <= ttl <= LAST_TTL
            out.ttls[hops] = ttl
            hops += 1
            out.packet_ends[hops] = packets
            at = _next(text, at + 1) if is_plain else at
        out.is_plain[result] = is_plain and text[at] == _CLOSE_LIST
        out.hop_ends[result + 1] = hops


@lean_kernel
def copy(text: Bytes, start: int, stop: int, out: Bytes, at: int) -> int:
    for offset in range(stop - start):
        out[_index(at + offset)] = text[_index(start + offset)]
    return at + stop - start


@lean_kernel
def _number_of(texts: Distinct, stop: int) -> int:
    """Of the text that was just written, which is kept if it is new. 0 once the table is full."""
    text, count = texts.text, texts.slots[-1]
    start, digest = texts.ends[count], 0
    for at in range(start, stop):
        digest = (digest * 257 + int(text[_index(at)])) & 0xFFFFFFFF
    slot = (digest * _GOLDEN >> 24) % SLOTS
    while texts.slots[slot]:
        number = texts.slots[slot] - 1
        known = texts.ends[number]
        differs = texts.ends[number + 1] - known != stop - start
        for offset in range(0 if differs else stop - start):
            differs |= text[_index(known + offset)] != text[_index(start + offset)]
        if not differs:
            return int(number)
        slot = (slot + 1) % SLOTS
    if count == MOST_DISTINCT:
        return 0
    texts.slots[slot] = texts.slots[-1] = count + 1
    texts.ends[count + 1] = stop
    return int(count)


@lean_kernel
def _next(text: Bytes, at: int) -> int:
    while text[_index(at)] <= _SPACE or text[_index(at)] == _COMMA or text[_index(at)] == _COLON:
        at += 1
    return at


@lean_kernel
def _key(text: Bytes, at: int) -> tuple[int, int]:
    """A short key as one number, and where its value starts."""
    key, end = 0, _value_end(text, at)
    for place in range(at + 1, end - 1 if end - at < 10 else 0):
        key = key << 8 | text[_index(place)]
    return key, _next(text, end)


@lean_kernel
def _value_end(text: Bytes, at: int) -> int:
    depth = 0
    while True:
        byte = text[_index(at)]
        if byte == _QUOTE:
            at += 1
            while text[_index(at)] != _QUOTE:
                at += 2 if text[_index(at)] == _BACKSLASH else 1
            if depth == 0:
                return at + 1
        elif byte in (_OPEN, _OPEN_LIST):
            depth += 1
        elif byte in (_CLOSE, _CLOSE_LIST):
            if depth <= 1:
                return at + depth
            depth -= 1
        elif depth == 0 and (byte == _COMMA or byte <= _SPACE):
            return at
        at += 1


@lean_kernel
def _thousandths(text: Bytes, start: int) -> tuple[int, int]:
    """A plain decimal number, and where it ends. Anything else ends where it starts."""
    whole, digits, scale, at = 0, 0, 0, start
    while _ZERO <= text[_index(at)] <= _NINE or text[_index(at)] == _POINT:
        if text[_index(at)] == _POINT:
            scale = 1
        elif digits < _MOST_DIGITS:
            whole, digits, scale = 10 * whole + text[_index(at)] - _ZERO, digits + 1, 10 * scale
        at += 1
    exact = whole / max(scale, 1) * 1000 + 0.5
    # Digits that were left out could decide a time that lies halfway between two microseconds.
    is_unsure = digits == _MOST_DIGITS and abs(exact - np.rint(exact)) < 1e-3
    if at == start or exact > _LONGEST_MICROSECONDS or is_unsure:
        return NONE, start
    return int(exact), at
