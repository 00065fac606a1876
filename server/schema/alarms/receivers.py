"""Receivers of alarms, and deliveries to them."""

from collections.abc import Sequence
from datetime import datetime

import strawberry
from strawberry import ID, Maybe, Parent

from server.records import alarms as records
from server.records.events import Signal
from server.schema.core.context import ON_REQUEST
from server.schema.core.paging import Connection
from server.schema.core.scalars import ASN
from server.services.alarms.receivers import origin_of
from server.store.tables.alarms import DeliveryRow, ReceiverRow

strawberry.enum(records.ReceiverKind)
strawberry.enum(records.DeliveryState)


@strawberry.type
class AlarmRule:
    """Which alarms a receiver gets. Every field that is set must be met; a list, by any item."""

    min_impact: int | None = None
    """At least this many probe-target pairs, or anycast clients."""
    min_severity: records.AlarmSeverity | None = None
    """At least this severe."""
    sources: list[records.AlarmSource] | None = None
    """About one of these."""
    targets: list[str] | None = None
    """Affecting one of these names, addresses or anycast services."""
    signals: list[Signal] | None = None
    """Showing one of these. Alarms of probes and of anycast show none."""
    probes: list[ID] | None = None
    """Seen by one of these probes, or about its silence."""
    cause_asns: list[ASN] | None = None
    """With a likely cause in one of these ASes."""
    impacted_asns: list[ASN] | None = None
    """Affecting a probe in one of these ASes."""


@strawberry.input
class AlarmRuleInput(AlarmRule):
    """Which alarms a receiver gets. Every field that is set must be met; a list, by any item."""


def to_rules(rules: Sequence[AlarmRuleInput] | None) -> list[records.Rule]:
    return [records.Rule(**vars(rule)) for rule in rules or ()]


@strawberry.type
class Receiver:
    """A system that is told of alarms."""

    id: ID
    """Its id."""
    name: str
    """Your name for it."""
    kind: records.ReceiverKind
    """What it speaks."""
    enabled: bool
    """If not, it gets no new alarms and its deliveries wait. An answer of 410 turns this off."""
    rules: list[AlarmRule]
    """It gets the alarms that meet any of these, or all alarms if there are none."""

    @strawberry.field
    @staticmethod
    def origin(receiver: Parent[ReceiverRow]) -> str:
        """The scheme, host and port of its URL. The rest may hold a secret, and is not shown."""
        return origin_of(receiver)

    @strawberry.field
    @staticmethod
    def header_names(receiver: Parent[ReceiverRow]) -> list[str]:
        """The names of its own headers, in lower case. Their values are not shown."""
        return sorted(receiver.headers)


@strawberry.type
class NewReceiver:
    """A receiver that has just been made."""

    receiver: Receiver
    """The receiver."""
    secret: str | None
    """A webhook's signing secret. It is shown only here."""


@strawberry.input
class HeaderInput:
    """An HTTP header to send with each notification, such as `Authorization`."""

    name: str
    """Its name."""
    value: str
    """Its value, which is never shown again."""


def to_headers(headers: Sequence[HeaderInput] | None) -> list[tuple[str, str]]:
    return [(header.name, header.value) for header in headers or ()]


@strawberry.input
class ReceiverInput:
    """A new receiver."""

    name: str
    """Your name for it."""
    url: str
    """Where to post; for an Alertmanager, its base URL. It may hold a user and a password."""
    kind: records.ReceiverKind = records.ReceiverKind.WEBHOOK
    """What it speaks."""
    rules: list[AlarmRuleInput] | None = None
    """It gets the alarms that meet any of these, or all alarms if there are none."""
    headers: list[HeaderInput] | None = None
    """Headers of your own."""


@strawberry.input
class ReceiverChanges:
    """What to change in a receiver. An absent field stays as it is."""

    name: Maybe[str]
    """Your name for it."""
    url: Maybe[str]
    """Where to post."""
    enabled: Maybe[bool]
    """Whether it is sent anything."""
    rules: Maybe[list[AlarmRuleInput]]
    """These replace its rules."""
    headers: Maybe[list[HeaderInput]]
    """These replace its headers. They must be given again when the URL moves to another host."""


@strawberry.type
class DeliveryAttempt:
    """One try at a delivery."""

    time: datetime
    """When it began."""
    milliseconds: float
    """How long it took."""
    status: int | None
    """The receiver's HTTP status."""
    error: str | None
    """Why there was no answer."""


@strawberry.type
class Delivery:
    """One notification to one receiver."""

    id: ID
    """Its id in the log."""
    message_id: str
    """Its id for the receiver, the same in every attempt and replay."""
    receiver_id: ID
    """Its receiver."""
    alarm_id: ID | None
    """Its alarm. Null for a test."""
    type: str
    """Such as `hopscope.alarm.raised`."""
    state: records.DeliveryState
    """How far it has got."""
    created_at: datetime
    """When it was queued."""
    due_at: datetime | None
    """When it is next tried."""
    attempts: list[DeliveryAttempt]
    """The latest fifty, oldest first."""

    @strawberry.field(metadata=ON_REQUEST)
    @staticmethod
    def body(delivery: Parent[DeliveryRow]) -> str:
        """The JSON that is sent. For an Alertmanager, that of the latest attempt."""
        return delivery.body.decode()


@strawberry.type
class DeliveryConnection(Connection):
    """A page of deliveries."""

    nodes: list[Delivery]
    """The newest first."""
