"""Removes a whole month of traceroutes by dropping its partition."""

from datetime import datetime

from server.store import (
    baselines,
    departures,
    event_settings,
    event_writer,
    traceroute_writer,
    versions,
)
from server.store.database import Transaction
from server.store.partitions import month_after, stored_months


async def drop_oldest_month(tx: Transaction, before: datetime) -> datetime | None:
    """Drop the oldest month if all of it lies before `before`, and say which it was."""
    await tx.lock(event_writer.LOCK)
    await tx.lock(traceroute_writer.LOCK)
    month = min(await stored_months(tx), default=None)
    if month is None or (end := month_after(month)) > before:
        return None
    partition = f"traceroute_{month:%Y_%m}"
    await tx.sql.execute("DELETE FROM pair WHERE last_seen < $1", end)
    await tx.sql.execute(
        f"""UPDATE pair SET traceroutes = traceroutes - dropped, first_seen = (
                SELECT min(time) FROM traceroute WHERE pair_id = pair.id AND time >= $1)
            FROM (SELECT pair_id, count(*) AS dropped FROM {partition} GROUP BY 1) old
            WHERE old.pair_id = pair.id""",
        end,
    )
    await tx.sql.execute(
        f"""DELETE FROM path WHERE id IN (
                SELECT unnest(ARRAY[path_id, rivals_id]) FROM {partition} EXCEPT
                SELECT unnest(ARRAY[path_id, rivals_id]) FROM traceroute WHERE time >= $1)""",
        end,
    )
    horizon = max(end.timestamp(), (await event_settings.read(tx)).get(event_settings.HORIZON, 0))
    await event_settings.write(tx, {event_settings.HORIZON: horizon})
    await baselines.forget_before(tx, horizon)
    await departures.forget_before(tx, horizon)
    await versions.bump(tx, "removals")
    # Last, and with little patience: while the drop waits for its lock, so do all readers.
    await tx.sql.execute(f"SET LOCAL lock_timeout = '2s'; DROP TABLE {partition}")
    return month
