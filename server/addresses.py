"""One spelling for each IP address, and which addresses mean something only locally."""

import socket
from functools import lru_cache
from ipaddress import ip_network

# Documentation ranges are absent on purpose: labs and examples use them as if they were public.
LOCAL_NETWORKS = tuple(
    ip_network(prefix)
    for prefix in (
        "0.0.0.0/8",
        "10.0.0.0/8",
        "100.64.0.0/10",
        "127.0.0.0/8",
        "169.254.0.0/16",
        "172.16.0.0/12",
        "192.0.0.0/24",
        "192.168.0.0/16",
        "224.0.0.0/3",
        "::/127",
        "fc00::/7",
        "fe80::/9",
        "ff00::/8",
    )
)
_LOCAL_RANGES = {
    size: [
        (network.network_address.packed, network.broadcast_address.packed)
        for network in LOCAL_NETWORKS
        if network.max_prefixlen == 8 * size
    ]
    for size in (4, 16)
}
_MAPPED_IPV4 = bytes(10) + b"\xff\xff"
_NAT64 = ip_network("64:ff9b::/96").network_address.packed[:12]


def packed(text: str) -> bytes | None:
    """The 4 or 16 bytes of an address, or None if `text` is not one."""
    try:
        if ":" not in text:
            return socket.inet_pton(socket.AF_INET, text)
        return socket.inet_pton(socket.AF_INET6, text.partition("%")[0]).removeprefix(_MAPPED_IPV4)
    except (OSError, ValueError):
        return None


def routed(text: str) -> bytes:
    """The bytes by which a hop is mapped to its network; empty if `text` is no address.

    Behind a NAT64 gateway, IPv4 routers appear inside the well-known prefix of RFC 6052.
    """
    return (packed(text) or b"").removeprefix(_NAT64)


@lru_cache(maxsize=1 << 17)
def canonical(text: str) -> str | None:
    """The usual spelling of an address (RFC 5952), or None if `text` is not one."""
    raw = packed(text.strip())
    if raw is None:
        return None
    return socket.inet_ntop(socket.AF_INET if len(raw) == 4 else socket.AF_INET6, raw)


@lru_cache(maxsize=1 << 17)
def is_local(hop: str) -> bool:
    """Whether two probes that both report this hop may have met different routers.

    That holds for private and reserved space, and for a bare name such as `_gateway`.
    """
    raw = routed(hop)
    if not raw:
        return "." not in hop.rstrip(".") or hop.endswith((".lan", ".local", ".home", ".box"))
    return any(first <= raw <= last for first, last in _LOCAL_RANGES[len(raw)])
