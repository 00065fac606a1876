"""Address lookups, prefix tables and the operator's own entries."""

from datetime import datetime
from typing import cast

from strawberry import ID

from server.schema.addresses import (
    AddressInfo,
    Prefix,
    PrefixChanges,
    PrefixConnection,
    PrefixInput,
    PrefixTable,
)
from server.schema.core.context import Info
from server.schema.core.roots import given, mutation, query
from server.schema.core.scalars import ASN
from server.services.addresses import prefixes as service
from server.services.addresses.mapping import lookup as look_up
from server.services.core.access import Scope


@query("GET /lookup")
async def lookup(info: Info, addresses: list[str], at: datetime | None = None) -> list[AddressInfo]:
    """The prefix, origins, exchange and location of each address, in the order asked.

    Args:
        addresses: IPv4 or IPv6 addresses.
        at: Use the prefix tables of this time. By default the latest.
    """
    return cast(list[AddressInfo], await look_up(info.context.runtime, addresses, at))


@query("GET /prefixes")
async def prefixes(
    info: Info,
    at: datetime | None = None,
    own: bool | None = None,
    origin: ASN | None = None,
    within: str | None = None,
    first: int = 100,
    after: str | None = None,
) -> PrefixConnection:
    """The rows of the prefix tables in force, and the operator's own entries.

    Args:
        at: Use the prefix tables of this time. By default the latest.
        own: True for only the operator's entries, false for only the tables' rows.
        origin: Only those that this AS announces.
        within: Only this prefix and those inside it.
    """
    page = await service.list_prefixes(
        info.context.runtime, at=at, own=own, origin=origin, within=within, first=first, after=after
    )
    return cast(PrefixConnection, page)


@query("GET /prefix-tables")
async def prefix_tables(info: Info) -> list[PrefixTable]:
    """The imported prefix tables, oldest first."""
    return cast(list[PrefixTable], await service.list_tables(info.context.runtime))


@mutation("POST /prefixes", scope=Scope.IMPORT, status=201)
async def create_prefix(info: Info, input: PrefixInput) -> Prefix:
    """Add an entry of the operator's own. It holds at all times and lies on top of every table.

    Args:
        input: The prefix and its origins.
    """
    runtime = info.context.runtime
    entry = await service.create_entry(runtime, input.prefix, input.origins, input.description)
    return cast(Prefix, entry)


@mutation("PATCH /prefixes/{prefix:path}", scope=Scope.IMPORT)
async def update_prefix(info: Info, prefix: str, input: PrefixChanges) -> Prefix:
    """Change an entry of the operator's own.

    Args:
        prefix: Its prefix.
        input: The fields to change.
    """
    return cast(Prefix, await service.update_entry(info.context.runtime, prefix, given(input)))


@mutation("DELETE /prefixes/{prefix:path}", status=204)
async def delete_prefix(info: Info, prefix: str) -> bool:
    """Delete an entry of the operator's own. The answer is always true; an unknown one is an error.

    Args:
        prefix: Its prefix.
    """
    await service.delete_entry(info.context.runtime, prefix)
    return True


@mutation("DELETE /prefix-tables/{id}", status=204)
async def delete_prefix_table(info: Info, id: ID) -> bool:
    """Delete an imported prefix table. The answer is always true; an unknown one is an error.

    Args:
        id: Its id.
    """
    await service.delete_table(info.context.runtime, id)
    return True


@mutation("DELETE /locations")
async def delete_locations(info: Info, within: str) -> int:
    """Delete imported locations, and say how many there were.

    Args:
        within: Those of this prefix and of the prefixes inside it.
    """
    return await service.delete_within(info.context.runtime, "location", within)


@mutation("DELETE /ixp-prefixes")
async def delete_ixp_prefixes(info: Info, within: str) -> int:
    """Delete imported peering LANs, and say how many there were.

    Args:
        within: This prefix and those inside it.
    """
    return await service.delete_within(info.context.runtime, "exchange_prefix", within)
