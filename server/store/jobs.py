"""The queue of work that a transaction causes and any server may do."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import Any

from server.store.database import Transaction, to_json

SIGNAL = "jobs"
ATTEMPTS = 10
"""A job that has failed this often, which takes eight minutes or more, is set aside."""
_BATCH = 200


class JobKind(StrEnum):
    INFER = "infer"
    ANYCAST = "anycast"


@dataclass(frozen=True)
class Job:
    id: int
    payload: Any


@dataclass(frozen=True)
class FailedJob:
    id: int
    kind: str
    queued_at: datetime
    attempts: int
    problem: str


async def enqueue(tx: Transaction, kind: str, payload: object, *, delay: float = 0) -> None:
    await tx.sql.execute(
        "INSERT INTO job (kind, payload, run_after) VALUES ($1, $2, now() + $3 * interval '1 s')",
        kind,
        to_json(payload),
        delay,
    )
    await tx.notify(SIGNAL)


async def claim(tx: Transaction, kind: str) -> list[Job]:
    """Take due jobs off the queue. They return to it unless the transaction commits.

    A job that has failed before is taken first, so that it cannot starve, and alone, so that it
    cannot fail the others.
    """
    for condition, limit in (("attempts > 0", 1), ("attempts = 0", _BATCH)):
        rows = await tx.sql.fetch(
            f"""DELETE FROM job WHERE id = ANY(ARRAY(
                    SELECT id FROM job WHERE kind = $1 AND run_after <= now() AND {condition}
                    ORDER BY id LIMIT $2 FOR UPDATE SKIP LOCKED))
                RETURNING id, payload""",
            kind,
            limit,
        )
        if rows:
            return sorted((Job(*row) for row in rows), key=lambda job: job.id)
    return []


async def postpone(tx: Transaction, jobs: list[Job], problem: str) -> None:
    """Try failed jobs again after a second, then after twice as long each time, or set them aside.

    One that is set aside is due at infinity.
    """
    await tx.sql.execute(
        """UPDATE job SET attempts = attempts + 1, problem = $2,
               run_after = CASE WHEN attempts + 1 >= $3 THEN 'infinity'
                                ELSE now() + 2 ^ attempts * interval '1 s' END
           WHERE id = ANY($1)""",
        *([job.id for job in jobs], problem, ATTEMPTS),
    )


async def failed(tx: Transaction, limit: int) -> list[FailedJob]:
    rows = await tx.sql.fetch(
        """SELECT id, kind, created_at, attempts, problem FROM job
           WHERE NOT isfinite(run_after) ORDER BY id LIMIT $1""",
        limit,
    )
    return [FailedJob(*row) for row in rows]


async def count_failed(tx: Transaction) -> dict[str, int]:
    query = "SELECT kind, count(*) FROM job WHERE NOT isfinite(run_after) GROUP BY kind"
    return {row[0]: row[1] for row in await tx.sql.fetch(query)}


async def retry_failed(tx: Transaction) -> int:
    """Each is still taken alone, and gets its attempts anew."""
    await tx.notify(SIGNAL)
    query = "UPDATE job SET attempts = 1, run_after = now() WHERE NOT isfinite(run_after)"
    return int((await tx.sql.execute(query)).split()[-1])


async def discard_failed(tx: Transaction) -> int:
    return int((await tx.sql.execute("DELETE FROM job WHERE NOT isfinite(run_after)")).split()[-1])


async def backlog(tx: Transaction) -> dict[str, tuple[int, float]]:
    """For each kind with work due: how many jobs, and the seconds the oldest has waited."""
    rows = await tx.sql.fetch(
        """SELECT kind, count(*), extract(epoch FROM now() - min(created_at))::float8 FROM job
           WHERE (run_after <= now() OR attempts > 0) AND isfinite(run_after) GROUP BY kind"""
    )
    return {kind: (count, age) for kind, count, age in rows}
