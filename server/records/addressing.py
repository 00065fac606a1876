"""What is known about blocks of addresses, as readers produce it and the store keeps it."""

from msgspec import Struct

Network = tuple[bytes, int]
"""The first address of a prefix, in 4 or 16 bytes, and its length."""


def masked(address: bytes, length: int) -> Network:
    """The prefix of this length that holds `address`."""
    host_bits = 8 * len(address) - length
    return (int.from_bytes(address) >> host_bits << host_bits).to_bytes(len(address)), length


class AnnouncedPrefix(Struct, gc=False):
    """One row of a prefix table."""

    networks: tuple[Network, ...]
    """One prefix, or the several that make up a range."""
    origins: tuple[int, ...]
    """Likeliest first. Empty: the space is known not to be routed."""
    peers: int = 0
    """How many BGP peers saw it, where the table says. It orders rival rows."""


class RouteColumns(Struct, gc=False):
    """Many rows of one family, each of one prefix. A million objects take seconds to make."""

    addresses: list[bytes]
    lengths: list[int]
    origins: list[tuple[int, ...]]
    peers: list[int]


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

    def completed_by(self, wider: "Location") -> "Location":
        """Fill the gaps from a shorter prefix. A place is never pieced together from two."""
        agrees = all(
            mine in (None, theirs)
            for mine, theirs in ((self.city, wider.city), (self.country, wider.country))
        )
        place = wider if self.latitude is None and agrees else self
        return Location(
            *(place.latitude, place.longitude, place.city, place.country),
            device=self.device or wider.device,
            site=self.site or wider.site,
        )


class LocatedNetworks(Struct, gc=False):
    networks: tuple[Network, ...]
    location: Location
    own: bool = True
    """From the operator's list and not from a geolocation database."""
