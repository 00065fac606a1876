"""An event as the APIs serve it, whether it is stored or was inferred on request."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cached_property
from itertools import groupby, zip_longest

from server.engine.times import moment
from server.records.events import Effect, Kind, Severity, Signal, Status, Transition
from server.services.addresses.mapping import as_names, asns_at
from server.services.core.runtime import Runtime
from server.services.events.wording import explanation_of, summary_of
from server.store.events import Details, StoredEvent

LIKELY = 0.8
"""A cause is likely when it has this share of the first cause's score."""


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
    # `describe` sets these, because an address's AS is looked up on reading.
    causes: Sequence[Cause] = ()
    suspect_link: SuspectLink | None = None
    as_path_before: Sequence[int] = ()
    as_path_after: Sequence[int] = ()
    as_names: Mapping[int, str] = field(default_factory=dict)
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
        return [it for it in self.probes_by_target if it not in self.details.names]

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
    def signals(self) -> Sequence[Signal]:
        return self.details.effects.signals

    @property
    def effect(self) -> Effect:
        return self.details.effects.effect

    @property
    def loss_before(self) -> float | None:
        return self.details.effects.loss_before

    @property
    def loss_after(self) -> float | None:
        return self.details.effects.loss_after

    @property
    def confidence(self) -> float:
        """Where no evidence was weighed, it is even."""
        return self.details.evidence.confidence if self.details.evidence else 0.5

    @property
    def interval(self) -> float | None:
        """The usual seconds between two traceroutes of its pairs."""
        return self.details.evidence.interval if self.details.evidence else None

    @cached_property
    def measured_pairs(self) -> list[tuple[str, str]]:
        """Each pair as its probe, and the name or else the address that it measures."""
        ends = (pair.partition(" ") for pair in self.pairs)
        named = zip_longest(ends, self.details.names)
        return [(probe, name or address) for (address, _, probe), name in named]

    @cached_property
    def measured(self) -> list[str]:
        """The names, or else the addresses, the most affected first."""
        counts = Counter(target for _, target in self.measured_pairs)
        return sorted(counts, key=lambda it: (-counts[it], it))

    @property
    def target_names(self) -> list[str]:
        names = set(self.details.names)
        return [it for it in self.measured if it in names]

    @property
    def likely_causes(self) -> list[Cause]:
        return [it for it in self.causes if it.score >= LIKELY * self.causes[0].score]

    @property
    def summary(self) -> str:
        return summary_of(self)

    @property
    def explanation(self) -> str:
        return explanation_of(self)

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
    """Give the events their suspects and AS paths, with the ASes that hops had at the time."""
    sightings = list({(hop, event.start) for event in events for hop in _hops(event.details)})
    found = dict(zip(sightings, await asns_at(runtime, sightings), strict=True))
    names = await as_names(runtime, sorted(set(found.values()) - {0}))
    for event in events:
        details, asns = (
            event.details,
            {hop: found[hop, event.start] or None for hop in _hops(event.details)},
        )
        causes = sorted(details.causes, key=lambda it: -it.score)
        event.causes = [
            Cause(it.address, asns[it.address], it.score, it.bystanders) for it in causes
        ]
        event.as_names = {asn: names[asn] for asn in asns.values() if asn in names}
        if details.link:
            event.suspect_link = SuspectLink(*details.link, *(asns[it] for it in details.link))
        if details.evidence:
            event.as_path_before, event.as_path_after = (
                [asn for asn, _ in groupby(filter(None, map(asns.get, way.split())))]
                for way in (details.evidence.old_way, details.evidence.new_way)
            )
    return events


def _hops(details: Details) -> list[str]:
    ways = f"{details.evidence.old_way} {details.evidence.new_way}" if details.evidence else ""
    return [*(it.address for it in details.causes), *(details.link or ()), *ways.split()]
