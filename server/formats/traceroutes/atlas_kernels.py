"""The loops over the hops of Atlas results: from their JSON text to the form of `replies.py`.

Both kernels give up on a result that is out of the ordinary, which Python then reads.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from server.formats.traceroutes.replies import LAST_TTL, MOST_SINGLE_LOSSES
from server.kernels import lean_kernel

Bytes = NDArray[np.uint8]
Numbers = NDArray[np.int64]

NONE = -1
MISSPELT = -2
"""A sender that is no address, or is not spelt as it is stored."""
SLOTS = 1 << 16
MOST_DISTINCT = SLOTS // 2
"""About as many as a batch has packets."""
VOTES, LOST, ODD = 1, 2, 4
"""What a packet's other members make of it."""

_QUOTE, _COMMA, _COLON, _POINT, _ZERO, _NINE, _SPACE, _STAR = b'",:.09 *'
_OPEN_LIST, _BACKSLASH, _CLOSE_LIST, _OPEN, _CLOSE = b"[\\]{}"
_HOP, _RESULT, _FROM, _RTT = (int.from_bytes(key) for key in (b"hop", b"result", b"from", b"rtt"))
_MOST_DIGITS = 15
"""Up to here a quotient of two whole numbers is the float that the text stands for."""
_LONGEST_MICROSECONDS = 2_000_000_000
"""Differences of times up to this fit in 32 bits."""
_GOLDEN = 0x61C88647
"""Multiplying by it spreads hashes that lie close together."""
_NIL, _FALSE = 0xC0, 0xC2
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


class Packed(NamedTuple):
    paths: Strings
    rivals: Strings
    replies: Strings
    rtts: NDArray[np.float32]
    rtt_ends: Numbers
    reached: NDArray[np.bool_]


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
                            stop = _copy(text, value + 1, end - 1, senders.text, stop)
                            out.senders[packets] = _number_of(senders, stop)
                        else:
                            size = _copy(text, at, end, traits.text, size) + 1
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
def pack(
    packets: Packets,
    targets: Numbers,
    addresses: Strings,
    kinds: Numbers,
    traits: Strings,
    out: Packed,
) -> None:
    """What `pack_hop` and `pack_path` give.

    Each kind of packet has three `traits`: the whole for the
    hop's responder, and for any other what stands before and after its address.
    """
    path = rival = size = count = 0
    for result in range(len(targets)):
        start, stop = packets.hop_ends[result], packets.hop_ends[result + 1]
        end = _kept_end(packets, kinds, start, stop) if packets.is_plain[result] else NONE
        packets.is_plain[result], out.reached[result] = end != NONE, False
        if end != NONE:
            is_far = packets.ttls[stop - 1] == LAST_TTL and _has_sender(packets, stop - 1)
            kept, first, has_rivals = end - start + is_far, packets.ttls[start], False
            size = _put_array(out.replies.text, size, 3 + kept)
            size = _put_integer(out.replies.text, size, first)
            size = _put_integer(out.replies.text, size, LAST_TTL if is_far else first + kept - 1)
            out.replies.text[size] = _NIL
            size += 1
            for place in range(kept):
                hop = start + place if start + place < end else stop - 1
                elected = _commonest(packets, kinds, hop, NONE)
                second = _commonest(packets, kinds, hop, elected)
                has_rivals |= second != NONE
                path = _put_address(addresses, elected, out.paths.text, path)
                rival = _put_address(addresses, second, out.rivals.text, rival)
                best = NONE
                for packet in range(packets.packet_ends[hop], packets.packet_ends[hop + 1]):
                    sender, time = packets.senders[packet], packets.microseconds[packet]
                    out.reached[result] |= sender == targets[result]
                    is_own = sender == elected != NONE and kinds[packets.traits[packet]] & VOTES
                    if is_own and time != NONE and (best == NONE or time < best):
                        best = time
                out.rtts[count] = np.nan if best == NONE else best / 1000
                base = 0 if best == NONE else int(np.rint(np.float64(out.rtts[count]) * 1000))
                count += 1
                size = _put_hop(
                    packets, kinds, addresses, traits, hop, elected, base, out.replies.text, size
                )
            rival = rival if has_rivals else out.rivals.ends[result]
        out.paths.ends[result + 1], out.rivals.ends[result + 1] = path, rival
        out.replies.ends[result + 1], out.rtt_ends[result + 1] = size, count


