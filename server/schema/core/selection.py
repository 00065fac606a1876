"""The input that chooses traceroutes."""

from datetime import datetime

import strawberry

from server import records
from server.schema.core.scalars import ASN


@strawberry.input
class Selection:
    """A choice of traceroutes. Every field narrows it; an absent one does not."""

    targets: list[str] | None = None
    """Target addresses, or names as they were measured."""
    probes: list[strawberry.ID] | None = None
    """Probe ids."""
    probe_asns: list[ASN] | None = None
    """The ASes of the probes."""
    since: datetime | None = None
    """The start of the time range, which is included."""
    until: datetime | None = None
    """The end of the time range, which is excluded."""


def to_selection(chosen: Selection | None) -> records.Selection:
    if chosen is None:
        return records.Selection()
    return records.Selection(
        targets=None if chosen.targets is None else tuple(chosen.targets),
        probes=None if chosen.probes is None else tuple(chosen.probes),
        probe_asns=None if chosen.probe_asns is None else tuple(chosen.probe_asns),
        since=chosen.since,
        until=chosen.until,
    )
