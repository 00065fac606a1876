"""Totals for a glance at a database."""

from dataclasses import dataclass
from datetime import datetime

from server.store.database import Transaction


@dataclass(frozen=True)
class Totals:
    probes: int
    targets: int
    traceroutes: int
    unusable_traceroutes: int
    first_seen: datetime | None
    last_seen: datetime | None
    database_bytes: int
    database_version: str


async def totals(tx: Transaction) -> Totals:
    (row,) = await tx.sql.fetch(
        """SELECT (SELECT count(*) FROM probe), count(DISTINCT nullif(target, '')),
                  coalesce(sum(traceroutes), 0)::bigint,
                  coalesce(sum(traceroutes) FILTER (WHERE target = '' AND target_name = ''),
                           0)::bigint,
                  min(first_seen), max(last_seen),
                  pg_database_size(current_database()), current_setting('server_version')
           FROM pair"""
    )
    return Totals(*row)


async def accepts_writes(tx: Transaction) -> bool:
    query = "SELECT pg_is_in_recovery() OR current_setting('default_transaction_read_only')::bool"
    return not await tx.sql.fetchval(query)
