"""Writes traceroutes in bulk.

Batches are copied into temporary tables, which blocks no one. One merge then moves them into
place under a lock, so that concurrent imports cannot deadlock or count a row twice.
"""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from server.errors import HopscopeError
from server.records import Traceroute
from server.store import versions
from server.store.database import Transaction
from server.store.partitions import ensure_months

LOCK = "traceroutes"
"""Held by whoever adds or removes traceroutes."""


@dataclass(frozen=True)
class Span:
    """The times of the first and last new traceroute to a target."""

    target: str
    first: datetime
    last: datetime
    count: int


def path_id(hops: str) -> int:
    digest = hashlib.blake2b(hops.encode(), digest_size=8).digest()
    return int.from_bytes(digest, signed=True)


async def begin(tx: Transaction) -> None:
    await tx.sql.execute(
        """CREATE TEMP TABLE IF NOT EXISTS new_traceroute (
               position bigint GENERATED ALWAYS AS IDENTITY, seconds float8, path_id bigint,
               rivals_id bigint, measurement bigint, flow int, rtt real, reached bool,
               probe_id text COLLATE "C", target text COLLATE "C", target_name text COLLATE "C",
               probe_address text, rtts bytea, replies bytea) ON COMMIT DELETE ROWS;
           CREATE TEMP TABLE IF NOT EXISTS new_path (id bigint, hops text) ON COMMIT DELETE ROWS"""
    )


async def stage(tx: Transaction, records: Sequence[Traceroute]) -> None:
    texts = {record.path for record in records} | {r.rivals for r in records if r.rivals}
    ids: dict[str | None, int] = {text: path_id(text) for text in texts}
    await tx.sql.copy_records_to_table("new_path", records=[(n, text) for text, n in ids.items()])
    await tx.sql.copy_records_to_table(
        "new_traceroute",
        columns=(
            *("seconds", "path_id", "rivals_id", "measurement", "flow", "rtt", "reached"),
            *("probe_id", "target", "target_name", "probe_address", "rtts", "replies"),
        ),
        records=[
            (
                *(r.time, ids[r.path], ids.get(r.rivals or None), r.measurement, r.flow),
                *(None if math.isnan(r.rtt) else r.rtt, r.reached, r.probe, r.target or ""),
                *(r.target_name or "", r.probe_address, r.rtts, r.replies),
            )
            for r in records
        ],
    )


async def merge(tx: Transaction) -> list[Span]:
    """Store what was staged and is not there yet. Runs with no target have a span of target ""."""
    await tx.lock(LOCK)
    await tx.sql.execute("ANALYZE new_path (id); ANALYZE new_traceroute (probe_id, target)")
    months = await tx.sql.fetch(
        "SELECT DISTINCT date_trunc('month', to_timestamp(seconds)) FROM new_traceroute"
    )
    await ensure_months(tx, (month for (month,) in months))
    await _merge_paths(tx)
    await _merge_probes(tx)
    await tx.sql.execute(
        """INSERT INTO pair (probe_id, target, target_name, traceroutes, first_seen, last_seen)
           SELECT probe_id, target, target_name, 0, 'infinity', '-infinity' FROM (
               SELECT probe_id, target, target_name FROM new_traceroute
               EXCEPT SELECT probe_id, target, target_name FROM pair) missing"""
    )
    rows = await tx.sql.fetch(
        """WITH stored AS (
               INSERT INTO traceroute (time, path_id, rivals_id, measurement, pair_id, flow, rtt,
                                       reached, rtts, replies)
               SELECT to_timestamp(seconds), path_id, rivals_id, measurement, pair.id, flow, rtt,
                      reached, rtts, replies
               FROM new_traceroute JOIN pair USING (probe_id, target, target_name)
               ORDER BY position
               ON CONFLICT DO NOTHING RETURNING pair_id, time
           ), counted AS (
               UPDATE pair SET traceroutes = traceroutes + added,
                   first_seen = least(first_seen, first), last_seen = greatest(last_seen, last)
               FROM (SELECT pair_id, count(*) added, min(time) AS first, max(time) AS last
                     FROM stored GROUP BY pair_id) totals
               WHERE pair.id = pair_id RETURNING target, first, last, added
           )
           SELECT target, min(first), max(last), sum(added)::bigint FROM counted GROUP BY target"""
    )
    return [Span(*row) for row in rows]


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
               SELECT probe_id, probe_address, to_timestamp(max(seconds)) AS time
               FROM new_traceroute GROUP BY 1, 2
           ), changed AS (
               INSERT INTO probe (id, seen_address, seen_at)
               SELECT DISTINCT ON (probe_id) probe_id, probe_address, time FROM latest
               ORDER BY probe_id, probe_address IS NULL, time DESC
               ON CONFLICT (id) DO UPDATE
               SET seen_address = excluded.seen_address, seen_at = excluded.seen_at
               WHERE excluded.seen_address IS NOT NULL AND (probe.seen_address IS NULL OR
                   excluded.seen_at > probe.seen_at AND excluded.seen_address <> probe.seen_address)
               RETURNING 1
           )
           SELECT count(*) FROM changed"""
    )
    if changed:
        await versions.bump(tx, "probes")
