"""Queries on mutes. Whoever changes one holds the lock of alarms."""

from datetime import datetime

from sqlmodel import col, select

from server.store.database import Transaction
from server.store.tables.alarms import MuteRow


async def unexpired(tx: Transaction, now: datetime) -> list[MuteRow]:
    query = select(MuteRow).where(MuteRow.until > now).order_by(col(MuteRow.id))
    return list(await tx.orm.exec(query))


async def in_force(tx: Transaction, now: datetime) -> list[MuteRow]:
    return [mute for mute in await unexpired(tx, now) if mute.since <= now]


async def add(tx: Transaction, mute: MuteRow) -> None:
    tx.orm.add(mute)
    await tx.orm.flush()


async def delete(tx: Transaction, number: int) -> bool:
    return bool(await tx.sql.fetchval("DELETE FROM mute WHERE id = $1 RETURNING true", number))


async def prune(tx: Transaction, now: datetime) -> None:
    await tx.sql.execute("DELETE FROM mute WHERE until <= $1", now)
