"""The kernel that elects responders, and writes the form that `replies.py` describes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from server.formats.traceroutes.atlas_bulk.scanning import (
    NONE,
    Bytes,
    Numbers,
    Packets,
    Strings,
    copy,
)
from server.formats.traceroutes.replies import LAST_TTL, MOST_SINGLE_LOSSES
from server.kernels import lean_kernel

MISSPELT = -2
"""A sender that is no address, or is not spelt as it is stored."""
VOTES, LOST, ODD = 1, 2, 4
"""What a packet's other members make of it."""

_SPACE, _STAR = b" *"
_NIL, _FALSE = 0xC0, 0xC2


class Packed(NamedTuple):
    paths: Strings
    rivals: Strings
    replies: Strings
    rtts: NDArray[np.float32]
    rtt_ends: Numbers
    reached: NDArray[np.bool_]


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
            is_odd = kind & LOST != 0 if sender != NONE else packets.microseconds[packet] != NONE
            if is_odd or kind & ODD or sender == MISSPELT:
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
            size = copy(traits.text, traits.ends[part], traits.ends[part + 1], out, size)
            if sender != elected:
                first, last = addresses.ends[sender], addresses.ends[sender + 1]
                size = _put_string(out, size, last - first)
                size = copy(addresses.text, first, last, out, size)
                size = copy(traits.text, traits.ends[part + 1], traits.ends[part + 2], out, size)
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
        at = copy(addresses.text, addresses.ends[number], addresses.ends[number + 1], out, at)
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
