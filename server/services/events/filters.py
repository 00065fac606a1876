"""Checks a filter of events and puts it in the store's terms."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, time
from ipaddress import ip_address, ip_network

from server.addresses import canonical
from server.errors import BadInputError
from server.records import Selection
from server.records.events import Effect, Kind, Severity, Signal, Status
from server.services.addresses.mapping import asns_at
from server.services.core.runtime import Runtime
from server.services.core.selection import check_range, resolve, spell_target
from server.services.probes import probe_asns
from server.store import events as store
from server.store.events import Conditions, DailySpan


@dataclass(frozen=True)
class Area:
    south: float
    north: float
    west: float
    east: float


@dataclass(frozen=True)
class TimeOfDay:
    start: str
    end: str
    time_zone: str = "UTC"


@dataclass(frozen=True)
class EventFilter:
    """See the GraphQL input of this name."""

    ids: Sequence[str] | None = None
    since: datetime | None = None
    until: datetime | None = None
    min_impact: int | None = None
    probes: Sequence[str] | None = None
    impacted_asns: Sequence[int] | None = None
    cause_asns: Sequence[int] | None = None
    targets: Sequence[str] | None = None
    max_impact: int | None = None
    excluded_ids: Sequence[str] | None = None
    kinds: Sequence[Kind] | None = None
    min_severity: Severity | None = None
    cause_addresses: Sequence[str] | None = None
    area: Area | None = None
    time_of_day: TimeOfDay | None = None
    statuses: Sequence[Status] | None = None
    signals: Sequence[Signal] | None = None
    effects: Sequence[Effect] | None = None
    min_cause_score: float | None = None


def stored_ids(ids: Sequence[str]) -> list[int]:
    """Text that cannot be a stored event's id matches nothing."""
    return [int(text) for text in ids if re.fullmatch("[1-9][0-9]{0,17}", text)]


async def conditions_of(runtime: Runtime, wanted: EventFilter, argument: str) -> Conditions:
    check_range(wanted.since, wanted.until, argument)
    _check_impact(wanted, argument)
    severities = list(Severity)
    conditions = Conditions(
        statuses=[Status.CURRENT] if wanted.statuses is None else wanted.statuses,
        ids=None if wanted.ids is None else stored_ids(wanted.ids),
        excluded_ids=stored_ids(wanted.excluded_ids) if wanted.excluded_ids else None,
        since=wanted.since,
        until=wanted.until,
        min_impact=wanted.min_impact,
        max_impact=wanted.max_impact,
        kinds=wanted.kinds,
        severities=wanted.min_severity and severities[severities.index(wanted.min_severity) :],
        probes=await _probes(runtime, wanted, argument),
        targets=await _targets(runtime, wanted.targets, argument),
        signals=wanted.signals,
        effects=wanted.effects,
        daily=await _daily(runtime, wanted.time_of_day, f"{argument}.timeOfDay"),
    )
    if (wanted.cause_asns, wanted.cause_addresses, wanted.min_cause_score) == (None, None, None):
        return conditions
    return replace(conditions, ids=await _caused_by(runtime, conditions, wanted, argument))


def _check_impact(wanted: EventFilter, argument: str) -> None:
    for name, value in (("minImpact", wanted.min_impact), ("maxImpact", wanted.max_impact)):
        if value is not None and value < 0:
            raise BadInputError(f"{argument}.{name}: {value} is negative; give 0 or more")
    if wanted.max_impact is not None and wanted.max_impact < (wanted.min_impact or 0):
        raise BadInputError(f"{argument}: minImpact is above maxImpact; swap them")


async def _probes(runtime: Runtime, wanted: EventFilter, argument: str) -> list[str] | None:
    """One and the same probe must meet `probes`, `impactedAsns` and `area`."""
    choices = [] if wanted.probes is None else [set(wanted.probes)]
    if wanted.impacted_asns is not None:
        asns = set(wanted.impacted_asns)
        choices.append({probe for probe, asn in (await probe_asns(runtime)).items() if asn in asns})
    if area := wanted.area:
        if not (-90 <= area.south <= area.north <= 90):
            raise BadInputError(f"{argument}.area: make -90 <= south <= north <= 90")
        if not (-180 <= area.west <= 180 and -180 <= area.east <= 180):
            raise BadInputError(f"{argument}.area: west and east must be from -180 to 180")
        async with runtime.database.read() as tx:
            box = (area.south, area.north, area.west, area.east)
            choices.append(set(await store.probes_within(tx, *box)))
    return sorted(set.intersection(*choices)) if choices else None


async def _targets(
    runtime: Runtime, targets: Sequence[str] | None, argument: str
) -> tuple[list[str], list[str]] | None:
    if targets is None:
        return None
    selection = Selection(targets=tuple(targets))
    rows = await resolve(runtime, selection, targets_argument=f"{argument}.targets")
    # An address may serve other names too, so only pairs with no stored name go by their address.
    spelt = set(map(spell_target, targets))
    return sorted(spelt), sorted({pair.target for pair in rows.pairs})


async def _daily(runtime: Runtime, span: TimeOfDay | None, argument: str) -> DailySpan | None:
    if span is None:
        return None
    start, end = _clock(span.start, f"{argument}.start"), _clock(span.end, f"{argument}.end")
    async with runtime.database.read() as tx:
        if not await store.is_time_zone(tx, span.time_zone):
            raise BadInputError(
                f"{argument}.timeZone: {span.time_zone[:60]!r} is unknown; "
                "give a name such as UTC or Europe/Rome"
            )
    return DailySpan(start, end, span.time_zone)


def _clock(text: str, argument: str) -> time:
    match = re.fullmatch("([01]?[0-9]|2[0-3]|24(?=:00$)):([0-5][0-9])(?::([0-5][0-9]))?", text)
    if not match:
        raise BadInputError(f"{argument}: {text[:40]!r} is not a time of day such as 02:30")
    return time(int(match[1]) % 24, int(match[2]), int(match[3] or 0))


async def _caused_by(
    runtime: Runtime, conditions: Conditions, wanted: EventFilter, argument: str
) -> list[int]:
    """ASes are looked up on reading, so this cannot be left to the database."""
    least = wanted.min_cause_score or 0.0
    if not 0 <= least <= 1:
        raise BadInputError(f"{argument}.minCauseScore: {least} is outside 0 to 1")
    networks = []
    for text in wanted.cause_addresses or ():
        try:
            networks.append(ip_network(canonical(text) or text.strip(), strict=False))
        except ValueError:
            raise BadInputError(
                f"{argument}.causeAddresses: {text[:80]!r} is no address and no prefix; "
                "give one such as 192.0.2.1 or 192.0.2.0/24"
            ) from None
    async with runtime.database.read() as tx:
        causes = await store.causes_of(tx, conditions, least)
    if wanted.cause_addresses is not None:
        wide, lengths = set(networks), {(it.version, it.prefixlen) for it in networks}
        inside = {
            name
            for name in {name for _, name, _ in causes if canonical(name)}
            for version, length in lengths
            if ip_address(name).version == version
            and ip_network((name, length), strict=False) in wide
        }
        causes = [cause for cause in causes if cause[1] in inside]
    if wanted.cause_asns is not None:
        asns = await asns_at(runtime, [(name, start) for _, name, start in causes])
        suspected = set(wanted.cause_asns) - {0}
        causes = [cause for cause, asn in zip(causes, asns, strict=True) if asn in suspected]
    return sorted({event for event, _, _ in causes})
