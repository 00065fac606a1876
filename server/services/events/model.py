"""An event as the APIs serve it, whether it is stored or was inferred on request."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

from server.engine.times import moment
from server.records.events import Kind, Severity, Status, Transition
from server.services.addresses.mapping import asns_at
from server.services.core.runtime import Runtime
from server.store.events import Details, StoredEvent


@dataclass(frozen=True)
class Cause:
    address: str
    asn: int | None
    score: float
    bystanders: int | None


@dataclass(frozen=True)
class SuspectLink:
    source: str
    target: str
    source_asn: int | None
    target_asn: int | None


@dataclass(frozen=True)
class RadialSelection:
    probes: list[str]
    since: datetime
    until: datetime


@dataclass(frozen=True)
class RadialArguments:
    target: str
    selection: RadialSelection
    expanded: list[str]
    before: datetime
    after: datetime


@dataclass(eq=False)
class Event:
    id: str
    start: datetime
    end: datetime
    kind: Kind
    pairs: list[str]
    """Each as its target, a space and its probe."""
    details: Details
    status: Status = Status.CURRENT
    revision: int = 1
    raised_at: datetime | None = None
    updated_at: datetime | None = None
    merged_into_id: str | None = None
    ends_id: str | None = None
    ended_by_id: str | None = None
    # `describe` sets these two, because an address's AS is looked up on reading.
    causes: Sequence[Cause] = ()
    suspect_link: SuspectLink | None = None
    # An event that is not stored carries what a stored one would load.
    found_transitions: list[Transition] | None = None
    found_with: "dict[str, Event] | None" = None

    @classmethod
    def of(cls, row: StoredEvent) -> "Event":
        links = (row.merged_into, row.ends, row.ended_by)
        merged_into, ends, ended_by = (None if it is None else str(it) for it in links)
        return cls(
            id=str(row.id),
            start=row.start_at,
            end=row.end_at,
            kind=row.kind,
            pairs=row.pairs,
            details=row.details,
            status=row.status,
            revision=row.revision,
            raised_at=row.raised_at,
            updated_at=row.updated_at,
            merged_into_id=merged_into,
            ends_id=ends,
            ended_by_id=ended_by,
        )

    @property
    def time(self) -> datetime:
        return self.start + (self.end - self.start) / 2

    @property
    def impact(self) -> int:
        return len(self.pairs)

    @cached_property
    def probes_by_target(self) -> dict[str, list[str]]:
        """The target with most probes comes first."""
        probes = defaultdict(list)
        for pair in self.pairs:
            target, _, probe = pair.partition(" ")
            probes[target].append(probe)
        return dict(sorted(probes.items(), key=lambda item: (-len(item[1]), item[0])))

    @property
    def targets(self) -> list[str]:
        return list(self.probes_by_target)

    @cached_property
    def probe_ids(self) -> list[str]:
        return sorted({pair.partition(" ")[2] for pair in self.pairs})

    @property
    def suspect_asn(self) -> int | None:
        return next((cause.asn for cause in self.causes if cause.asn), None)

    @property
    def severity(self) -> Severity:
        return self.details.effects.severity

    @property
    def rtt_before(self) -> float | None:
        return self.details.effects.rtt_before

    @property
    def rtt_after(self) -> float | None:
        return self.details.effects.rtt_after

    @property
    def rtt_change(self) -> float | None:
        return self.details.effects.rtt_change

    @property
    def pairs_lost(self) -> int:
        return self.details.effects.pairs_lost

    @property
    def pairs_regained(self) -> int:
        return self.details.effects.pairs_regained

    @property
    def summary(self) -> str:
        moved = f"{self.impact} pair{'s' * (self.impact != 1)}"
        targets = self.targets[0] if len(self.targets) == 1 else f"{len(self.targets)} targets"
        if 2 * self.pairs_lost >= self.impact:
            text = f"{self.pairs_lost} of {moved} lost {targets}"
        elif 2 * self.pairs_regained >= self.impact:
            text = f"{self.pairs_regained} of {moved} regained {targets}"
        else:
            text = f"{moved} changed path to {targets}"
        if self.causes and self.causes[0].address != targets:
            suspect = self.causes[0]
            text += f" at {suspect.address}" + (f" (AS{suspect.asn})" if suspect.asn else "")
        return text + (f", RTT {self.rtt_change:+.0f} ms" if abs(self.rtt_change or 0) >= 1 else "")

    def radial_arguments(self, most_probes: int) -> list[RadialArguments]:
        first = moment(self.details.first_before)
        last = moment(self.details.last_after)
        shown = moment(self.details.round_after)
        link = self.suspect_link
        asns = {self.suspect_asn, *((link.source_asn, link.target_asn) if link else ())}
        expanded = [f"AS{asn}" for asn in sorted(filter(None, asns))]
        until = last + timedelta(seconds=1)
        return [
            RadialArguments(
                target,
                RadialSelection(probes[:most_probes], first, until),
                expanded,
                self.start,
                shown,
            )
            for target, probes in self.probes_by_target.items()
        ]


async def describe(runtime: Runtime, events: list[Event]) -> list[Event]:
    """Give the events their suspects, each with the AS that it had at the time."""
    sightings = [
        (address, event.start)
        for event in events
        for address in (*(it.address for it in event.details.causes), *(event.details.link or ()))
    ]
    asns = (asn or None for asn in await asns_at(runtime, sightings))
    for event in events:
        event.causes = [
            Cause(it.address, next(asns), it.score, it.bystanders) for it in event.details.causes
        ]
        if event.details.link:
            event.suspect_link = SuspectLink(*event.details.link, next(asns), next(asns))
    return events
