"""When probes were last heard from, and the times of their latest traceroutes."""

from collections.abc import Sequence
from datetime import datetime

from server.store.database import Transaction


async def last_seen(tx: Transaction) -> dict[str, float]:
    """By probe, in Unix seconds."""
    rows = await tx.sql.fetch(
        """SELECT probe_id, extract(epoch FROM max(last_seen))::float8 FROM pair
           WHERE traceroutes > 0 GROUP BY probe_id"""
    )
    return {row[0]: row[1] for row in rows}


async def latest_times(
    tx: Transaction, probes: Sequence[str], pairs: int, each: int
) -> list[tuple[str, str, list[float]]]:
    """Of each probe's latest `pairs`: the probe, the name or address, and `each` last times."""
    rows = await tx.sql.fetch(
        """SELECT probe, coalesce(nullif(target_name, ''), target), ARRAY(
                  SELECT extract(epoch FROM time)::float8 FROM traceroute
                  WHERE pair_id = latest.id ORDER BY time DESC LIMIT $3)
           FROM unnest($1::text[]) probe, LATERAL (
               SELECT id, target, target_name FROM pair WHERE probe_id = probe
               ORDER BY last_seen DESC LIMIT $2) latest""",
        probes,
        pairs,
        each,
    )
    return [(probe, target, times) for probe, target, times in rows]


async def newest(tx: Transaction, probes: Sequence[str]) -> datetime | None:
    """The time of the newest traceroute from any of these."""
    query = "SELECT max(last_seen) FROM pair WHERE probe_id = ANY($1) AND traceroutes > 0"
    time: datetime | None = await tx.sql.fetchval(query, probes)
    return time
