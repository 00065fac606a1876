"""Alarms from routing events.

An event says when paths changed, not how long the fault lasts. So its alarm stays open until
another event puts the paths back, and that repair raises no alarm of its own.
"""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta

from server.records.alarms import AlarmSeverity, AlarmSource, ClearReason, Details
from server.records.events import Kind, Severity, Status
from server.services.alarms.writer import AlarmWriter, Evidence
from server.services.core.runtime import Runtime
from server.services.events.model import Event
from server.services.events.reading import find_events
from server.services.probes import probe_asns
from server.store import alarms
from server.store.feed import Entry
from server.store.tables.alarms import AlarmRow

_SEVERITIES = dict(zip(Severity, AlarmSeverity, strict=True))


async def follow_events(runtime: Runtime, writer: AlarmWriter, entries: Sequence[Entry]) -> None:
    """Bring alarms into line with their events as they stand now, so a repeat does no harm."""
    found_at = {entry.subject: entry.created_at for entry in reversed(entries)}
    ended = {str(entry.payload["ends"]) for entry in entries if entry.payload.get("ends")}
    once_ended = await alarms.subjects_repaired_by(writer.tx, list(found_at))
    events = await find_events(runtime, [*found_at, *ended, *once_ended])
    asns = await probe_asns(runtime)
    for event in sorted(events.values(), key=lambda it: (it.start, int(it.id))):
        alarm = await alarms.latest(writer.tx, event.id)
        if not _is_fault(event):
            if alarm:
                merged = event.status is Status.MERGED
                await writer.clear(alarm, ClearReason.MERGED if merged else ClearReason.WITHDRAWN)
            continue
        if alarm and alarm.cleared_at is None:
            await writer.update(alarm, _evidence(event, asns))
        elif _is_due(writer, event, alarm, found_at.get(event.id)):
            alarm = await writer.raise_alarm(AlarmSource.ROUTING, event.id, _evidence(event, asns))
        if alarm and alarm.cleared_at is None and event.ended_by_id:
            alarm.repair_id = event.ended_by_id
            await writer.clear(alarm, ClearReason.RETURNED)


def _is_fault(event: Event) -> bool:
    """Going back to earlier paths is a repair, unless something failed and it hurts."""
    hurts = event.kind is Kind.DOWN and event.severity in (Severity.MAJOR, Severity.CRITICAL)
    return event.status is Status.CURRENT and (event.ends_id is None or hurts)


def _is_due(
    writer: AlarmWriter, event: Event, cleared: AlarmRow | None, found_at: datetime | None
) -> bool:
    """Age counts up to when the event was found, so a server that was down still raises it."""
    max_age = timedelta(seconds=writer.settings.alarm_max_age_seconds)
    if cleared is None:
        return found_at is not None and found_at - event.end <= max_age
    # The evidence that cleared it has been taken back. A person's decision stands.
    by_evidence = cleared.clear_reason not in (ClearReason.MANUAL, ClearReason.QUIET)
    return by_evidence and not event.ended_by_id and writer.now - cleared.changed_at <= max_age


def _evidence(event: Event, asns: Mapping[str, int]) -> Evidence:
    return Evidence(
        severity=_SEVERITIES[event.severity],
        summary=event.summary,
        impact=event.impact,
        suspect=event.causes[0].address if event.causes else None,
        service_affecting=event.pairs_lost > 0,
        targets=event.targets,
        start=event.start,
        end=event.end,
        cause_asns=list(dict.fromkeys(cause.asn for cause in event.causes if cause.asn)),
        impacted_asns=sorted({asns[probe] for probe in event.probe_ids if probe in asns}),
        probes=event.probe_ids,
        details=Details(harmless=event.severity in (Severity.INFO, Severity.MINOR)),
    )
