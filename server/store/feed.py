"""The feed: a durable, ordered log of changes, from which every live update is served."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from server.store.database import Transaction, to_json

SIGNAL = "feed"


@dataclass(frozen=True)
class Entry:
    id: int
    """Its place in the feed. Entries become visible in this order."""
    topic: str
    kind: str
    subject: str
    """The id of the thing that changed."""
    payload: Any
    created_at: datetime


async def publish(tx: Transaction, topic: str, changes: Iterable[tuple[str, str, object]]) -> None:
    """Append `(kind, subject, payload)` entries. Call it late: it holds a lock until the commit.

    Without the lock a later id could commit first, and a reader's cursor would pass the other by.
    """
    rows = [(topic, kind, subject, to_json(payload)) for kind, subject, payload in changes]
    if rows:
        await tx.lock("feed")
        await tx.sql.executemany(
            "INSERT INTO feed (topic, kind, subject, payload) VALUES ($1, $2, $3, $4)", rows
        )
        await tx.notify(SIGNAL)


async def entries_after(
    tx: Transaction, topics: Sequence[str], after: int, limit: int = 500
) -> list[Entry]:
    rows = await tx.sql.fetch(
        """SELECT id, topic, kind, subject, payload, created_at FROM feed
           WHERE id > $2 AND topic = ANY($1) ORDER BY id LIMIT $3""",
        topics,
        after,
        limit,
    )
    return [Entry(*row) for row in rows]


async def latest_id(tx: Transaction) -> int:
    return int(await tx.sql.fetchval("SELECT coalesce(max(id), 0) FROM feed"))
