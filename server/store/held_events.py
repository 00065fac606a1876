"""Events whose alarms wait for the rest of their evidence. Writers hold the lock of alarms."""

from collections.abc import Mapping
from datetime import datetime
from typing import NamedTuple

from server.store.database import Transaction


class Hold(NamedTuple):
    """It ends at whichever comes first."""

    due_at: datetime
    """By the server's clock."""
    complete_at: datetime
    """By the times of traceroutes."""


async def read(tx: Transaction) -> dict[str, Hold]:
    rows = await tx.sql.fetch("SELECT event_id, due_at, complete_at FROM held_event")
    return {event: Hold(due, complete) for event, due, complete in rows}


async def replace(tx: Transaction, holds: Mapping[str, Hold]) -> None:
    await tx.sql.execute("DELETE FROM held_event")
    rows = [(event, *hold) for event, hold in holds.items()]
    await tx.sql.executemany("INSERT INTO held_event VALUES ($1, $2, $3)", rows)
