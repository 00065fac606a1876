"""Alarms from unusual anycast flows: one for a site, however many sites its clients go to."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from urllib.parse import urlencode

import msgspec

from server.records.alarms import AlarmSeverity, AlarmSource, ClearReason, Details
from server.records.anycast import UnusualFlow
from server.services.alarms.overlap import fold_flow, widened
from server.services.alarms.writer import AlarmWriter, Evidence
from server.store import alarms
from server.store.anycast import flows, services
from server.store.feed import Entry


async def follow_flows(writer: AlarmWriter, entries: Sequence[Entry]) -> None:
    max_age = timedelta(seconds=writer.settings.alarm_max_age_seconds)
    changes = [(msgspec.convert(entry.payload, UnusualFlow), entry.created_at) for entry in entries]
    for flow, found_at in sorted(changes, key=lambda change: change[0].time):
        # Clients that return to a site are no fault of the site that they leave.
        home = await alarms.latest(writer.tx, _subject(flow.service, flow.target))
        awaited = home and (home.cleared_at is None or flow.time <= home.end + max_age)
        if home and awaited and flow.source in await _refuges(writer, flow, home.start):
            await _review(writer, flow.service, flow.target, None)
        else:
            live = found_at - flow.time <= max_age
            await _review(writer, flow.service, flow.source, flow.time if live else None)


async def _refuges(writer: AlarmWriter, flow: UnusualFlow, since: datetime) -> set[str]:
    """The sites to which the clients of this flow's destination had gone before it."""
    earlier = await flows.find(writer.tx, flows.FlowFilter(flow.service, since, flow.time))
    return {it.target for it in earlier if it.source == flow.target and it.net}


def _subject(service: str, site: str) -> str:
    return f"{site}@{service}"


async def _review(writer: AlarmWriter, service: str, site: str, news: datetime | None) -> None:
    """`news` is the time of a live flow from the site, which may raise an alarm."""
    alarm = await alarms.latest(writer.tx, _subject(service, site))
    if alarm and alarm.cleared_at is None:
        since = min(alarm.start, news or alarm.start)
    elif news and (alarm is None or news > alarm.end):
        alarm, since = None, news
    else:
        return
    stored = [f for f in await flows.find(writer.tx, flows.FlowFilter(service, since)) if f.net]
    left = [flow for flow in stored if flow.source == site]
    gone = sum(flow.net for flow in left)
    if gone < writer.settings.alarm_min_migrants:
        if alarm:
            await writer.clear(alarm, ClearReason.WITHDRAWN)
        return
    evidence = _evidence(left, await services.addresses(writer.tx, service))
    if alarm:
        await writer.update(alarm, widened(evidence, alarm))
    elif await fold_flow(writer, evidence):
        return
    else:
        alarm = await writer.raise_alarm(AlarmSource.ANYCAST, _subject(service, site), evidence)
    refuges = {flow.target for flow in left}
    back = [f for f in stored if f.target == site and f.source in refuges and f.time > since]
    if 2 * sum(flow.net for flow in back) >= gone:
        alarm.end = max(alarm.end, back[-1].time)
        await writer.clear(alarm, ClearReason.RETURNED)


def _evidence(left: list[UnusualFlow], addresses: list[str]) -> Evidence:
    first, gone = left[0], sum(flow.net for flow in left)
    share = gone / max(first.source_clients, 1)
    severity = AlarmSeverity.WARNING
    if share >= 0.1:
        severity = AlarmSeverity.MAJOR if share >= 0.5 else AlarmSeverity.MINOR
    sites = list(dict.fromkeys(flow.target for flow in sorted(left, key=lambda it: -it.net)))
    named = ", ".join(sites[:3]) + (f" and {len(sites) - 3} more" if sites[3:] else "")
    return Evidence(
        severity=severity,
        summary=f"{gone:,} clients of {first.service} left {first.source} for {named}",
        impact=gone,
        suspect=first.source,
        service_affecting=False,
        targets=list(dict.fromkeys([first.service, *addresses])),
        start=first.time,
        end=left[-1].time,
        details=Details(
            measured=[first.service],
            picture=f"anycast?{urlencode({'service': first.service})}",
            harmless=True,
        ),
    )
