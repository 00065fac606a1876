"""Queries on probes. Whoever changes one bumps the `probes` version."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import msgspec

from server.records import Probe
from server.store import traceroute_writer, versions
from server.store.database import Transaction
from server.store.tables.measurements import ProbeRow


class Origin(NamedTuple):
    """What is known of a probe's AS: the stated one, and an address from which to derive it."""

    probe: str
    asn: int | None
    address: str | None
    seen_at: datetime | None


class StoredProbe(NamedTuple):
    id: str
    asn: int | None
    asn_v6: int | None
    address: str | None
    address_v6: str | None
    country: str | None
    latitude: float | None
    longitude: float | None
    description: str | None
    seen_address: str | None
    seen_at: datetime | None


async def probes_after(
    tx: Transaction, ids: Sequence[str] | None, after: str | None, limit: int | None
) -> list[StoredProbe]:
    among = "$3::text[] IS NULL" if ids is None else "id = ANY($3)"
    rows = await tx.sql.fetch(
        f"""SELECT {", ".join(StoredProbe._fields)} FROM probe
            WHERE id > $1 AND {among} ORDER BY id LIMIT $2""",
        *(after or "", limit, ids),
    )
    return list(map(StoredProbe._make, rows))


async def count_probes(tx: Transaction, ids: Sequence[str] | None) -> int:
    query = "SELECT count(*) FROM probe WHERE $1::text[] IS NULL OR id = ANY($1)"
    return int(await tx.sql.fetchval(query, ids))


async def measuring(tx: Transaction, ids: Sequence[str] | None) -> list[str]:
    """Those of `ids`, or of all probes, that have traceroutes."""
    query = """SELECT DISTINCT probe_id FROM pair
               WHERE traceroutes > 0 AND ($1::text[] IS NULL OR probe_id = ANY($1))"""
    return [probe for (probe,) in await tx.sql.fetch(query, ids)]


async def origins(tx: Transaction) -> list[Origin]:
    rows = await tx.sql.fetch(
        """SELECT id, coalesce(asn, asn_v6), coalesce(address, seen_address, address_v6), seen_at
           FROM probe"""
    )
    return list(map(Origin._make, rows))


async def get_for_update(tx: Transaction, probe: str) -> ProbeRow | None:
    return await tx.orm.get(ProbeRow, probe, with_for_update={"key_share": True})


async def insert(tx: Transaction, probe: str) -> bool:
    """False if it was there already."""
    query = "INSERT INTO probe (id) VALUES ($1) ON CONFLICT DO NOTHING RETURNING true"
    return bool(await tx.sql.fetchval(query, probe))


async def save(tx: Transaction, row: ProbeRow) -> None:
    tx.orm.add(row)
    await tx.orm.flush()
    await versions.bump(tx, "probes")


async def upsert(tx: Transaction, probes: Sequence[Probe]) -> int:
    """Add probes and fill in what these records know. Gives how many were new or changed."""
    latest = {probe.id: msgspec.structs.astuple(probe) for probe in probes}
    if not latest:
        return 0
    await tx.lock(traceroute_writer.LOCK)  # an import of traceroutes writes probes too
    names = Probe.__struct_fields__[1:]
    merged = ", ".join(f"coalesce(excluded.{name}, probe.{name})" for name in names)
    changed = await tx.sql.fetch(
        f"""INSERT INTO probe (id, {", ".join(names)})
            SELECT * FROM unnest($1::text[], $2::bigint[], $3::bigint[], $4::text[], $5::text[],
                                 $6::text[], $7::float8[], $8::float8[], $9::text[])
            ON CONFLICT (id) DO UPDATE SET ({", ".join(names)}) = ({merged})
            WHERE ({merged}) IS DISTINCT FROM ({", ".join(f"probe.{name}" for name in names)})
            RETURNING true""",
        *zip(*latest.values(), strict=True),
    )
    if changed:
        await versions.bump(tx, "probes")
    return len(changed)


async def delete(tx: Transaction, probe: str) -> bool:
    """Remove a probe with its traceroutes. False if there was none."""
    await tx.sql.execute(
        """DELETE FROM traceroute
           WHERE pair_id = ANY(ARRAY(SELECT id FROM pair WHERE probe_id = $1))""",
        probe,
    )
    found = await tx.sql.fetchval("DELETE FROM probe WHERE id = $1 RETURNING true", probe)
    await versions.bump(tx, "probes")
    await versions.bump(tx, "removals")
    return bool(found)
