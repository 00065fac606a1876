"""Imported tables of time series."""

from datetime import datetime
from typing import NamedTuple

import numpy as np

from server.records.series import SeriesTable
from server.store.database import Transaction


class TableSummary(NamedTuple):
    id: str
    series_count: int
    point_count: int
    unit: str | None
    imported_at: datetime


async def save(tx: Transaction, name: str, table: SeriesTable) -> bool:
    """Store or replace a table. False if it was there already, just so."""
    changed = await tx.sql.fetchval(
        """INSERT INTO series_table AS t (name, ids, labels, cells, positions, timed, unit)
           VALUES ($1, $2, $3, $4, $5, $6, $7)
           ON CONFLICT (name) DO UPDATE
           SET (ids, labels, cells, positions, timed, unit, imported_at)
               = ($2, $3, $4, $5, $6, $7, now())
           WHERE (t.ids, t.labels, t.cells, t.positions, t.timed, t.unit)
                 IS DISTINCT FROM ($2, $3, $4, $5, $6, $7)
           RETURNING true""",
        name,
        table.ids,
        table.labels,
        table.values.astype("<f8").tobytes(),
        table.positions.astype("<f8").tobytes(),
        table.timed,
        table.unit,
    )
    return bool(changed)


async def load(tx: Transaction, name: str) -> SeriesTable | None:
    row = await tx.sql.fetchrow("SELECT * FROM series_table WHERE name = $1", name)
    if row is None:
        return None
    positions = np.frombuffer(row["positions"], "<f8").copy()
    values = np.frombuffer(row["cells"], "<f8").reshape(-1, len(positions))
    return SeriesTable(row["ids"], row["labels"], values, positions, row["timed"], row["unit"])


async def summaries_after(tx: Transaction, after: str | None, limit: int) -> list[TableSummary]:
    rows = await tx.sql.fetch(
        """SELECT name, cardinality(ids), length(positions) / 8, unit, imported_at
           FROM series_table WHERE name > $1 ORDER BY name LIMIT $2""",
        after or "",
        limit,
    )
    return list(map(TableSummary._make, rows))


async def count(tx: Transaction) -> int:
    return int(await tx.sql.fetchval("SELECT count(*) FROM series_table"))


async def delete(tx: Transaction, name: str) -> bool:
    query = "DELETE FROM series_table WHERE name = $1 RETURNING true"
    return bool(await tx.sql.fetchval(query, name))
