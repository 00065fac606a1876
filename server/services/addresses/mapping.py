"""Maps addresses to ASes and exchanges. Whoever changes the data bumps the `addresses` version."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from server.addresses import canonical, is_local
from server.engine.address_map import AddressMap, Overlay, Snapshot
from server.errors import BadInputError
from server.formats.addressing.networks import prefix_text
from server.formats.text.values import quoted
from server.records.addressing import Location
from server.services.core.compute.executor import in_thread
from server.services.core.runtime import Runtime
from server.store import address_facts, prefixes
from server.store.prefixes import PrefixTableInfo

__all__ = [
    "AddressInfo",
    "AddressMap",
    "address_map",
    "as_names",
    "asns_at",
    "locations",
    "lookup",
    "own_address_map",
    "tables_at",
]


@dataclass(frozen=True)
class AddressInfo:
    address: str
    prefix: str | None
    origins: Sequence[int]
    own: bool
    ixp: str | None
    local: bool


@dataclass(frozen=True)
class _Catalogue:
    families: tuple[list[PrefixTableInfo], ...]
    """The snapshots of each family that has any, oldest first."""
    own: Overlay[list[int]]
    exchanges: Overlay[str]

    def in_force(self, at: datetime | None) -> tuple[PrefixTableInfo, ...]:
        """For each family the latest snapshot not after `at`, else the earliest."""
        if at is None:
            return tuple(tables[-1] for tables in self.families)
        return tuple(
            tables[max(bisect_right(tables, at, key=lambda table: table.valid_from) - 1, 0)]
            for tables in self.families
        )


async def address_map(runtime: Runtime, at: datetime | None) -> AddressMap:
    """The mapping as it stood at a time; None means the latest."""
    catalogue = await _catalogue(runtime)
    return await _map_of(runtime, catalogue, catalogue.in_force(at))


async def own_address_map(runtime: Runtime) -> AddressMap:
    """Without the prefix tables, so small enough to send to a worker. They map no local address."""
    return await _map_of(runtime, await _catalogue(runtime), ())


async def tables_at(runtime: Runtime, at: datetime | None) -> tuple[PrefixTableInfo, ...]:
    return (await _catalogue(runtime)).in_force(at)


async def asns_at(runtime: Runtime, sightings: Sequence[tuple[str, datetime | None]]) -> list[int]:
    """The first origin, or 0, that each address had at its own time; None means the latest."""
    catalogue = await _catalogue(runtime)
    tables = {at: catalogue.in_force(at) for at in {at for _, at in sightings}}
    groups: defaultdict[tuple[PrefixTableInfo, ...], list[int]] = defaultdict(list)
    for place, (_, at) in enumerate(sightings):
        groups[tables[at]].append(place)
    asns = [0] * len(sightings)
    for in_force, places in groups.items():
        mapping = await _map_of(runtime, catalogue, in_force)
        found = mapping.asns([sightings[place][0] for place in places])
        for place, asn in zip(places, found.tolist(), strict=True):
            asns[place] = asn
    return asns


async def as_names(runtime: Runtime, asns: Sequence[int]) -> dict[int, str]:
    wanted = tuple(map(int, asns))

    async def load() -> dict[int, str]:
        async with runtime.database.read() as tx:
            return await address_facts.as_names(tx, wanted)

    return await runtime.cache.get(("AS names", wanted), load, await runtime.versions("addresses"))


async def locations(runtime: Runtime, addresses: Sequence[str]) -> dict[str, Location]:
    """What is known of where each address is. The operator's rows come before a database's."""
    spelt = {address: canonical(address) for address in addresses}
    async with runtime.database.read() as tx:
        rows = await address_facts.covering_locations(tx, list(filter(None, set(spelt.values()))))
    known: dict[str | None, Location] = {}
    for address, wider in rows:
        known[address] = known[address].completed_by(wider) if address in known else wider
    return {address: known[spelling] for address, spelling in spelt.items() if spelling in known}


async def lookup(runtime: Runtime, texts: Sequence[str], at: datetime | None) -> list[AddressInfo]:
    runtime.settings.check("max_lookup_addresses", len(texts), "addresses", "ask in several parts")
    addresses = [canonical(text[:100]) or "" for text in texts]
    if "" in addresses:
        place = addresses.index("")
        raise BadInputError(
            f"addresses[{place}]: {quoted(texts[place])} is not an IP address; "
            "give addresses such as 192.0.2.1 or 2001:db8::1, with no name or prefix length"
        )
    return await in_thread(_describe, await address_map(runtime, at), addresses)


def _describe(mapping: AddressMap, addresses: Sequence[str]) -> list[AddressInfo]:
    matches, ixps = mapping.matches(addresses), mapping.ixps(addresses)
    return [
        AddressInfo(
            address=address,
            prefix=prefix_text(match.network) if (match := matches.get(place)) else None,
            origins=match.origins if match else (),
            own=match is not None and match.own,
            ixp=ixps.get(place),
            local=is_local(address),
        )
        for place, address in enumerate(addresses)
    ]


async def _catalogue(runtime: Runtime) -> _Catalogue:
    async def load() -> _Catalogue:
        async with runtime.database.read() as tx:
            tables = await prefixes.tables(tx)
            own, exchanges = await prefixes.own_origins(tx), await address_facts.exchanges(tx)
        families = ([table for table in tables if table.family == family] for family in (4, 6))
        return _Catalogue(tuple(filter(None, families)), Overlay(own), Overlay(exchanges))

    return await runtime.cache.get("address catalogue", load, await runtime.versions("addresses"))


async def _map_of(
    runtime: Runtime, catalogue: _Catalogue, tables: Sequence[PrefixTableInfo]
) -> AddressMap:
    snapshots = [await _snapshot(runtime, table) for table in tables]
    return AddressMap(snapshots, catalogue.own, catalogue.exchanges)


async def _snapshot(runtime: Runtime, table: PrefixTableInfo) -> Snapshot:
    async def load() -> Snapshot:
        async with runtime.database.read() as tx:
            rows = await prefixes.read_columns(tx, table)
        return await in_thread(Snapshot, rows.networks, rows.lengths, rows.asns, rows.several)

    return await runtime.cache.get(("prefix table", table.id), load)
