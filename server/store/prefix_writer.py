"""Writes a prefix table: rows are staged by binary COPY, then become one snapshot a family."""

import hashlib
import struct
from collections.abc import AsyncIterable, AsyncIterator, Sequence
from datetime import UTC, datetime

import asyncpg

from server.records.addressing import AnnouncedPrefix, RouteColumns
from server.store import prefixes, versions
from server.store.binary_copy import HEADER, TRAILER
from server.store.database import Transaction

_BIGINT_OID = 20
_ONE_ORIGIN = struct.Struct(">7iq2i")
# How a row of four fields starts, up to the address inside its cidr: by address size and length.
_ROW_STARTS = {
    size: [struct.pack(">hi4B", 4, 4 + size, code, n, 1, size) for n in range(8 * size + 1)]
    for size, code in ((4, 2), (16, 3))
}
_FIRST_OF_ROW, _REST_OF_RANGE = b"\0\0\0\1\1", b"\0\0\0\1\0"


class _Family:
    def __init__(self, number: int) -> None:
        self.number = number
        self.rows = 0
        self.digest = hashlib.blake2b(digest_size=20)


async def write_table(
    tx: Transaction,
    batches: AsyncIterable[Sequence[AnnouncedPrefix | RouteColumns]],
    valid_from: datetime | None,
) -> int:
    """Gives how many rows were new. With no date, a table is valid from now.

    It replaces a snapshot of the same date. It is left out if that snapshot, or with no date the
    one in force, has the same rows.
    """
    families = {4: _Family(4), 16: _Family(6)}
    await tx.sql.execute(
        """CREATE TEMP TABLE new_prefix (prefix cidr, origins bigint[], peers int, leads bool)
           ON COMMIT DROP"""
    )
    await tx.sql.copy_to_table("new_prefix", source=_encoded(batches, families), format="binary")
    await tx.lock(prefixes.LOCK)
    moment, stored = valid_from or datetime.now(UTC), 0
    for family in families.values():
        if not family.rows:
            continue
        earlier = await tx.sql.fetchrow(
            """SELECT id, valid_from = $2 AS same_date, digest = $3 AS same_rows FROM prefix_table
               WHERE family = $1 AND valid_from <= $2 ORDER BY valid_from DESC LIMIT 1""",
            *(family.number, moment, family.digest.digest()),
        )
        if earlier and earlier["same_rows"] and (earlier["same_date"] or valid_from is None):
            continue
        if earlier and earlier["same_date"]:
            await prefixes.delete_table(tx, earlier["id"])
        stored += family.rows - await _make_snapshot(tx, family, moment)
    await tx.sql.execute("DROP TABLE new_prefix")
    if stored:
        await versions.bump(tx, "addresses")
    return stored


async def _encoded(
    batches: AsyncIterable[Sequence[AnnouncedPrefix | RouteColumns]], families: dict[int, _Family]
) -> AsyncIterator[bytes]:
    yield HEADER
    async for batch in batches:
        parts = _row_parts(batch)
        for size, family in families.items():
            family.rows += parts[size][3::4].count(_FIRST_OF_ROW)
            family.digest.update(rows := b"".join(parts[size]))
            if rows:
                yield rows
    yield TRAILER


def _row_parts(batch: Sequence[AnnouncedPrefix | RouteColumns]) -> dict[int, list[bytes]]:
    """Four pieces for each row, by address size."""
    parts: dict[int, list[bytes]] = {4: [], 16: []}
    for item in batch:
        if isinstance(item, RouteColumns):
            size = len(item.addresses[0])
            pieces = [_FIRST_OF_ROW] * (4 * len(item.addresses))
            pieces[0::4] = map(_ROW_STARTS[size].__getitem__, item.lengths)
            pieces[1::4] = item.addresses
            pieces[2::4] = map(_origins_and_peers, item.origins, item.peers)
            parts[size] += pieces
            continue
        middle, end = _origins_and_peers(item.origins, item.peers), _FIRST_OF_ROW
        for address, length in item.networks:
            parts[len(address)] += _ROW_STARTS[len(address)][length], address, middle, end
            end = _REST_OF_RANGE
    return parts


def _origins_and_peers(origins: tuple[int, ...], peers: int) -> bytes:
    if len(origins) == 1:  # nearly all, so spare them the general case
        return _ONE_ORIGIN.pack(32, 1, 0, _BIGINT_OID, 1, 1, 8, origins[0], 4, peers)
    array = struct.pack(">5i", 1, 0, _BIGINT_OID, len(origins), 1)
    array += b"".join(struct.pack(">iq", 8, asn) for asn in origins)
    return struct.pack(">i", len(array)) + array + struct.pack(">ii", 4, peers)


async def _make_snapshot(tx: Transaction, family: _Family, valid_from: datetime) -> int:
    """Gives how many rows were repeats."""
    table_id = await tx.sql.fetchval(
        """INSERT INTO prefix_table (family, valid_from, prefix_count, digest)
           VALUES ($1, $2, 0, $3) RETURNING id""",
        *(family.number, valid_from, family.digest.digest()),
    )
    try:  # most tables list each prefix once, and trying costs less than finding out
        async with tx.sql.transaction():
            status = await tx.sql.execute(
                "INSERT INTO prefix SELECT $1, prefix, origins FROM new_prefix "
                "WHERE family(prefix) = $2",
                *(table_id, family.number),
            )
        count, repeats = int(status.split()[-1]), 0
    except asyncpg.UniqueViolationError:
        count, repeats = await _insert_merging_rivals(tx, table_id, family)
    await tx.sql.execute("UPDATE prefix_table SET prefix_count = $2 WHERE id = $1", table_id, count)
    return repeats


async def _insert_merging_rivals(
    tx: Transaction, table_id: int, family: _Family
) -> tuple[int, int]:
    """Rows for one prefix become one, with the origins of most peers first.

    Gives how many prefixes there are, and how many rows were repeats.
    """
    await tx.sql.execute("SET LOCAL work_mem = '64MB'; ANALYZE new_prefix (prefix)")
    await tx.sql.execute(
        f"""CREATE TEMP TABLE contested AS SELECT prefix FROM new_prefix
            WHERE family(prefix) = {family.number} GROUP BY prefix HAVING count(*) > 1;
            ANALYZE contested"""
    )
    plain = await tx.sql.execute(
        """INSERT INTO prefix SELECT $1, prefix, origins FROM new_prefix new
           WHERE family(prefix) = $2
             AND NOT EXISTS (SELECT FROM contested WHERE prefix = new.prefix)""",
        *(table_id, family.number),
    )
    # A table that is only appended to keeps its rows in the order of their ctids.
    ((contested, repeats),) = await tx.sql.fetch(
        """WITH rivals AS (
               SELECT new_prefix.*, new_prefix.ctid AS place
               FROM new_prefix JOIN contested USING (prefix)
           ), ranked AS (
               SELECT DISTINCT ON (prefix, asn) prefix, asn, peers, place, rank
               FROM rivals LEFT JOIN unnest(origins) WITH ORDINALITY AS origin (asn, rank) ON true
               ORDER BY prefix, asn, peers DESC, place
           ), merged AS (
               INSERT INTO prefix
               SELECT $1, prefix,
                      array_remove(array_agg(asn ORDER BY peers DESC, place, rank), NULL)
               FROM ranked GROUP BY prefix
           )
           SELECT (SELECT count(*) FROM contested), count(*) - count(DISTINCT (prefix, origins))
           FROM rivals WHERE leads""",
        table_id,
    )
    await tx.sql.execute("DROP TABLE contested")
    return int(plain.split()[-1]) + contested, repeats
