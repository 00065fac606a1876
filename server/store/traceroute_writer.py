"""Writes traceroutes in bulk.

Batches are copied into temporary tables, which blocks no one. One merge then moves them into
place under a lock, so that concurrent imports cannot deadlock or count a row twice.
"""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial

from server.errors import HopscopeError
from server.records import Traceroute
from server.store import versions
from server.store.database import Transaction
from server.store.partitions import ensure_months
from server.store.traceroute_rows import COLUMNS, SIGHTING_COLUMNS, Encoded, encode

LOCK = "traceroutes"
"""Held by whoever adds or removes traceroutes."""


_COPIED = [column.split()[0] for column in COLUMNS.split(",")]


@dataclass(frozen=True)
class Span:
    """The times of the first and last new traceroute to a target address."""

    target: str
    first: datetime
    last: datetime
    count: int
    pairs: list[tuple[int, float]] = field(default_factory=list)
    """The id of each pair that got new rows, with its earliest new time in Unix seconds."""


async def begin(tx: Transaction) -> None:
    await tx.sql.execute(
        f"""CREATE TEMP TABLE IF NOT EXISTS new_traceroute (
                position bigint GENERATED ALWAYS AS IDENTITY (CACHE 1000), {COLUMNS}
            ) ON COMMIT DELETE ROWS;
            CREATE TEMP TABLE IF NOT EXISTS new_sighting ({SIGHTING_COLUMNS}) ON COMMIT DELETE ROWS;
            CREATE TEMP TABLE IF NOT EXISTS new_path (id bigint, hops text) ON COMMIT DELETE ROWS;
            CREATE TEMP TABLE IF NOT EXISTS new_day (day int) ON COMMIT DELETE ROWS"""
    )


async def stage(tx: Transaction, records: Sequence[Traceroute]) -> None:
    await stage_encoded(tx, encode(records))


async def stage_encoded(tx: Transaction, rows: Encoded) -> None:
    # asyncpg takes any buffer, though its stubs do not say so.
    copy: Callable[..., Awaitable[str]] = partial(tx.sql.copy_to_table, format="binary")
    await copy("new_traceroute", source=memoryview(rows.traceroutes), columns=_COPIED)
    await copy("new_sighting", source=memoryview(rows.sightings))
    await copy("new_path", source=memoryview(rows.paths))
    await tx.sql.execute("INSERT INTO new_day SELECT unnest($1::int[])", list(rows.days))


async def merge(tx: Transaction) -> list[Span]:
    """Store what was staged and is not there yet. Runs with no address have a span of target ""."""
    await tx.sql.execute("ANALYZE new_path (id); ANALYZE new_sighting (probe_id, target)")
    await tx.lock(LOCK)
    numbers = await tx.sql.fetch("SELECT DISTINCT day FROM new_day")
    days = [datetime.fromtimestamp(day * 86_400, UTC) for (day,) in numbers]
    await ensure_months(tx, days)
    await _merge_paths(tx)
    await _merge_probes(tx)
    await _merge_pairs(tx)
    if spans := await _merge_traceroutes(tx):
        await versions.bump_traceroutes(tx, days)
    return spans


async def _merge_pairs(tx: Transaction) -> None:
    await tx.sql.execute(
        """INSERT INTO pair (probe_id, target, target_name, traceroutes, first_seen, last_seen)
           SELECT DISTINCT probe_id, target, target_name, 0,
                  'infinity'::timestamptz, '-infinity'::timestamptz
           FROM new_sighting new WHERE NOT EXISTS (
               SELECT FROM pair WHERE (probe_id, target, target_name)
                                    = (new.probe_id, new.target, new.target_name))
           ORDER BY 1, 2, 3"""
    )


async def _merge_traceroutes(tx: Transaction) -> list[Span]:
    # Serials come from positions, so the rows keep their order without being sorted. Setting the
    # sequence is safe because only the holder of the lock draws from it.
    offset = await tx.sql.fetchval(
        """SELECT setval('traceroute_serial', nextval('traceroute_serial') + last - first) - last
           FROM (SELECT min(position) AS first, max(position) AS last FROM new_traceroute) staged"""
    )
    rows = await tx.sql.fetch(
        """WITH stored AS (
               INSERT INTO traceroute (serial, time, path_id, rivals_id, measurement, pair_id,
                                       flow, rtt, reached, rtts, replies)
               SELECT position + $1, to_timestamp(seconds), path_id, nullif(rivals_id, 0),
                      measurement, pair.id, nullif(flow, -1), nullif(rtt, 'NaN'), reached,
                      rtts, replies
               FROM new_traceroute JOIN pair USING (probe_id, target, target_name)
               ON CONFLICT DO NOTHING RETURNING pair_id, time
           ), counted AS (
               UPDATE pair SET traceroutes = traceroutes + added,
                   first_seen = least(first_seen, first), last_seen = greatest(last_seen, last)
               FROM (SELECT pair_id, count(*) added, min(time) AS first, max(time) AS last
                     FROM stored GROUP BY pair_id) totals
               WHERE pair.id = pair_id RETURNING pair_id, target, first, last, added
           )
           SELECT target, min(first), max(last), sum(added)::bigint,
                  array_agg(pair_id), array_agg(date_part('epoch', first))
           FROM counted GROUP BY target""",
        offset,
    )
    return [
        Span(target, first, last, count, sorted(zip(pairs, times, strict=True)))
        for target, first, last, count, pairs, times in rows
    ]


async def _merge_paths(tx: Transaction) -> None:
    await tx.sql.execute(
        "INSERT INTO path SELECT DISTINCT ON (id) id, hops FROM new_path ON CONFLICT DO NOTHING"
    )
    clash = await tx.sql.fetchval(
        "SELECT new.hops FROM new_path new JOIN path USING (id) WHERE new.hops <> path.hops LIMIT 1"
    )
    if clash is not None:
        raise HopscopeError(f"the path {clash} has the same hash as another; nothing was stored")


async def _merge_probes(tx: Transaction) -> None:
    changed = await tx.sql.fetchval(
        """WITH latest AS (
               SELECT probe_id, nullif(probe_address, '') AS probe_address,
                      to_timestamp(max(last)) AS time
               FROM new_sighting GROUP BY 1, 2
           ), changed AS (
               INSERT INTO probe (id, seen_address, seen_at)
               SELECT DISTINCT ON (probe_id) probe_id, probe_address, time FROM latest
               ORDER BY probe_id, probe_address IS NULL, time DESC
               ON CONFLICT (id) DO UPDATE
               SET seen_address = excluded.seen_address, seen_at = excluded.seen_at
               WHERE excluded.seen_address IS NOT NULL
                   AND (probe.seen_address IS NULL OR excluded.seen_at > probe.seen_at)
               RETURNING id, seen_address, seen_at
           )
           SELECT count(*) FROM changed LEFT JOIN probe former USING (id)
           WHERE (changed.seen_address, changed.seen_at::date)
               IS DISTINCT FROM (former.seen_address, former.seen_at::date)"""
    )
    # The same address later that day has the same AS, so cached layouts can stay.
    if changed:
        await versions.bump(tx, "probes")
