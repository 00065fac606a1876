"""The Atlas measurements that are kept up to date, and how far each has come."""

import zlib
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

import asyncpg

from server.records.atlas import FollowState
from server.store.database import Database, Transaction

SIGNAL = "atlas follows"


@dataclass(frozen=True)
class Follow:
    measurement: int
    run: int
    """Changes when the follow is started anew, so that the run before can write no more."""
    state: FollowState
    since: datetime | None
    fetched_until: datetime | None
    complete_until: datetime | None
    stored: int
    rejected: int
    problem: str | None

    @property
    def is_active(self) -> bool:
        """One that has finished is still watched for results that Atlas stores late."""
        if self.state is not FollowState.FINISHED:
            return self.state is not FollowState.FAILED
        complete, fetched = self.complete_until, self.fetched_until
        return complete is not None and fetched is not None and complete < fetched


class Progress(NamedTuple):
    """How a follow stands, with the counts since the last report."""

    state: FollowState
    fetched_until: datetime | None
    complete_until: datetime | None
    stored: int
    rejected: int
    problem: str | None


def _follow(row: asyncpg.Record) -> Follow:
    return Follow(**{**dict(row), "state": FollowState(row["state"])})


async def follows(tx: Transaction) -> list[Follow]:
    return list(map(_follow, await tx.sql.fetch("SELECT * FROM atlas_follow ORDER BY measurement")))


async def start(tx: Transaction, measurement: int, since: datetime | None) -> Follow:
    """One that is there already goes on from its cursor, unless `since` is new."""
    await tx.lock(SIGNAL)
    (row,) = await tx.sql.fetch(
        """INSERT INTO atlas_follow AS old (measurement, run, state, since, stored, rejected)
           VALUES ($1, pg_current_xact_id()::text::bigint, $2, $3, 0, 0)
           ON CONFLICT (measurement) DO UPDATE
           SET run = excluded.run, state = $2, problem = NULL, since = coalesce($3, old.since),
               fetched_until = CASE WHEN $3 IS NULL OR $3 = old.since THEN old.fetched_until END,
               complete_until = CASE WHEN $3 IS NULL OR $3 = old.since THEN old.complete_until END
           RETURNING *""",
        *(measurement, FollowState.STARTING.value, since),
    )
    await tx.notify(SIGNAL)
    return _follow(row)


async def stop(tx: Transaction, measurement: int) -> bool:
    await tx.notify(SIGNAL)
    query = "DELETE FROM atlas_follow WHERE measurement = $1 RETURNING true"
    return bool(await tx.sql.fetchval(query, measurement))


async def record_progress(tx: Transaction, follow: Follow, progress: Progress) -> None:
    await tx.sql.execute(
        """UPDATE atlas_follow SET state = $3, fetched_until = $4, complete_until = $5,
                                   stored = stored + $6, rejected = rejected + $7, problem = $8
           WHERE measurement = $1 AND run = $2""",
        *(follow.measurement, follow.run, progress.state.value, *progress[1:]),
    )


@dataclass(frozen=True)
class Leadership:
    _connection: "asyncpg.Connection[Any]"

    @property
    def is_held(self) -> bool:
        return not self._connection.is_closed()


@asynccontextmanager
async def leadership(database: Database) -> AsyncIterator[Leadership | None]:
    """None if another server has it. It is a session's lock, so it ends when that server dies."""
    connection = await database.connect()
    try:
        query = "SELECT pg_try_advisory_lock($1)"
        won = await connection.fetchval(query, zlib.crc32(b"atlas leadership"))
        yield Leadership(connection) if won else None
    finally:
        connection.terminate()