@lean_kernel
def _kept_end(packets: Packets, kinds: Numbers, start: int, stop: int) -> int:
    """Where the hops end without the closing silence and hop 255; `NONE` to give up."""
    end = start
    for hop in range(start, stop):
        is_far = packets.ttls[hop] == LAST_TTL
        is_next = packets.ttls[hop] == packets.ttls[start] + hop - start
        if not (hop == stop - 1 if is_far else is_next):
            return NONE
        lost = senders = voters = 0
        for packet in range(packets.packet_ends[hop], packets.packet_ends[hop + 1]):
            kind, sender = kinds[packets.traits[packet]], packets.senders[packet]
            if kind & ODD or sender == MISSPELT or (sender != NONE and kind & LOST):
                return NONE
            lost += kind & LOST != 0
            senders += sender != NONE
            voters += sender != NONE and kind & VOTES != 0
        # Late replies with no other may have to be filed under an earlier hop.
        if lost > MOST_SINGLE_LOSSES or (senders and not voters) or senders > LAST_TTL:
            return NONE
        end = hop + 1 if senders and not is_far else end
    return end if stop > start else NONE


@lean_kernel
def _has_sender(packets: Packets, hop: int) -> bool:
    found = False
    for packet in range(packets.packet_ends[hop], packets.packet_ends[hop + 1]):
        found |= packets.senders[packet] != NONE
    return found


@lean_kernel
def _commonest(packets: Packets, kinds: Numbers, hop: int, other_than: int) -> int:
    """The sender with the most votes, and the first of them on a tie."""
    winner, most, stop = NONE, 0, packets.packet_ends[hop + 1]
    for packet in range(packets.packet_ends[hop], stop):
        sender = packets.senders[packet]
        if sender in (NONE, other_than, winner) or not kinds[packets.traits[packet]] & VOTES:
            continue
        votes = 0
        for later in range(packet, stop):
            votes += packets.senders[later] == sender and kinds[packets.traits[later]] & VOTES != 0
        if votes > most:
            winner, most = sender, votes
    return winner


@lean_kernel
def _put_hop(
    packets: Packets,
    kinds: Numbers,
    addresses: Strings,
    traits: Strings,
    hop: int,
    elected: int,
    base: int,
    out: Bytes,
    start: int,
) -> int:
    size, items, lost = start + 1, 0, 0
    last_sender = last_trait = NONE
    for packet in range(packets.packet_ends[hop], packets.packet_ends[hop + 1]):
        sender, trait = packets.senders[packet], packets.traits[packet]
        if sender == NONE:
            lost += kinds[trait] & LOST != 0
            continue
        if sender != last_sender or trait != last_trait:
            last_sender, last_trait, part = sender, trait, 3 * trait + (sender != elected)
            size = _copy(traits.text, traits.ends[part], traits.ends[part + 1], out, size)
            if sender != elected:
                first, last = addresses.ends[sender], addresses.ends[sender + 1]
                size = _put_string(out, size, last - first)
                size = _copy(addresses.text, first, last, out, size)
                size = _copy(traits.text, traits.ends[part + 1], traits.ends[part + 2], out, size)
            items += 1
        time, out[size] = packets.microseconds[packet], _FALSE
        size = size + 1 if time == NONE else _put_integer(out, size, time - base)
        items += 1
    for _ in range(lost):
        out[size] = _NIL
        size += 1
    if items + lost > 15:  # the array's header takes two bytes more
        for at in range(size - 1, start, -1):
            out[at + 2] = out[at]
        size += 2
    _put_array(out, start, items + lost)
    return size


@lean_kernel
def _put_address(addresses: Strings, number: int, out: Bytes, at: int) -> int:
    if number == NONE:
        out[at] = _STAR
        at += 1
    else:
        at = _copy(addresses.text, addresses.ends[number], addresses.ends[number + 1], out, at)
    out[at] = _SPACE
    return at + 1


@lean_kernel
def _put_array(out: Bytes, at: int, length: int) -> int:
    return _put(out, at, 0x90 + length, 0, 0) if length < 16 else _put(out, at, 0xDC, length, 2)


@lean_kernel
def _put_string(out: Bytes, at: int, length: int) -> int:
    return _put(out, at, 0xA0 + length, 0, 0) if length < 32 else _put(out, at, 0xD9, length, 1)


@lean_kernel
def _put_integer(out: Bytes, at: int, value: int) -> int:
    """In the shortest of MessagePack's forms."""
    if -32 <= value < 128:
        return _put(out, at, value & 0xFF, 0, 0)
    span = value if value > 0 else 2 * ~value
    form = 0 if span < 1 << 8 else 1 if span < 1 << 16 else 2
    return _put(out, at, (0xCC if value > 0 else 0xD0) + form, value, 1 << form)


@lean_kernel
def _put(out: Bytes, at: int, mark: int, value: int, size: int) -> int:
    out[at] = mark
    for place in range(size):
        out[at + size - place] = value >> 8 * place & 0xFF
    return at + size + 1


@lean_kernel
def _copy(text: Bytes, start: int, stop: int, out: Bytes, at: int) -> int:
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
