"""Blocks of observations. Times are in microseconds."""

from collections.abc import Sequence
from typing import NamedTuple

from server.records.anycast import SECOND
from server.store.database import Transaction

MINUTE, HOUR = 60 * SECOND, 3600 * SECOND


class Key(NamedTuple):
    span: int
    start: int
    shard: int


class Block(NamedTuple):
    key: Key
    observations: int
    earliest: int
    latest: int
    data: bytes


class BlockRange(NamedTuple):
    """The blocks of one span that overlap a range of time."""

    span: int
    since: int
    until: int


_OVERLAPS = "service = $1 AND span = $2 AND start > $3::bigint - $2 AND start < $4 AND $3 < $4"


async def read(tx: Transaction, service: str, stretch: BlockRange) -> list[bytes]:
    rows = await tx.sql.fetch(
        f"SELECT data FROM anycast_block WHERE {_OVERLAPS}", service, *stretch
    )
    return [row[0] for row in rows]


async def count(tx: Transaction, service: str, stretch: BlockRange) -> int:
    query = f"SELECT coalesce(sum(observations), 0) FROM anycast_block WHERE {_OVERLAPS}"
    return int(await tx.sql.fetchval(query, service, *stretch))


async def newest_start(tx: Transaction, service: str, stretch: BlockRange, most: int) -> int:
    """From when on the stretch has at most that many observations, or else just one span."""
    start = await tx.sql.fetchval(
        f"""SELECT max(start) + $2 FROM (
                SELECT start, sum(observations) OVER (ORDER BY start DESC) AS later
                FROM anycast_block WHERE {_OVERLAPS}) AS running
            WHERE later > $5""",
        service,
        *stretch,
        most,
    )
    return stretch.since if start is None else int(min(start, stretch.until - stretch.span))


async def extent(tx: Transaction, service: str) -> tuple[int, int] | None:
    """The times of the first and the last observation."""
    first, last = await tx.sql.fetchrow(  # type: ignore[misc]
        """SELECT min(earliest), max(latest) FROM anycast_block
           WHERE service = $1 AND span = $2 AND start IN (
               (SELECT min(start) FROM anycast_block WHERE service = $1 AND span = $2),
               (SELECT max(start) FROM anycast_block WHERE service = $1 AND span = $2))""",
        service,
        MINUTE,
    )
    return None if first is None else (first, last)


async def hours(tx: Transaction, service: str, since: int, until: int) -> list[int]:
    """The starts of the hours that have observations."""
    query = f"SELECT DISTINCT start FROM anycast_block WHERE {_OVERLAPS} ORDER BY start"
    return [row[0] for row in await tx.sql.fetch(query, service, HOUR, since, until)]


async def get(tx: Transaction, service: str, keys: Sequence[Key]) -> dict[Key, bytes]:
    rows = await tx.sql.fetch(
        """SELECT span, start, shard, data FROM anycast_block
           JOIN unnest($2::bigint[], $3::bigint[], $4::int[]) AS wanted (span, start, shard)
           USING (span, start, shard) WHERE service = $1""",
        service,
        *zip(*keys, strict=True),
    )
    return {Key(span, start, shard): data for span, start, shard, data in rows}


async def put(tx: Transaction, service: str, blocks: Sequence[Block]) -> None:
    await tx.sql.executemany(
        """INSERT INTO anycast_block VALUES ($1, $2, $3, $4, $5, $6, $7, $8)
           ON CONFLICT (service, span, start, shard) DO UPDATE
           SET (observations, earliest, latest, data) = ($5, $6, $7, $8)""",
        [(service, *key, *rest) for key, *rest in blocks],
    )


async def delete_hour(tx: Transaction, service: str, start: int) -> list[bytes]:
    """Delete an hour's blocks, and give the data of its minutes."""
    rows = await tx.sql.fetch(
        """DELETE FROM anycast_block
           WHERE service = $1 AND span IN ($3, $4) AND start >= $2 AND start < $2 + $4
           RETURNING span, data""",
        service,
        start,
        MINUTE,
        HOUR,
    )
    return [data for span, data in rows if span == MINUTE]
