"""The departures of pairs from their baselines. Writers hold `event_writer.LOCK`."""

import math
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from server.store.baselines import Range, columns
from server.store.database import Transaction
from server.store.selection import plan_for_arguments


class Row(NamedTuple):
    key: str
    baseline_id: int
    since: float
    until: float
    closed_at: float
    """Infinite while it is open."""
    undoes: list[str] | None
    packed: bytes


class Outline(NamedTuple):
    key: str
    since: float
    until: float
    undoes: list[str] | None


_OVERLAPPING = """until >= $3 AND EXISTS (
    SELECT FROM unnest($1::float8[], $2::float8[]) wanted (first, last)
    WHERE since <= last AND until >= first)"""


async def replace(
    tx: Transaction, resumed: Sequence[tuple[int, float]], rows: Sequence[Row]
) -> list[Outline]:
    """Put `rows` in place of what each pair's runs after a time gave. Gives those that differ."""
    await plan_for_arguments(tx)
    removed = await tx.sql.fetch(
        """DELETE FROM departure USING unnest($1::int[], $2::float8[]) resumed (id, after)
           WHERE baseline_id = id AND closed_at > after
           RETURNING key, since, until, undoes, packed""",
        *columns(resumed, 2),
    )
    if rows:
        await tx.sql.copy_records_to_table("departure", records=rows, columns=Row._fields)
    old, new = {it["packed"] for it in removed}, {it.packed for it in rows}
    return [
        *(Outline(*it[:4]) for it in removed if it["packed"] not in new),
        *(Outline(it.key, it.since, it.until, it.undoes) for it in rows if it.packed not in old),
    ]


async def outlines_in(tx: Transaction, ranges: Sequence[Range]) -> list[Outline]:
    rows = await _in(tx, "key, since, until, undoes", ranges)
    return list(map(Outline._make, rows))


async def packed_in(tx: Transaction, ranges: Sequence[Range]) -> list[tuple[int, bytes]]:
    """Each with its pair's id."""
    return [(id_, packed) for id_, packed in await _in(tx, "baseline_id, packed", ranges)]


async def _in(tx: Transaction, names: str, ranges: Sequence[Range]) -> list[Any]:
    await plan_for_arguments(tx)
    query = f"SELECT {names} FROM departure WHERE {_OVERLAPPING}"
    earliest = min((first for first, _ in ranges), default=math.inf)
    return await tx.sql.fetch(query, *columns(ranges, 2), earliest)


async def outlines_of(
    tx: Transaction, keys: Collection[str], undone: Collection[str]
) -> list[Outline]:
    """Those with one of the keys, and those that undo one of `undone`."""
    rows = await tx.sql.fetch(
        """SELECT key, since, until, undoes FROM departure WHERE key = ANY($1)
           UNION SELECT key, since, until, undoes FROM unnest($2::text[]) undone, departure
           WHERE undoes IS NOT NULL AND undoes @> ARRAY[undone]""",
        list(keys),
        list(undone),
    )
    return list(map(Outline._make, rows))


async def forget_before(tx: Transaction, time: float) -> None:
    """For when traceroutes expire. Those of an event that has not ended stay, for its recovery."""
    await tx.sql.execute(
        """DELETE FROM departure WHERE closed_at < $1 AND NOT EXISTS (
               SELECT FROM event WHERE signature @> ARRAY[key COLLATE "default"]
               AND status = 'CURRENT' AND (ended_by IS NULL OR EXISTS (
                   SELECT FROM event later
                   WHERE later.id = event.ended_by AND later.end_at >= to_timestamp($1))))""",
        time,
    )
