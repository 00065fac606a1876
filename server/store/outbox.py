"""Queries on receivers and on the deliveries that wait for them."""

from datetime import datetime, timedelta

from sqlalchemy.orm import aliased
from sqlmodel import col, exists, func, select

from server.records.alarms import DeliveryState, ReceiverKind
from server.store.database import Transaction
from server.store.tables.alarms import AlarmRow, DeliveryRow, ReceiverRow

SIGNAL = "outbox"


async def receivers(tx: Transaction) -> list[ReceiverRow]:
    return list(await tx.orm.exec(select(ReceiverRow).order_by(col(ReceiverRow.id))))


async def receiver(tx: Transaction, number: int) -> ReceiverRow | None:
    return await tx.orm.get(ReceiverRow, number)


async def delivery(tx: Transaction, number: int, *, lock: bool = False) -> DeliveryRow | None:
    return await tx.orm.get(DeliveryRow, number, with_for_update=lock)


async def save(tx: Transaction, *rows: ReceiverRow | DeliveryRow) -> None:
    tx.orm.add_all(rows)
    await tx.orm.flush()
    await tx.notify(SIGNAL)


async def delete(tx: Transaction, row: ReceiverRow) -> None:
    await tx.orm.delete(row)


async def told_of(tx: Transaction, alarm: int) -> set[int]:
    """The receivers that follow an alarm, because it once met their rules."""
    query = select(DeliveryRow.receiver_id).where(DeliveryRow.alarm_id == alarm).distinct()
    return set(await tx.orm.exec(query))


async def receivers_with_work(tx: Transaction, repeat: float) -> list[int]:
    rows = await tx.sql.fetch(
        """SELECT id FROM receiver WHERE enabled AND (
               EXISTS (SELECT FROM delivery WHERE receiver_id = receiver.id AND due_at <= now())
               OR kind = $1 AND coalesce(repeated_at < now() - $2 * interval '1 s', true))""",
        ReceiverKind.ALERTMANAGER.value,
        repeat,
    )
    return [number for (number,) in rows]


async def claim(tx: Transaction, receiver_id: int, lease: float) -> DeliveryRow | None:
    """Take the receiver's next delivery for `lease` seconds. An alarm's own keep their order."""
    earlier = aliased(DeliveryRow)
    held_up = exists().where(
        col(earlier.receiver_id) == receiver_id,
        col(earlier.alarm_id) == DeliveryRow.alarm_id,
        col(earlier.id) < DeliveryRow.id,
        col(earlier.due_at).is_not(None),
    )
    due = col(DeliveryRow.due_at) <= func.now()
    query = select(DeliveryRow).where(DeliveryRow.receiver_id == receiver_id, due, ~held_up)
    query = query.order_by(col(DeliveryRow.id)).limit(1).with_for_update(skip_locked=True)
    if claimed := (await tx.orm.exec(query)).first():
        claimed.due_at = await now(tx) + timedelta(seconds=lease)
    return claimed


async def now(tx: Transaction) -> datetime:
    """The database's clock, which all servers share."""
    time: datetime = await tx.sql.fetchval("SELECT clock_timestamp()")
    return time


async def claim_repeat(tx: Transaction, receiver_id: int, repeat: float) -> bool:
    """True for the one server whose turn it is to repeat an Alertmanager's alerts."""
    query = """UPDATE receiver SET repeated_at = now()
               WHERE id = $1 AND coalesce(repeated_at < now() - $2 * interval '1 s', true)
               RETURNING true"""
    return bool(await tx.sql.fetchval(query, receiver_id, repeat))


async def followed_alarms(tx: Transaction, receiver_id: int, cleared: datetime) -> list[AlarmRow]:
    """Those that the receiver follows and that are open, or were cleared after `cleared`."""
    told = exists().where(
        col(DeliveryRow.alarm_id) == AlarmRow.id, col(DeliveryRow.receiver_id) == receiver_id
    )
    recent = col(AlarmRow.cleared_at).is_(None) | (col(AlarmRow.cleared_at) > cleared)
    return list(await tx.orm.exec(select(AlarmRow).where(recent, told).order_by(col(AlarmRow.id))))


async def deliveries(
    tx: Transaction,
    equal: dict[str, object],
    before: int | None = None,
    limit: int | None = None,
) -> list[DeliveryRow]:
    """The newest first. `equal` gives the values that columns must have."""
    query = select(DeliveryRow).filter_by(**equal).order_by(col(DeliveryRow.id).desc())
    if before is not None:
        query = query.where(col(DeliveryRow.id) < before)
    return list(await tx.orm.exec(query.limit(limit)))


async def count_deliveries(tx: Transaction, equal: dict[str, object]) -> int:
    query = select(func.count()).select_from(DeliveryRow).filter_by(**equal)
    return (await tx.orm.exec(query)).one()


async def backlog(tx: Transaction) -> tuple[int, int, float]:
    """Pending deliveries, failed ones, and the age in seconds of the oldest that is pending."""
    ((pending, failed, age),) = await tx.sql.fetch(
        """SELECT count(due_at), count(*) FILTER (WHERE state = $1), coalesce(extract(epoch FROM
                  now() - min(created_at) FILTER (WHERE due_at IS NOT NULL)), 0)::float8
           FROM delivery""",
        DeliveryState.FAILED.value,
    )
    return pending, failed, age


async def prune(tx: Transaction, days: int) -> None:
    """Those of open alarms stay, as they say who must hear of the clearing."""
    await tx.sql.execute(
        """DELETE FROM delivery WHERE due_at IS NULL AND created_at < now() - $1 * interval '1 day'
           AND NOT EXISTS (SELECT FROM alarm WHERE id = alarm_id AND cleared_at IS NULL)""",
        days,
    )
