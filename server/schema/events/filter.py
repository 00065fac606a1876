"""The input that chooses stored events."""

from datetime import datetime

import strawberry

from server.records.events import Effect, Kind, Severity, Signal, Status
from server.schema.core.scalars import ASN
from server.services.events import filters

strawberry.enum(Kind, name="EventKind")
strawberry.enum(Severity, name="EventSeverity")
strawberry.enum(Status, name="EventStatus")
strawberry.enum(Signal, name="EventSignal")
strawberry.enum(Effect, name="EventEffect")


@strawberry.input
class MapArea:
    """A box on the map, in degrees. With `west` above `east` it lies across the date line."""

    south: float
    """From -90."""
    north: float
    """Up to 90."""
    west: float
    """From -180."""
    east: float
    """Up to 180."""


@strawberry.input
class TimeOfDay:
    """A part of every day. With `start` after `end` it runs over midnight."""

    start: str = strawberry.field(metadata={"parameter": "timeOfDayStart"})
    """The time of day at which it begins, such as 22:00. It is included."""
    end: str = strawberry.field(metadata={"parameter": "timeOfDayEnd"})
    """The time of day at which it ends, such as 06:30. It is excluded."""
    time_zone: str = "UTC"
    """An IANA name, such as Europe/Rome."""


@strawberry.input
class EventFilter:
    """A choice of stored events. Every field narrows it; a list is met by any of its items."""

    ids: list[strawberry.ID] | None = None
    """Keep only these."""
    since: datetime | None = None
    """The start of a window that the event's interval must overlap."""
    until: datetime | None = None
    """The end of that window, which is excluded."""
    min_impact: int | None = None
    """At least this many probe-target pairs."""
    probes: list[strawberry.ID] | None = None
    """It affected one of these probes."""
    impacted_asns: list[ASN] | None = None
    """It affected a probe in one of these ASes."""
    cause_asns: list[ASN] | None = None
    """One of its causes is in one of these ASes."""
    targets: list[str] | None = None
    """It affected one of these addresses, or names as they were measured."""
    max_impact: int | None = None
    """At most this many probe-target pairs."""
    excluded_ids: list[strawberry.ID] | None = None
    """Leave these out."""
    kinds: list[Kind] | None = None
    """It is of one of these kinds."""
    min_severity: Severity | None = None
    """It is at least this severe."""
    cause_addresses: list[str] | None = None
    """One of its causes is one of these addresses, or lies in one of these prefixes."""
    area: MapArea | None = None
    """It affected a probe in this box."""
    time_of_day: TimeOfDay | None = None
    """The middle of its interval falls in this part of the day."""
    statuses: list[Status] | None = None
    """By default a query gives only CURRENT events, and a subscription tells of all."""
    signals: list[Signal] | None = None
    """It shows one of these signals."""
    effects: list[Effect] | None = None
    """It had one of these effects."""
    min_cause_score: float | None = None
    """Only causes with at least this score count, also for `causeAsns` and `causeAddresses`."""


def to_filter(chosen: EventFilter | None) -> filters.EventFilter:
    if chosen is None:
        return filters.EventFilter()
    values = dict(vars(chosen))
    values["area"] = chosen.area and filters.Area(**vars(chosen.area))
    values["time_of_day"] = chosen.time_of_day and filters.TimeOfDay(**vars(chosen.time_of_day))
    return filters.EventFilter(**values)
