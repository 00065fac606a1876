"""The queue of work that a transaction causes and any server may do."""

from dataclasses import dataclass
from typing import Any

from server.store.database import Transaction, to_json

SIGNAL = "jobs"
_BATCH = 200


@dataclass(frozen=True)
class Job:
    id: int
    payload: Any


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


async def postpone(tx: Transaction, jobs: list[Job]) -> None:
    """Try failed jobs again after a second, then after twice as long each time, up to an hour."""
    await tx.sql.execute(
        """UPDATE job SET attempts = attempts + 1,
               run_after = now() + least(2 ^ least(attempts, 12), 3600) * interval '1 s'
           WHERE id = ANY($1)""",
        [job.id for job in jobs],
    )


async def backlog(tx: Transaction) -> dict[str, tuple[int, float]]:
    """For each kind with work due: how many jobs, and the seconds the oldest has waited."""
    rows = await tx.sql.fetch(
        """SELECT kind, count(*), extract(epoch FROM now() - min(created_at))::float8 FROM job
           WHERE run_after <= now() OR attempts > 0 GROUP BY kind"""
    )
    return {kind: (count, age) for kind, count, age in rows}
