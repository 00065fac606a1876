"""The feed: a durable, ordered log of changes, from which every live update is served."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from server.store import versions
from server.store.database import Transaction, to_json

SIGNAL = "feed"
_DROPPED_AT_ONCE = 20_000
"""Entries deleted in one transaction, so that a year's backlog holds no lock for long."""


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


async def drop_oldest(tx: Transaction, before: datetime, below: int) -> bool:
    """Delete some of the entries made before a time whose id is under `below`; False if none is.

    They go from the front, so that what is left has no holes. Pass at most `latest_id`: the last
    entry has to stay, since new cursors and the numbering of a restored backup start from it.
    """
    await tx.lock("feed retention")
    topics = await tx.sql.fetch(
        """WITH front AS (
               SELECT id, bool_and(created_at < $1) OVER (ORDER BY id) AS is_old
               FROM (SELECT id, created_at FROM feed WHERE id < $2 ORDER BY id LIMIT $3) first),
           gone AS (
               DELETE FROM feed WHERE id <= (SELECT max(id) FROM front WHERE is_old)
               RETURNING topic, id)
           SELECT topic, max(id) FROM gone GROUP BY topic""",
        before,
        below,
        _DROPPED_AT_ONCE,
    )
    for topic, last in topics:
        await versions.put(tx, _dropped(topic), last)
    return bool(topics)


async def last_dropped(tx: Transaction, topics: Sequence[str]) -> int:
    """The greatest id that has been deleted from these topics, or 0."""
    return max(await versions.read(tx, *map(_dropped, topics)))


def _dropped(topic: str) -> str:
    return f"last feed entry dropped from {topic}"
