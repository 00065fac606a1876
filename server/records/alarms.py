"""Alarms, their receivers and deliveries, as the store and the services share them."""

from datetime import datetime
from enum import StrEnum

from msgspec import Struct


class AlarmSource(StrEnum):
    """What an alarm is about."""

    ROUTING = "ROUTING"
    """A routing event."""
    ANYCAST = "ANYCAST"
    """Clients that left an anycast site by unusual ways."""


class AlarmSeverity(StrEnum):
    """How urgent an alarm is, in rising order."""

    WARNING = "WARNING"
    """An event of severity INFO, or under a tenth of a site's clients."""
    MINOR = "MINOR"
    """A minor event, or a tenth of a site's clients."""
    MAJOR = "MAJOR"
    """A major event, or half of a site's clients."""
    CRITICAL = "CRITICAL"
    """A critical event."""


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
    """Its impact, severity or suspect changed."""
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
    """The paths, or half of the clients, came back."""
    QUIET = "QUIET"
    """Its evidence did not change for the quiet time."""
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


class Rule(Struct, frozen=True):
    """Every field that is set must be met."""

    min_impact: int | None = None
    min_severity: AlarmSeverity | None = None
    sources: list[AlarmSource] | None = None
    targets: list[str] | None = None
    cause_asns: list[int] | None = None
    impacted_asns: list[int] | None = None


class ReceiverKind(StrEnum):
    """What a receiver speaks."""

    WEBHOOK = "WEBHOOK"
    """CloudEvents, signed by the Standard Webhooks scheme."""
    ALERTMANAGER = "ALERTMANAGER"
    """Prometheus Alertmanager's API v2."""
    TMF_LISTENER = "TMF_LISTENER"
    """TMF642 notifications."""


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
