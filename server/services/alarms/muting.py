"""Mutes, for planned work. A muted alarm is kept and shown as any other, and is not sent."""

from datetime import datetime

from msgspec.structs import asdict

from server.errors import BadInputError, NotFoundError
from server.records.alarms import Rule
from server.services.alarms.handling import checked_text, number_of
from server.services.alarms.rules import with_plain_addresses
from server.services.alarms.writer import Actor, open_writer
from server.services.core.runtime import Runtime
from server.store import mutes, outbox
from server.store.tables.alarms import MuteRow

_MOST_MUTES = 1_000  # each is tried on every step of every alarm


async def list_mutes(runtime: Runtime) -> list[MuteRow]:
    async with runtime.database.read() as tx:
        return await mutes.unexpired(tx, await outbox.now(tx))


async def create_mute(
    runtime: Runtime,
    rule: Rule,
    since: datetime | None,
    until: datetime,
    comment: str | None,
    by: Actor,
) -> MuteRow:
    if [] in asdict(rule).values():
        raise BadInputError("input.rule: an empty list matches no alarm; leave it out")
    async with open_writer(runtime) as writer:
        if until <= max(since or writer.now, writer.now):
            raise BadInputError("input.until: give a time after `since`, and in the future")
        if len(await mutes.unexpired(writer.tx, writer.now)) >= _MOST_MUTES:
            raise BadInputError(f"there are {_MOST_MUTES:,} mutes; delete one first")
        mute = MuteRow(
            rule=with_plain_addresses(rule),
            since=since or writer.now,
            until=until,
            comment=comment and checked_text(comment, "input.comment"),
            user=by.user,
        )
        await mutes.add(writer.tx, mute)
        await writer.apply_mutes()
    return mute


async def delete_mute(runtime: Runtime, mute: str) -> None:
    async with open_writer(runtime) as writer:
        if not await mutes.delete(writer.tx, number_of(mute)):
            raise NotFoundError(f"id: there is no mute {mute[:40]!r}")
        await writer.apply_mutes()
