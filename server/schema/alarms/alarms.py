"""Alarms."""

from dataclasses import replace
from datetime import datetime
from typing import cast

import strawberry
from strawberry import ID, Parent

from server.integrations.messages import facts_of
from server.records import alarms as records
from server.records.events import Signal
from server.schema.core.context import ON_REQUEST, Info
from server.schema.core.paging import Connection
from server.schema.core.scalars import ASN, Long
from server.schema.events.events import Event
from server.services.alarms.rules import spellings
from server.services.events.reading import find_events
from server.store import alarms as store
from server.store.tables.alarms import AlarmRow

strawberry.enum(records.AlarmSource)
strawberry.enum(records.AlarmSeverity)
strawberry.enum(records.AlarmState)
strawberry.enum(records.AlarmAction)
strawberry.enum(records.ClearReason)


@strawberry.type
class AlarmStep:
    """One thing that happened to an alarm."""

    time: datetime
    """When."""
    action: records.AlarmAction
    """What."""
    user: str | None
    """Who did it, as they said or by the name of their token. Null when Hopscope did."""
    system: str | None
    """From which system, as they said."""
    text: str | None
    """The comment, the alarm's summary at the time, or why it was cleared."""


@strawberry.type
class AlarmFact:
    """One line of an alarm's message."""

    key: str
    """For programs, such as `rtt`. It is also the name of an annotation in Alertmanager."""
    title: str
    """For people, such as `Round trip`."""
    text: str
    """Such as `12 ms → 190 ms`."""


@strawberry.type
class Alarm:
    """A fault that someone should know of, from when it was found until it is over."""

    id: ID
    """Its id, which is the same in TMF642, in webhooks and in Alertmanager."""
    source: records.AlarmSource
    """What it is about."""
    state: records.AlarmState
    """Where it is in its life."""
    severity: records.AlarmSeverity
    """How urgent it is, or was."""
    summary: str
    """One line for people."""
    impact: Long
    """Probe-target pairs, silent probes, or anycast clients."""
    suspect: str | None
    """The likeliest cause's address, or the anycast site that the clients left."""
    service_affecting: bool
    """Some probes no longer reach their target."""
    targets: list[str]
    """The addresses that it affects, or the anycast service."""
    target_names: list[str]
    """The names that were measured."""
    signals: list[Signal]
    """What its event showed."""
    probes: list[ID]
    """The probes that see it, or that are silent."""
    cause_asns: list[ASN]
    """The ASes of its event's likely causes, likeliest first."""
    impacted_asns: list[ASN]
    """The ASes of its probes."""
    start: datetime
    """When the change began, by the measurements."""
    raised_at: datetime
    """When it was raised."""
    changed_at: datetime
    """The time of its latest step."""
    cleared_at: datetime | None
    """When it was cleared."""
    clear_reason: records.ClearReason | None
    """Why it was cleared."""
    acknowledged: bool
    """Someone has taken it on."""
    muted: bool
    """A mute covers it, so it is not sent."""
    history: list[AlarmStep]
    """Its steps and comments, oldest first."""

    @strawberry.field
    @staticmethod
    def explanation(alarm: Parent[AlarmRow]) -> str:
        """A few sentences on what happened, and the evidence. It may be empty."""
        return alarm.details.explanation

    @strawberry.field
    @staticmethod
    def facts(alarm: Parent[AlarmRow]) -> list[AlarmFact]:
        """What its messages list: who, to where, since when, by how much, and the suspect."""
        return cast(list[AlarmFact], facts_of(alarm))

    @strawberry.field
    @staticmethod
    def picture(alarm: Parent[AlarmRow]) -> str | None:
        """The viewer's page that shows it, as what follows the `#` of the address."""
        return alarm.details.picture

    @strawberry.field
    @staticmethod
    def event_id(alarm: Parent[AlarmRow]) -> ID | None:
        """The id of its routing event."""
        return ID(alarm.subject) if alarm.source is records.AlarmSource.ROUTING else None

    @strawberry.field(metadata=ON_REQUEST)
    @staticmethod
    async def event(alarm: Parent[AlarmRow], info: Info) -> Event | None:
        """Its routing event."""
        return cast(Event | None, await info.context.load(find_events, alarm.subject))


@strawberry.type
class AlarmConnection(Connection):
    """A page of alarms."""

    nodes: list[Alarm]
    """The newest first."""


@strawberry.type
class AlarmChange:
    """A step of an alarm, as it is taken."""

    cursor: str
    """Pass it as `after` to resume from here."""
    action: records.AlarmAction
    """What happened."""
    alarm: Alarm
    """The alarm as it stands now."""


@strawberry.input
class AlarmFilter:
    """A choice of alarms. Every field narrows it; a list is met by any of its items."""

    states: list[records.AlarmState] | None = None
    """RAISED and UPDATED together are the open ones."""
    severities: list[records.AlarmSeverity] | None = None
    """Of one of these severities."""
    sources: list[records.AlarmSource] | None = None
    """About one of these."""
    targets: list[str] | None = None
    """Affecting one of these names, addresses or anycast services."""
    signals: list[Signal] | None = None
    """Showing one of these."""
    probes: list[ID] | None = None
    """Seen by one of these probes, or about its silence."""
    muted: bool | None = None
    """Covered by a mute, or not."""
    acknowledged: bool | None = None
    """Taken on, or not."""
    since: datetime | None = None
    """Its `start` is at or after this."""
    until: datetime | None = None
    """Its `start` is before this."""


def to_alarm_filter(chosen: AlarmFilter | None) -> store.AlarmFilter:
    if chosen is None:
        return store.AlarmFilter()
    targets = chosen.targets and spellings(chosen.targets)
    return replace(store.AlarmFilter(**vars(chosen)), targets=targets)
