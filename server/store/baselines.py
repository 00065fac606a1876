"""Each pair's baseline, its checkpoints and its stretches. Writers hold `event_writer.LOCK`."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from server.store.database import Transaction
from server.store.selection import Pair, plan_for_arguments

Identity = tuple[str, str, int]
Range = tuple[float, float]


class Update(NamedTuple):
    """The columns of `baseline` that its traceroutes decide."""

    id: int
    memory: bytes
    last_time: float
    usual_since: float
    usual_hops: bytes
    state: str
    state_since: float | None
    rtt: float | None
    usual_rtt: float | None
    loss: float | None
    period: float
    has_answered: bool


def columns(rows: Sequence[Sequence[object]], count: int) -> list[list[object]]:
    return [[row[place] for row in rows] for place in range(count)]


async def pairs_beside(tx: Transaction, ids: Sequence[int], since: float) -> list[Pair]:
    """These rows of `pair`, and the others of their probe and name that were measured since."""
    await plan_for_arguments(tx)
    rows = await tx.sql.fetch(
        """SELECT id, probe_id, target, target_name, traceroutes, first_seen, last_seen FROM pair
           WHERE id = ANY($1) OR last_seen >= to_timestamp($2) AND (probe_id, target_name) IN (
               SELECT probe_id, target_name FROM pair WHERE id = ANY($1) AND target_name <> '')
           ORDER BY id""",
        ids,
        since,
    )
    return list(map(Pair._make, rows))


async def register(
    tx: Transaction, wanted: Sequence[tuple[str, str, int, bool]]
) -> dict[Identity, tuple[int, float | None]]:
    """The id and the last time of each pair, given with whether it is named. New ones are added."""
    rows = await tx.sql.fetch(
        """WITH wanted AS (
               SELECT * FROM unnest($1::text[], $2::text[], $3::int[], $4::bool[])
                   AS wanted (probe_id, target, family, is_named)
           ), known AS (
               SELECT probe_id, target, family, id, last_time
               FROM wanted JOIN baseline USING (probe_id, target, family)
           ), added AS (
               INSERT INTO baseline (probe_id, target, family, is_named)
               SELECT wanted.* FROM wanted LEFT JOIN known USING (probe_id, target, family)
               WHERE id IS NULL RETURNING probe_id, target, family, id, last_time
           ) SELECT * FROM known UNION ALL SELECT * FROM added""",
        *columns(wanted, 4),
    )
    return {(probe, target, family): (id_, last) for probe, target, family, id_, last in rows}


async def memories(tx: Transaction, ids: Sequence[int]) -> dict[int, bytes]:
    rows = await tx.sql.fetch("SELECT id, memory FROM baseline WHERE id = ANY($1)", ids)
    return {row[0]: row[1] for row in rows}


async def checkpoints_before(
    tx: Transaction, wanted: Sequence[tuple[int, float]]
) -> dict[int, tuple[float, bytes]]:
    """For each pair, its last checkpoint before a time, if it has one."""
    rows = await tx.sql.fetch(
        """SELECT id, time, memory FROM unnest($1::int[], $2::float8[]) wanted (id, before),
           LATERAL (SELECT time, memory FROM baseline_checkpoint
                    WHERE baseline_id = id AND time < before ORDER BY time DESC LIMIT 1) latest""",
        *columns(wanted, 2),
    )
    return {id_: (time, memory) for id_, time, memory in rows}


async def rewind(tx: Transaction, wanted: Sequence[tuple[int, float]]) -> None:
    """Forget the checkpoints and stretches that each pair's runs after a time gave."""
    for table, column in (("baseline_checkpoint", "time"), ("stretch", "closed_at")):
        await tx.sql.execute(
            f"""DELETE FROM {table} USING unnest($1::int[], $2::float8[]) wanted (id, after)
                WHERE baseline_id = id AND {column} > after""",
            *columns(wanted, 2),
        )


