"""Announced AS paths."""

from collections.abc import Sequence
from hashlib import blake2b

import msgspec

from server.records.bgp import BgpPath
from server.store.database import Transaction


async def begin_import(tx: Transaction) -> None:
    # Two imports that met each other's rows in different orders would deadlock.
    await tx.lock("bgp paths")
    await tx.sql.execute("CREATE TEMPORARY TABLE new_bgp_path (LIKE bgp_path) ON COMMIT DROP")


async def stage(tx: Transaction, paths: Sequence[BgpPath]) -> None:
    rows = [
        (
            blake2b(msgspec.msgpack.encode(p), digest_size=16).digest(),
            p.prefix,
            p.peer,
            p.time,
            p.path,
        )
        for p in paths
    ]
    await tx.sql.copy_records_to_table("new_bgp_path", records=rows)


async def finish_import(tx: Transaction) -> int:
    """The number of paths that were new."""
    status = await tx.sql.execute(
        "INSERT INTO bgp_path SELECT * FROM new_bgp_path ON CONFLICT DO NOTHING"
    )
    return int(status.rpartition(" ")[2])


async def find(tx: Transaction, prefixes: Sequence[str], origins: Sequence[int]) -> list[BgpPath]:
    """The paths to these prefixes, and those with no prefix that have an origin at either end.

    An origin of 0, which is unknown, fits every path.
    """
    rows = await tx.sql.fetch(
        """SELECT path, prefix, peer, time FROM bgp_path
           WHERE prefix = ANY($1)
              OR prefix = '' AND ARRAY[0, path[1], path[cardinality(path)]] && $2::bigint[]""",
        prefixes,
        origins,
    )
    return [BgpPath(tuple(path), prefix, peer, time) for path, prefix, peer, time in rows]


async def delete(tx: Transaction, prefix: str | None) -> int:
    status = await tx.sql.execute("DELETE FROM bgp_path WHERE prefix = $1 OR $1 IS NULL", prefix)
    return int(status.rpartition(" ")[2])
