"""Addresses, prefixes and what is known about them."""

from datetime import datetime
from typing import cast

import strawberry
from strawberry import Maybe

from server.schema.core.context import Info
from server.schema.core.paging import Connection
from server.schema.core.scalars import ASN
from server.services.addresses import mapping as addresses


@strawberry.type
class AddressLocation:
    """Where an address is, and what the operator calls its router."""

    latitude: float | None
    """Degrees north."""
    longitude: float | None
    """Degrees east."""
    city: str | None
    """The city."""
    country: str | None
    """The ISO 3166 code of the country."""
    device: str | None
    """The operator's own id of the router."""
    site: str | None
    """The operator's own id of the site."""


@strawberry.type
class AddressInfo:
    """What an address maps to."""

    address: str
    """In its canonical spelling."""
    prefix: str | None
    """The longest prefix that holds it; an own entry comes before any table's."""
    origins: list[ASN]
    """The ASes that announce that prefix, likeliest first. Empty when none is known."""
    own: bool
    """The prefix is one of the operator's own entries."""
    ixp: str | None
    """The exchange on whose peering LAN it lies. A hop there is not counted in its origin's AS."""
    local: bool
    """It is private or reserved, so only an own entry can map it."""

    @strawberry.field
    @staticmethod
    async def as_name(found: strawberry.Parent[addresses.AddressInfo], info: Info) -> str | None:
        """The name of the first origin."""
        return await info.context.load(addresses.as_names, next(iter(found.origins), 0))

    @strawberry.field
    @staticmethod
    async def location(
        found: strawberry.Parent[addresses.AddressInfo], info: Info
    ) -> AddressLocation | None:
        """Where it is, if a location has been imported for it."""
        return cast(AddressLocation, await info.context.load(addresses.locations, found.address))


@strawberry.type
class Prefix:
    """A row of a prefix table, or one of the operator's own entries."""

    prefix: str
    """Such as 192.0.2.0/24."""
    origins: list[ASN]
    """Likeliest first. Empty: its addresses map to no AS."""
    own: bool
    """The operator made this entry, so it lies on top of every table."""
    description: str | None
    """The operator's note on an own entry."""


@strawberry.type
class PrefixConnection(Connection):
    """A page of prefixes."""

    nodes: list[Prefix]
    """In address order, IPv4 first."""


@strawberry.type
class PrefixTable:
    """A dated snapshot of the prefixes of one address family."""

    id: strawberry.ID
    """Its id."""
    family: int
    """4 or 6."""
    valid_from: datetime
    """It maps hops from this time until the next snapshot. The earliest also maps older ones."""
    prefix_count: int
    """How many prefixes it has."""


@strawberry.input
class PrefixInput:
    """A new entry of the operator's own."""

    prefix: str
    """Such as 10.0.0.0/8. Private space is allowed."""
    origins: list[ASN]
    """Likeliest first. An empty list makes the prefix map to no AS."""
    description: str | None = None
    """Free text."""


@strawberry.input
class PrefixChanges:
    """What to change in an own entry. An absent field stays as it is, and null clears it."""

    origins: Maybe[list[ASN] | None]
    """Likeliest first."""
    description: Maybe[str | None]
    """Free text."""
