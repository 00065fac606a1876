"""Mutes."""

from datetime import datetime

import strawberry
from strawberry import ID

from server.schema.alarms.receivers import AlarmRule, AlarmRuleInput


@strawberry.type
class Mute:
    """A time in which some alarms are not sent. One that outlasts it is sent then."""

    id: ID
    """Its id."""
    rule: AlarmRule
    """It covers an alarm only if all the alarm's targets, probes and signals are in its lists."""
    since: datetime
    """When it begins."""
    until: datetime
    """When it ends."""
    comment: str | None
    """What it is for."""
    user: str | None
    """Who made it, as they said or by the name of their token."""


@strawberry.input
class MuteInput:
    """A new mute."""

    until: datetime
    """When it ends."""
    since: datetime | None = None
    """When it begins. Absent: now."""
    rule: AlarmRuleInput | None = None
    """Which alarms it covers. Absent: all."""
    comment: str | None = None
    """What it is for."""
    user: str | None = None
    """Who makes it. Absent: the token's name."""
