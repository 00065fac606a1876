"""Imported paths and nodes for the column layout."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import msgspec

from server.records.columns import ColumnFileKind
from server.store.database import Transaction


class FileSummary(NamedTuple):
    kind: ColumnFileKind
    name: str
    record_count: int
    imported_at: datetime


async def save(tx: Transaction, kind: ColumnFileKind, name: str, records: Sequence[object]) -> bool:
    """Store or replace a file. False if it was there already, just so."""
    changed = await tx.sql.fetchval(
        """INSERT INTO column_file AS f VALUES ($1, $2, clock_timestamp(), $3, $4)
           ON CONFLICT (kind, name) DO UPDATE
           SET (imported_at, record_count, records) = (clock_timestamp(), $3, $4)
           WHERE f.records <> $4 RETURNING true""",
        kind,
        name,
        len(records),
        msgspec.json.encode(records),
    )
    return bool(changed)


async def read(tx: Transaction, kind: ColumnFileKind, name: str) -> bytes | None:
    """The records, as JSON."""
    query = "SELECT records FROM column_file WHERE kind = $1 AND name = $2"
    records: bytes | None = await tx.sql.fetchval(query, kind, name)
    return records


async def summaries(tx: Transaction) -> list[FileSummary]:
    query = "SELECT kind, name, record_count, imported_at FROM column_file ORDER BY kind DESC, name"
    return [FileSummary(ColumnFileKind(kind), *rest) for kind, *rest in await tx.sql.fetch(query)]


async def delete(tx: Transaction, kind: ColumnFileKind, name: str) -> bool:
    query = "DELETE FROM column_file WHERE kind = $1 AND name = $2 RETURNING true"
    return bool(await tx.sql.fetchval(query, kind, name))
