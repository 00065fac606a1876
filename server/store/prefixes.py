"""Queries on prefix tables and on the operator's own entries."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from server.records.addressing import Network
from server.store import versions
from server.store.database import Transaction

LOCK = "prefix tables"
_COPY_HEADER_BYTES, _COPY_TRAILER_BYTES = 19, 2


class PrefixTableInfo(NamedTuple):
    id: int
    family: int
    valid_from: datetime
    prefix_count: int


class StoredPrefix(NamedTuple):
    prefix: str
    origins: list[int]
    own: bool
    description: str | None


@dataclass(frozen=True)
class Columns:
    """A whole snapshot, a row for each prefix."""

    networks: NDArray[np.uint8]
    lengths: NDArray[np.uint8]
    asns: NDArray[np.uint32]
    """The first origin, or 0."""
    several: dict[Network, list[int]]
    """All origins of the prefixes that have more than one."""


@dataclass(frozen=True)
class Filter:
    tables: Sequence[int]
    own: bool
    """Include the operator's entries."""
    origin: int | None
    within: str | None


async def tables(tx: Transaction) -> list[PrefixTableInfo]:
    rows = await tx.sql.fetch(
        "SELECT id, family, valid_from, prefix_count FROM prefix_table ORDER BY valid_from, family"
    )
    return list(map(PrefixTableInfo._make, rows))


async def delete_table(tx: Transaction, table_id: int) -> bool:
    await tx.lock(LOCK)
    if not await tx.sql.fetchval("DELETE FROM prefix_table WHERE id = $1 RETURNING 1", table_id):
        return False
    await tx.sql.execute("DELETE FROM prefix WHERE table_id = $1", table_id)
    await versions.bump(tx, "addresses")
    return True


async def read_columns(tx: Transaction, table: PrefixTableInfo) -> Columns:
    buffer = io.BytesIO()

    async def collect(data: bytes) -> None:
        buffer.write(data)

    await tx.sql.copy_from_query(
        "SELECT prefix, coalesce(origins[1], 0) FROM prefix WHERE table_id = $1",
        table.id,
        output=collect,
        format="binary",
    )
    size = 4 if table.family == 4 else 16
    layout = np.dtype(
        {
            "names": ["length", "network", "asn"],
            "formats": ["u1", ("u1", size), ">u4"],
            "offsets": [7, 10, 18 + size],
        }
    )
    rows = np.frombuffer(buffer.getbuffer()[_COPY_HEADER_BYTES:-_COPY_TRAILER_BYTES], layout)
    several = await tx.sql.fetch(
        """SELECT substr(inet_send(prefix), 5), masklen(prefix), origins FROM prefix
           WHERE table_id = $1 AND cardinality(origins) > 1""",
        table.id,
    )
    return Columns(
        rows["network"].copy(),
        rows["length"].copy(),
        rows["asn"].astype(np.uint32),
        {(address, length): origins for address, length, origins in several},
    )


async def own_origins(tx: Transaction) -> dict[Network, list[int]]:
    rows = await tx.sql.fetch(
        "SELECT substr(inet_send(prefix), 5), masklen(prefix), origins FROM own_prefix"
    )
    return {(address, length): origins for address, length, origins in rows}


_MATCHES = """($1::bigint IS NULL OR $1 = ANY(origins))
              AND ($2::text IS NULL OR prefix <<= $2::cidr)"""


async def entries_after(
    tx: Transaction, wanted: Filter, after: tuple[str, bool] | None, limit: int
) -> list[StoredPrefix]:
    """In the order of the prefixes; an own entry follows a table's entry for the same prefix."""
    rows = await tx.sql.fetch(
        f"""SELECT prefix::text AS text, origins, own, description FROM (
                SELECT page.* FROM unnest($3::int[]) AS snapshot, LATERAL (
                    SELECT prefix, origins, false AS own, NULL AS description FROM prefix
                    WHERE table_id = snapshot AND prefix > $5::text::cidr AND {_MATCHES}
                    ORDER BY prefix LIMIT $7) page
                UNION ALL
                SELECT prefix, origins, true, description FROM own_prefix
                WHERE $4 AND (prefix, true) > ($5::cidr, $6) AND {_MATCHES}
            ) entries ORDER BY prefix, own LIMIT $7""",
        *(wanted.origin, wanted.within, wanted.tables, wanted.own),
        *(after or ("0.0.0.0/0", False)),
        limit,
    )
    return list(map(StoredPrefix._make, rows))


async def count_entries(tx: Transaction, wanted: Filter) -> int:
    count = await tx.sql.fetchval(
        f"""SELECT (SELECT count(*) FROM prefix WHERE table_id = ANY($3) AND {_MATCHES})
                 + (SELECT count(*) FROM own_prefix WHERE $4 AND {_MATCHES})""",
        *(wanted.origin, wanted.within, wanted.tables, wanted.own),
    )
    return int(count)


async def own_entry_for_update(tx: Transaction, prefix: str) -> StoredPrefix | None:
    row = await tx.sql.fetchrow(
        """SELECT prefix::text, origins, true, description FROM own_prefix
           WHERE prefix = $1::text::cidr FOR UPDATE""",
        prefix,
    )
    return None if row is None else StoredPrefix._make(row)


async def save_own_entry(tx: Transaction, entry: StoredPrefix, *, replace: bool) -> bool:
    """False if one is there already and is not to be replaced."""
    saved = await tx.sql.fetchval(
        """INSERT INTO own_prefix VALUES ($1::text::cidr, $2, $3) ON CONFLICT (prefix)
           DO UPDATE SET origins = $2, description = $3 WHERE $4 RETURNING true""",
        *(entry.prefix, entry.origins, entry.description, replace),
    )
    await versions.bump(tx, "addresses")
    return bool(saved)


async def delete_own_entry(tx: Transaction, prefix: str) -> bool:
    query = "DELETE FROM own_prefix WHERE prefix = $1::text::cidr RETURNING true"
    deleted = await tx.sql.fetchval(query, prefix)
    await versions.bump(tx, "addresses")
    return bool(deleted)
