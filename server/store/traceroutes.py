"""Pages of traceroutes and of targets."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from server.store.database import Transaction
from server.store.selection import Rows, plan_for_arguments


@dataclass(frozen=True)
class StoredTraceroute:
    serial: int
    time: datetime
    probe_id: str
    target: str | None
    target_name: str | None
    measurement: int | None
    flow: int | None
    reached: bool
    path: str
    rivals: str | None
    rtts: bytes
    replies: bytes


@dataclass(frozen=True)
class StoredTarget:
    address: str
    names: list[str]
    probe_count: int
    traceroute_count: int
    first_seen: datetime
    last_seen: datetime


async def traceroutes_after(
    tx: Transaction,
    rows: Rows,
    after: tuple[datetime, int] | None,
    limit: int,
    *,
    newest_first: bool = False,
) -> list[StoredTraceroute]:
    """In time order, then in import order, or the reverse."""
    pairs, since, until = rows.arguments
    time, serial = after or (until if newest_first else since, 0)
    # The narrower range lets the database pass over whole months.
    if not newest_first:
        since, beyond, order = max(since, time), ">", "time, serial"
    else:
        until = time + timedelta.resolution if time < until else until
        beyond, order = "<", "time DESC, serial DESC"
    await plan_for_arguments(tx)
    found = await tx.sql.fetch(
        f"""SELECT serial, time, probe_id, nullif(target, ''), nullif(target_name, ''),
                   nullif(measurement, 0), flow, reached, path.hops, rivals.hops, rtts, replies
            FROM (SELECT * FROM traceroute WHERE {Rows.WHERE} AND (time, serial) {beyond} ($4, $5)
                  ORDER BY {order} LIMIT $6) page
            JOIN pair ON pair.id = pair_id
            JOIN path ON path.id = path_id
            LEFT JOIN path rivals ON rivals.id = rivals_id
            ORDER BY {order}""",
        *(pairs, since, until, time, serial, limit),
    )
    return [StoredTraceroute(*row) for row in found]


async def targets_after(tx: Transaction, after: str, limit: int) -> list[StoredTarget]:
    rows = await tx.sql.fetch(
        """SELECT target, array_remove(array_agg(DISTINCT target_name), ''),
                  count(DISTINCT probe_id), sum(traceroutes)::bigint,
                  min(first_seen), max(last_seen)
           FROM pair WHERE target > $1 GROUP BY target ORDER BY target LIMIT $2""",
        after,
        limit,
    )
    return [StoredTarget(*row) for row in rows]


async def count_targets(tx: Transaction) -> int:
    return int(await tx.sql.fetchval("SELECT count(DISTINCT target) FROM pair WHERE target > ''"))
