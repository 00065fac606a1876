"""Surveys, and the counts of traceroutes that tell which of them are out of date."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from server.store.database import Transaction
from server.store.selection import Pair, Rows, plan_for_arguments

Key = tuple[str, int]
"""A target and the number of a block."""


class Tally(NamedTuple):
    traceroutes: int
    serials: int
    """Their sum, which a removal and an import together would still change."""


async def tally(
    tx: Transaction, pairs: Sequence[Pair], since: float, until: float, seconds: float
) -> dict[Key, Tally]:
    """Each target's traceroutes, in steps of `seconds` from the Unix epoch."""
    await plan_for_arguments(tx)
    rows = await tx.sql.fetch(
        """SELECT target, step, sum(counted.traceroutes)::bigint, sum(serials) FROM (
               SELECT pair_id, floor(date_part('epoch', time) / $4)::int AS step,
                      count(*) AS traceroutes, sum(serial) AS serials
               FROM traceroute
               WHERE pair_id = ANY($1) AND time >= to_timestamp($2) AND time < to_timestamp($3)
               GROUP BY 1, 2
           ) counted JOIN pair ON pair.id = pair_id GROUP BY 1, 2""",
        [pair.id for pair in pairs],
        since,
        until,
        seconds,
    )
    return {(target, step): Tally(count, int(serials)) for target, step, count, serials in rows}


async def fingerprints(
    tx: Transaction, hours: int, targets: Sequence[str], blocks: range
) -> dict[Key, str]:
    rows = await tx.sql.fetch(
        """SELECT target, block, fingerprint FROM event_survey
           WHERE hours = $1 AND block >= $2 AND block < $3 AND target = ANY($4)""",
        hours,
        blocks.start,
        blocks.stop,
        targets,
    )
    return {(target, block): fingerprint for target, block, fingerprint in rows}


async def read(tx: Transaction, hours: int, blocks: range) -> list[bytes]:
    rows = await tx.sql.fetch(
        """SELECT packed FROM event_survey WHERE hours = $1 AND block >= $2 AND block < $3
           ORDER BY target, block""",
        hours,
        blocks.start,
        blocks.stop,
    )
    return [packed for (packed,) in rows]


async def write(tx: Transaction, hours: int, surveys: Mapping[Key, tuple[str, bytes]]) -> None:
    await tx.sql.executemany(
        """INSERT INTO event_survey (hours, target, block, fingerprint, packed)
           VALUES ($1, $2, $3, $4, $5)
           ON CONFLICT (hours, block, target) DO UPDATE SET fingerprint = $4, packed = $5""",
        [(hours, *key, *survey) for key, survey in surveys.items()],
    )


async def delete(tx: Transaction, hours: int, keys: Sequence[Key]) -> None:
    await tx.sql.executemany(
        "DELETE FROM event_survey WHERE hours = $1 AND target = $2 AND block = $3",
        [(hours, *key) for key in keys],
    )


async def delete_before(tx: Transaction, time: datetime) -> None:
    """For when traceroutes expire. Their events stay."""
    query = "DELETE FROM event_survey WHERE (block + 1::bigint) * hours * 3600 <= $1"
    await tx.sql.execute(query, round(time.timestamp()))


async def usual_period(tx: Transaction, rows: Rows) -> float:
    """The median seconds between the last rounds of the pairs that were measured most."""
    busiest = sorted(rows.pairs, key=lambda pair: -pair.traceroutes)[:10]
    period = await tx.sql.fetchval(
        """SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY gap) FROM unnest($1::int[]) id,
           LATERAL (SELECT date_part('epoch', time - lag(time) OVER (ORDER BY time)) AS gap FROM (
               SELECT time FROM traceroute WHERE pair_id = id AND time >= $2 AND time < $3
               ORDER BY time DESC LIMIT 20) latest) gaps""",
        *Rows(busiest, rows.since, rows.until).arguments,
    )
    return float(period or 0)
