"""Saved analyses."""

from datetime import datetime
from typing import Any, NamedTuple

from server.store.database import Transaction, to_json

_COLUMNS = "id, created_at, updated_at, content"


class StoredAnalysis(NamedTuple):
    id: str
    created_at: datetime
    updated_at: datetime
    content: dict[str, Any]


async def insert(tx: Transaction, id: str, content: dict[str, Any]) -> StoredAnalysis:
    query = f"INSERT INTO analysis (id, content) VALUES ($1, $2) RETURNING {_COLUMNS}"
    (row,) = await tx.sql.fetch(query, id, to_json(content))
    return StoredAnalysis._make(row)


async def update(tx: Transaction, id: str, content: dict[str, Any]) -> StoredAnalysis | None:
    query = (
        f"UPDATE analysis SET content = $2, updated_at = now() WHERE id = $1 RETURNING {_COLUMNS}"
    )
    row = await tx.sql.fetchrow(query, id, to_json(content))
    return None if row is None else StoredAnalysis._make(row)


async def delete(tx: Transaction, id: str) -> bool:
    return bool(await tx.sql.fetchval("DELETE FROM analysis WHERE id = $1 RETURNING true", id))


async def find(tx: Transaction, id: str) -> StoredAnalysis | None:
    row = await tx.sql.fetchrow(f"SELECT {_COLUMNS} FROM analysis WHERE id = $1", id)
    return None if row is None else StoredAnalysis._make(row)


async def newest(
    tx: Transaction, before: tuple[datetime, str] | None, limit: int
) -> list[StoredAnalysis]:
    rows = await tx.sql.fetch(
        f"""SELECT {_COLUMNS} FROM analysis
            WHERE $1::timestamptz IS NULL OR (created_at, id) < ($1, $2)
            ORDER BY created_at DESC, id DESC LIMIT $3""",
        *(before or (None, None)),
        limit,
    )
    return list(map(StoredAnalysis._make, rows))


async def count(tx: Transaction) -> int:
    return int(await tx.sql.fetchval("SELECT count(*) FROM analysis"))
