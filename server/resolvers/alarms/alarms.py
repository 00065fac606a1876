"""Alarms."""

from collections.abc import AsyncGenerator
from typing import cast

from strawberry import ID

from server.records.alarms import ClearReason
from server.schema.alarms.alarms import (
    Alarm,
    AlarmChange,
    AlarmConnection,
    AlarmFilter,
    to_alarm_filter,
)
from server.schema.core.context import Info
from server.schema.core.roots import mutation, query, subscription
from server.services.alarms import handling
from server.services.alarms.writer import Actor
from server.services.core.access import Scope


def _actor(info: Info, user: str | None) -> Actor:
    return handling.actor(user, None, info.context.caller.name)


async def _change(info: Info, id: ID, change: handling.Change) -> Alarm:
    return cast(Alarm, await handling.change_alarm(info.context.runtime, id, change))


@query("GET /alarms")
async def alarms(
    info: Info, filter: AlarmFilter | None = None, first: int = 100, after: str | None = None
) -> AlarmConnection:
    """Alarms, the newest first.

    Args:
        filter: Which ones. Absent: all, cleared ones too.
    """
    page = await handling.list_alarms(info.context.runtime, to_alarm_filter(filter), first, after)
    return cast(AlarmConnection, page)


@query("GET /alarms/{id}")
async def alarm(info: Info, id: ID) -> Alarm | None:
    """One alarm.

    Args:
        id: Its id.
    """
    return cast(Alarm | None, await info.context.load(handling.find_alarms, id))


@mutation("POST /alarms/{id}/acknowledge", scope=Scope.ALARMS, changes=("changedAt",))
async def acknowledge_alarm(
    info: Info, id: ID, acknowledged: bool = True, user: str | None = None
) -> Alarm:
    """Take an alarm on. It stays open until it is cleared.

    Args:
        id: The alarm.
        acknowledged: False takes an acknowledgement back.
        user: Who does it. Absent: the token's name.
    """
    by = _actor(info, user)
    return await _change(info, id, lambda writer, row: writer.acknowledge(row, acknowledged, by))


@mutation("POST /alarms/{id}/comments", scope=Scope.ALARMS, changes=("changedAt",))
async def comment_on_alarm(info: Info, id: ID, comment: str, user: str | None = None) -> Alarm:
    """Add a comment to an alarm's history.

    Args:
        id: The alarm.
        comment: Up to 2,000 characters.
        user: Who writes it. Absent: the token's name.
    """
    return await _change(info, id, handling.commenting(comment, _actor(info, user)))


@mutation(
    "POST /alarms/{id}/clear",
    scope=Scope.ALARMS,
    changes=("changedAt", "state", "clearedAt", "clearReason"),
)
async def clear_alarm(info: Info, id: ID, user: str | None = None) -> Alarm:
    """Clear an alarm by hand. Clearing a cleared one changes nothing.

    Args:
        id: The alarm.
        user: Who does it. Absent: the token's name.
    """
    by = _actor(info, user)
    return await _change(info, id, lambda writer, row: writer.clear(row, ClearReason.MANUAL, by))


@subscription()
async def alarm_changes(info: Info, after: str | None = None) -> AsyncGenerator[AlarmChange, None]:
    """The steps of all alarms, as they are taken.

    Args:
        after: The cursor to resume from; 0 for all that ever happened. Absent: from now on.
    """
    async for change in handling.alarm_changes(info.context.runtime, after):
        yield cast(AlarmChange, change)
