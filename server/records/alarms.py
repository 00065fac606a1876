"""Alarms, their receivers and deliveries, as the store and the services share them."""

from datetime import datetime
from enum import StrEnum

from msgspec import Struct

from server.records.events import Signal


class AlarmSource(StrEnum):
    """What an alarm is about."""

    ROUTING = "ROUTING"
    """A routing event."""
    ANYCAST = "ANYCAST"
    """Clients that left an anycast site by unusual ways."""
    PROBE = "PROBE"
    """Probes that have gone silent, or the whole feed."""


class AlarmSeverity(StrEnum):
    """How urgent an alarm is, in rising order."""

    WARNING = "WARNING"
    """An event of severity INFO, or under a tenth of a site's clients or of the probes."""
    MINOR = "MINOR"
    """A minor event, or a tenth of a site's clients."""
    MAJOR = "MAJOR"
    """A major event, half of a site's clients, or a tenth of the probes."""
    CRITICAL = "CRITICAL"
    """A critical event, or the whole feed."""


class AlarmState(StrEnum):
    """Where an alarm is in its life."""

    RAISED = "RAISED"
    """Open, and as it was raised."""
    UPDATED = "UPDATED"
    """Open, and changed by later evidence."""
    CLEARED = "CLEARED"
    """Over. It never opens again; a new alarm is raised."""


class AlarmAction(StrEnum):
    """What happened to an alarm."""

    RAISED = "RAISED"
    """It began."""
    UPDATED = "UPDATED"
    """Its severity or suspect AS changed, or its impact by half, or its mute ended."""
    ACKNOWLEDGED = "ACKNOWLEDGED"
    """Someone took it on."""
    UNACKNOWLEDGED = "UNACKNOWLEDGED"
    """That was taken back."""
    COMMENTED = "COMMENTED"
    """Someone wrote a comment."""
    CLEARED = "CLEARED"
    """It ended."""


class ClearReason(StrEnum):
    """Why an alarm was cleared."""

    RETURNED = "RETURNED"
    """The paths, the probes, or half of the clients came back."""
    QUIET = "QUIET"
    """A change that does no harm lasted for the quiet time, and is the new normal."""
    MANUAL = "MANUAL"
    """Someone cleared it."""
    MERGED = "MERGED"
    """Its event proved to be part of another."""
    WITHDRAWN = "WITHDRAWN"
    """Later data showed that there was no fault."""


class Step(Struct, frozen=True):
    """One entry of an alarm's history."""

    time: datetime
    action: AlarmAction
    user: str | None = None
    system: str | None = None
    text: str | None = None
    former_severity: AlarmSeverity | None = None
    """Set when this step changed the severity."""
    impact: int | None = None
    """Set when this step told of it."""


class Details(Struct, frozen=True, omit_defaults=True):
    """What a message says of an alarm, beyond what alarms are chosen by."""

    explanation: str = ""
    measured: list[str] = []
    """Each target's name, or else its address."""
    rtt_before: float | None = None
    rtt_after: float | None = None
    loss_before: float | None = None
    loss_after: float | None = None
    as_path_before: list[str] = []
    as_path_after: list[str] = []
    suspect_link: str | None = None
    picture: str | None = None
    """A view of the viewer: what follows the `#` of its address."""
    harmless: bool = False
    """Traffic went elsewhere and is none the worse, so this may become the new normal."""


class Rule(Struct, frozen=True):
    """Every field that is set must be met."""

    min_impact: int | None = None
    min_severity: AlarmSeverity | None = None
    sources: list[AlarmSource] | None = None
    targets: list[str] | None = None
    cause_asns: list[int] | None = None
    impacted_asns: list[int] | None = None
    signals: list[Signal] | None = None
    probes: list[str] | None = None


class ReceiverKind(StrEnum):
    """What a receiver speaks."""

    WEBHOOK = "WEBHOOK"
    """CloudEvents, signed by the Standard Webhooks scheme."""
    ALERTMANAGER = "ALERTMANAGER"
    """Prometheus Alertmanager's API v2."""
    TMF_LISTENER = "TMF_LISTENER"
    """TMF642 notifications."""
    SLACK = "SLACK"
    """Chat messages for an incoming webhook of Slack, Mattermost or Rocket.Chat."""


class DeliveryState(StrEnum):
    """How far a notification has got."""

    PENDING = "PENDING"
    """It waits for its first attempt or its next."""
    DELIVERED = "DELIVERED"
    """The receiver answered 2xx."""
    FAILED = "FAILED"
    """Its attempts are used up. It can be replayed."""


class Attempt(Struct, frozen=True):
    time: datetime
    milliseconds: float
    status: int | None = None
    error: str | None = None
    retry_after: float | None = None

    @property
    def succeeded(self) -> bool:
        return self.status is not None and 200 <= self.status < 300
