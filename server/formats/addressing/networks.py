"""Prefixes and address ranges as tables spell them. Faults raise `ValueError`."""

from collections.abc import Iterator, Sequence
from itertools import repeat
from socket import AF_INET, AF_INET6, inet_ntop, inet_pton

from server.addresses import packed
from server.formats.text.values import quoted
from server.records.addressing import Network, masked

_LENGTHS = {str(length): length for length in range(129)}
_LENGTHS |= {inet_ntop(AF_INET, (2**32 - 2 ** (32 - n)).to_bytes(4)): n for n in range(33)}
_HOST_MASKS = {
    size: [(2 ** (8 * size - n) - 1).to_bytes(size) for n in range(8 * size + 1)]
    for size in (4, 16)
}


def parse_prefix(text: str) -> Network:
    """`192.0.2.0/24`, or a lone address. Bits beyond the length are cleared."""
    address, slash, length = text.partition("/")
    return parse_network(address, length if slash else None)


def parse_network(address: str, length: str | None) -> Network:
    try:
        raw = inet_pton(AF_INET6 if ":" in address else AF_INET, address)
    except (OSError, ValueError):
        raise ValueError(f"{quoted(address)} is not an IP address") from None
    bits = 8 * len(raw)
    number = bits if length is None else _LENGTHS.get(length, 129)
    if number > bits:
        raise ValueError(f"{quoted(length or '')} is not a prefix length from 0 to {bits}")
    return masked(raw, number)


def parse_plain_prefixes(
    cells: Sequence[str], lengths: Sequence[str] | None
) -> tuple[list[bytes], list[int]]:
    """A column of one family with no stray bits, in loops that run in C. Anything else raises."""
    if lengths is None:
        if set(map(str.count, cells, repeat("/"))) != {1}:
            raise ValueError
        parts = "/".join(cells).split("/")
        cells, lengths = parts[0::2], parts[1::2]
    family, size = (AF_INET6, 16) if ":" in cells[0] else (AF_INET, 4)
    try:
        addresses = list(map(inet_pton, repeat(family), cells))
        numbers = list(map(_LENGTHS.__getitem__, lengths))
        hosts = b"".join(map(_HOST_MASKS[size].__getitem__, numbers))
    except (OSError, LookupError):
        raise ValueError from None
    if int.from_bytes(b"".join(addresses)) & int.from_bytes(hosts):
        raise ValueError
    return addresses, numbers


def parse_range(first: str, last: str) -> tuple[Network, ...]:
    """The fewest prefixes that cover two addresses and all between. Either may be an integer."""
    (low, low_size), (high, size) = _numbered(first), _numbered(last)
    if low > high or (low_size != size and not first.isdecimal()):
        raise ValueError(f"{quoted(first)} to {quoted(last)} is not a range of addresses")
    if size == 16 and low >> 32 == high >> 32 == 0xFFFF:  # IPv4 written as ::ffff:a.b.c.d
        low, high, size = low & 0xFFFFFFFF, high & 0xFFFFFFFF, 4
    return tuple(_covering(low, high, size))


def prefix_text(network: Network) -> str:
    raw, length = network
    return f"{inet_ntop(AF_INET if len(raw) == 4 else AF_INET6, raw)}/{length}"


def _numbered(text: str) -> tuple[int, int]:
    if raw := packed(text):
        return int.from_bytes(raw), len(raw)
    if text.isdecimal() and len(text) < 40 and (number := int(text)) < 2**128:
        return number, 4 if number < 2**32 else 16
    raise ValueError(f"{quoted(text)} is not an IP address")


def _covering(low: int, high: int, size: int) -> Iterator[Network]:
    while low <= high:
        host_bits = (high - low + 1).bit_length() - 1
        if low:
            host_bits = min(host_bits, (low & -low).bit_length() - 1)
        yield low.to_bytes(size), 8 * size - host_bits
        low += 1 << host_bits
