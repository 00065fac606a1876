"""Mutes."""

from typing import cast

from strawberry import ID

from server.schema.alarms.mutes import Mute, MuteInput
from server.schema.alarms.receivers import AlarmRuleInput, to_rules
from server.schema.core.context import Info
from server.schema.core.roots import mutation, query
from server.services.alarms import muting
from server.services.alarms.handling import actor
from server.services.core.access import Scope


@query("GET /mutes")
async def mutes(info: Info) -> list[Mute]:
    """The mutes that are in force or still to come."""
    return cast(list[Mute], await muting.list_mutes(info.context.runtime))


@mutation("POST /mutes", scope=Scope.ALARMS, status=201, changes=("since",))
async def create_mute(info: Info, input: MuteInput) -> Mute:
    """Keep some alarms from being sent for a time, as during planned work.

    Args:
        input: Which alarms, and when.
    """
    (rule,) = to_rules([input.rule or AlarmRuleInput()])
    by = actor(input.user, None, info.context.caller.name)
    runtime = info.context.runtime
    mute = await muting.create_mute(runtime, rule, input.since, input.until, input.comment, by)
    return cast(Mute, mute)


@mutation("DELETE /mutes/{id}", scope=Scope.ALARMS, status=204)
async def delete_mute(info: Info, id: ID) -> bool:
    """End a mute now. The open alarms that it held back are sent. The answer is always true.

    Args:
        id: The mute.
    """
    await muting.delete_mute(info.context.runtime, id)
    return True
