"""What is known about blocks of addresses, as readers produce it and the store keeps it."""

from msgspec import Struct

Network = tuple[bytes, int]
"""The first address of a prefix, in 4 or 16 bytes, and its length."""


class Route(Struct, gc=False):
    """One row of a prefix table."""

    networks: tuple[Network, ...]
    """One prefix, or the several that make up a range."""
    origins: tuple[int, ...]
    """Likeliest first. Empty: the space is known not to be routed."""
    peers: int = 0
    """How many BGP peers saw it, where the table says. It orders rival rows."""


class AsName(Struct, gc=False):
    asn: int
    name: str


class ExchangePrefixes(Struct, gc=False):
    """Peering LANs, with the exchange's name or else the PeeringDB LAN that leads to it."""

    networks: tuple[Network, ...]
    name: str | None = None
    lan: int | None = None


class PeeringDbExchange(Struct, gc=False):
    id: int
    name: str


class PeeringDbLan(Struct, gc=False):
    id: int
    exchange: int


class Location(Struct, gc=False, frozen=True):
    latitude: float | None = None
    longitude: float | None = None
    city: str | None = None
    country: str | None = None
    device: str | None = None
    site: str | None = None


class LocatedNetworks(Struct, gc=False):
    networks: tuple[Network, ...]
    location: Location
    own: bool = True
    """From the operator's list and not from a geolocation database."""
