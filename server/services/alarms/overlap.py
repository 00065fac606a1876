"""An incident can show in traceroutes and in an anycast service. The first alarm takes both."""

from collections.abc import Sequence
from dataclasses import fields, replace
from datetime import datetime

from server.records.alarms import AlarmSource
from server.records.anycast import SAME_INCIDENT
from server.services.alarms.rules import graver
from server.services.alarms.writer import HOPSCOPE, AlarmWriter, Evidence
from server.store import alarms
from server.store.tables.alarms import AlarmRow

_NOTE = "Also seen: "


async def fold_flow(writer: AlarmWriter, flow: Evidence) -> bool:
    """Whether an open alarm of a routing event has taken this in."""
    if alarm := await _find(writer, AlarmSource.ROUTING, flow.targets, flow.start):
        await _note(writer, alarm, flow.summary)
    return alarm is not None


async def fold_event(writer: AlarmWriter, event: Evidence) -> bool:
    """Whether an open anycast alarm has. It then reaches all whom the event's would have."""
    targets = [*event.targets, *event.target_names]
    if alarm := await _find(writer, AlarmSource.ANYCAST, targets, event.start):
        own = Evidence(**{it.name: getattr(alarm, it.name) for it in fields(Evidence)})
        await writer.update(alarm, widened(own, event))
        await _note(writer, alarm, event.summary)
    return alarm is not None


def widened(flow: Evidence, event: Evidence | AlarmRow) -> Evidence:
    """An anycast alarm's evidence, with what rules would have chosen the event by."""
    return replace(
        flow,
        severity=graver(flow.severity, event.severity) if event.probes else flow.severity,
        service_affecting=flow.service_affecting or event.service_affecting,
        targets=list(dict.fromkeys([*flow.targets, *event.targets])),
        target_names=event.target_names,
        cause_asns=event.cause_asns,
        impacted_asns=event.impacted_asns,
        probes=event.probes,
        signals=event.signals,
    )


async def _find(
    writer: AlarmWriter, source: AlarmSource, targets: Sequence[str], start: datetime
) -> AlarmRow | None:
    wanted = alarms.AlarmFilter(
        states=alarms.OPEN,
        sources=[source],
        targets=targets,
        since=start - SAME_INCIDENT,
        until=start + SAME_INCIDENT,
    )
    return next(iter(await alarms.find(writer.tx, wanted, limit=1)), None)


async def _note(writer: AlarmWriter, alarm: AlarmRow, summary: str) -> None:
    """Once: its figures change with every round, and none of that is news."""
    if not any(step.user is None and (step.text or "").startswith(_NOTE) for step in alarm.history):
        await writer.comment(alarm, _NOTE + summary, HOPSCOPE)