async def save(
    tx: Transaction,
    updates: Sequence[Update],
    checkpoints: Sequence[tuple[int, float, bytes]],
    stretches: Sequence[tuple[int, float, float, float, bytes]],
) -> None:
    """A stretch is its pair's id, the time at which it was closed, since, until and its hops."""
    await plan_for_arguments(tx)
    await tx.sql.execute(
        f"""UPDATE baseline SET memory = new.memory, last_time = new.last_time,
               usual_since = new.usual_since, usual_hops = new.usual_hops, state = new.state,
               state_since = new.state_since, rtt = new.rtt, usual_rtt = new.usual_rtt,
               loss = new.loss, period = new.period, has_answered = new.has_answered
            FROM unnest($1::int[], $2::bytea[], $3::float8[], $4::float8[], $5::bytea[], $6::text[],
                        $7::float8[], $8::float8[], $9::float8[], $10::float8[], $11::float8[],
                        $12::bool[]) AS new ({", ".join(Update._fields)})
            WHERE baseline.id = new.id""",
        *columns(updates, len(Update._fields)),
    )
    if checkpoints:
        await tx.sql.execute(
            """INSERT INTO baseline_checkpoint (baseline_id, time, memory)
               SELECT * FROM unnest($1::int[], $2::float8[], $3::bytea[]) ON CONFLICT DO NOTHING""",
            *columns(checkpoints, 3),
        )
    if stretches:
        names = ["baseline_id", "closed_at", "since", "until", "hops"]
        await tx.sql.copy_records_to_table("stretch", records=stretches, columns=names)


async def orphans(tx: Transaction) -> list[int]:
    """The baselines of probes that have been deleted."""
    query = "SELECT id FROM baseline WHERE NOT EXISTS (SELECT FROM probe WHERE id = probe_id)"
    return [id_ for (id_,) in await tx.sql.fetch(query)]


async def delete(tx: Transaction, ids: Sequence[int]) -> None:
    await rewind(tx, [(id_, -1.0) for id_ in ids])
    await tx.sql.execute("DELETE FROM baseline WHERE id = ANY($1)", ids)


async def read_pairs(
    tx: Transaction, ids: Iterable[int]
) -> list[tuple[int, str, str, int, bool, float]]:
    rows = await tx.sql.fetch(
        """SELECT id, probe_id, target, family, is_named, coalesce(last_time, 0) FROM baseline
           WHERE id = ANY($1)""",
        list(ids),
    )
    return list(map(tuple, rows))


async def stretches_in(
    tx: Transaction, ranges: Sequence[Range]
) -> list[tuple[int, float, float, bytes]]:
    """Each as its pair's id, since, until and hops. Those that are going on are included."""
    await plan_for_arguments(tx)
    rows = await tx.sql.fetch(
        """SELECT * FROM (
               SELECT baseline_id, since, until, hops FROM stretch WHERE until >= $3
               UNION ALL SELECT id, usual_since, last_time, usual_hops FROM baseline
           ) every WHERE EXISTS (SELECT FROM unnest($1::float8[], $2::float8[]) wanted (first, last)
                                 WHERE since <= last AND until >= first)""",
        *columns(ranges, 2),
        min(first for first, _ in ranges),
    )
    return list(map(tuple, rows))


async def forget_before(tx: Transaction, time: float) -> None:
    """For when traceroutes expire. Each pair keeps the checkpoint from which it can be replayed."""
    await tx.sql.execute("DELETE FROM stretch WHERE until < $1", time)
    await tx.sql.execute(
        """DELETE FROM baseline_checkpoint old WHERE time < $1 AND EXISTS (
               SELECT FROM baseline_checkpoint
               WHERE baseline_id = old.baseline_id AND time > old.time AND time < $1)""",
        time,
    )
    gone = await tx.sql.fetch("SELECT id FROM baseline WHERE last_time < $1", time)
    await delete(tx, [id_ for (id_,) in gone])
