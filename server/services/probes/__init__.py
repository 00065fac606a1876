"""Reading and editing probes."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from server.addresses import canonical
from server.errors import BadInputError, NotFoundError
from server.services.addresses.mapping import asns_at
from server.services.core.cache import digest
from server.services.core.paging import Page, check_first, counter, page_of, read_cursor
from server.services.core.runtime import Runtime
from server.store import jobs, traceroute_writer
from server.store import probes as store
from server.store.database import Transaction
from server.store.selection import find_pairs

MAX_ID_LENGTH = 255


@dataclass(frozen=True)
class KnownProbe:
    id: str
    asn: int | None = None
    asn_v6: int | None = None
    address: str | None = None
    address_v6: str | None = None
    country: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    description: str | None = None


async def probe_asns(runtime: Runtime) -> Mapping[str, int]:
    """The AS of every probe that has one: as stated, or else that of its public address."""

    async def derive() -> dict[str, int]:
        async with runtime.database.read() as tx:
            origins = await store.origins(tx)
        unstated = [origin for origin in origins if origin.asn is None and origin.address]
        found = await asns_at(runtime, [(o.address or "", o.seen_at) for o in unstated])
        derived = {origin.probe: asn for origin, asn in zip(unstated, found, strict=True) if asn}
        return derived | {origin.probe: origin.asn for origin in origins if origin.asn}

    version = await runtime.versions("probes", "addresses")
    return await runtime.cache.get("probe ASes", derive, version)


async def list_probes(
    runtime: Runtime,
    ids: Sequence[str] | None,
    asns: Sequence[int] | None,
    first: int,
    after: str | None,
    with_traceroutes: bool = False,
) -> Page[KnownProbe]:
    check_first(runtime.settings, first)
    if asns is not None:
        known, wanted = await probe_asns(runtime), set(asns)
        ids = [probe for probe in (known if ids is None else ids) if known.get(probe) in wanted]

    async def read_page() -> Page[KnownProbe]:
        async with runtime.database.read() as tx:
            chosen = await store.measuring(tx, ids) if with_traceroutes else ids
            rows = await store.probes_after(tx, chosen, read_cursor(after, str), first + 1)
        count = counter(runtime, store.count_probes, chosen)
        return page_of(await _describe(runtime, rows), first, lambda probe: probe.id, count)

    key = "page of probes", digest(ids, first, after, with_traceroutes)
    subjects = "probes", "addresses", *(("traceroutes", "removals") if with_traceroutes else ())
    return await runtime.cache.get(key, read_page, await runtime.versions(*subjects))


async def find_probes(runtime: Runtime, ids: Sequence[str]) -> dict[str, KnownProbe]:
    """Those of `ids` that exist."""
    async with runtime.database.read() as tx:
        rows = await store.probes_after(tx, ids, None, None)
    return {probe.id: probe for probe in await _describe(runtime, rows)}


async def create_probe(runtime: Runtime, probe: str, values: Mapping[str, Any]) -> KnownProbe:
    if not 0 < len(probe) <= MAX_ID_LENGTH or probe != probe.strip():
        raise BadInputError(f"input.id: use 1 to {MAX_ID_LENGTH} characters, with no outer spaces")
    async with runtime.database.write() as tx:
        if not await store.insert(tx, probe):
            raise BadInputError(f"input.id: the probe {probe!r} exists; change it with updateProbe")
        await _change(tx, probe, values)
    return (await find_probes(runtime, [probe]))[probe]


async def update_probe(runtime: Runtime, probe: str, values: Mapping[str, Any]) -> KnownProbe:
    async with runtime.database.write() as tx:
        await _change(tx, probe, values)
    return (await find_probes(runtime, [probe]))[probe]


async def delete_probe(runtime: Runtime, probe: str, *, with_traceroutes: bool) -> None:
    async with runtime.database.write() as tx:
        await tx.lock(traceroute_writer.LOCK)
        pairs = await find_pairs(tx, None, [probe])
        if pairs and not with_traceroutes:
            raise BadInputError(
                f"id: the probe {probe!r} has {sum(pair.traceroutes for pair in pairs):,} "
                "traceroutes; pass withTraceroutes: true to delete them too"
            )
        if not await store.delete(tx, probe):
            raise _no_such_probe(probe)
        spans = [
            traceroute_writer.Span(pair.target, pair.first_seen, pair.last_seen, pair.traceroutes)
            for pair in pairs
            if pair.target
        ]
        if spans:
            await jobs.enqueue(tx, jobs.JobKind.INFER, spans)


def _no_such_probe(probe: str) -> NotFoundError:
    return NotFoundError(f"id: there is no probe {probe[:MAX_ID_LENGTH]!r}")


async def _change(tx: Transaction, probe: str, values: Mapping[str, Any]) -> None:
    row = await store.get_for_update(tx, probe)
    if row is None:
        raise _no_such_probe(probe)
    for name, value in values.items():
        setattr(row, name, None if value is None else _checked(name, value))
    if (row.latitude is None) != (row.longitude is None):
        raise BadInputError("input: give both latitude and longitude, or neither")
    await store.save(tx, row)


def _checked(name: str, value: Any) -> Any:
    if name in ("latitude", "longitude"):
        bound = 90 if name == "latitude" else 180
        if not -bound <= value <= bound:
            raise BadInputError(f"input.{name}: {value} is not between -{bound} and {bound}")
    elif name == "country":
        if not re.fullmatch("[A-Za-z]{2}", value):
            raise BadInputError(f"input.country: {value[:40]!r} is not a two-letter code, as NL is")
        return value.upper()
    elif name in ("address", "address_v6"):
        field = name.replace("_v6", "V6")
        if (address := canonical(value)) is None:
            raise BadInputError(f"input.{field}: {value[:80]!r} is not an IP address")
        return address
    elif name in ("asn", "asn_v6"):
        return value or None
    return value


async def _describe(runtime: Runtime, rows: Sequence[store.StoredProbe]) -> list[KnownProbe]:
    asns = await probe_asns(runtime) if any(row.asn is None for row in rows) else {}
    described = []
    for row in rows:
        seen_v6 = ":" in (row.seen_address or "")
        described.append(
            KnownProbe(
                id=row.id,
                asn=row.asn or asns.get(row.id),
                asn_v6=row.asn_v6,
                address=row.address or (None if seen_v6 else row.seen_address),
                address_v6=row.address_v6 or (row.seen_address if seen_v6 else None),
                country=row.country,
                latitude=row.latitude,
                longitude=row.longitude,
                description=row.description,
            )
        )
    return described
