"""The numbers that shape stored events. They are stored too, so that all processes agree."""

from collections.abc import Mapping

from server.store.database import Transaction

HORIZON = "horizon"
"""The time up to which traceroutes have expired. No event before it is revised."""


async def read(tx: Transaction) -> dict[str, float]:
    return {row[0]: row[1] for row in await tx.sql.fetch("SELECT name, value FROM event_setting")}


async def write(tx: Transaction, values: Mapping[str, float]) -> None:
    await tx.sql.executemany(
        "INSERT INTO event_setting VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET value = $2",
        list(values.items()),
    )
