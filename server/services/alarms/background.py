"""Alarms follow the feed, clear when all is quiet, and are delivered."""

import asyncio
from datetime import timedelta

from prometheus_client import Gauge

from server.records.alarms import AlarmState, ClearReason
from server.services.alarms.anycast import follow_flows
from server.services.alarms.desk import open_desk
from server.services.alarms.routing import follow_events
from server.services.alarms.sending import dispatch
from server.services.anycast.unusual import TOPIC as FLOWS
from server.services.core.runtime import Runtime
from server.services.events.live import TOPIC as EVENTS
from server.store import alarms, feed, outbox, versions
from server.store.database import Transaction

_PLACE = "feed entries read for alarms"
_POLL_SECONDS = 5

_OPEN = Gauge("hopscope_alarms_open", "Alarms that are not cleared.")
_PENDING = Gauge("hopscope_outbox_pending", "Deliveries that wait for an attempt.")
_FAILED = Gauge("hopscope_outbox_failed", "Deliveries in the log whose attempts are used up.")
_LAG = Gauge("hopscope_outbox_lag_seconds", "Age of the oldest pending delivery.")


async def catch_up(runtime: Runtime) -> None:
    """The place in the feed commits with the alarms, so each entry counts exactly once."""
    while True:
        async with open_desk(runtime) as desk:
            (place,) = await versions.read(desk.tx, _PLACE)
            entries = await feed.entries_after(desk.tx, [EVENTS, FLOWS], place)
            if not entries:
                return
            await follow_events(runtime, desk, [it for it in entries if it.topic == EVENTS])
            await follow_flows(desk, [it for it in entries if it.topic == FLOWS])
            await versions.put(desk.tx, _PLACE, entries[-1].id)


async def _follow_feed(runtime: Runtime) -> None:
    with runtime.signals.watch(feed.SIGNAL) as watch:
        while True:
            await catch_up(runtime)
            await watch.wait(_POLL_SECONDS)


async def _tidy(runtime: Runtime) -> None:
    quiet = runtime.settings.alarm_quiet_seconds
    while True:
        await asyncio.sleep(min(quiet / 2 or 60, 60))
        async with open_desk(runtime) as desk:
            since = desk.now - timedelta(seconds=quiet)
            for alarm in await alarms.quiet_since(desk.tx, since) if quiet else ():
                await desk.clear(alarm, ClearReason.QUIET)
            await outbox.prune(desk.tx, runtime.settings.delivery_log_days)


async def measure(tx: Transaction) -> None:
    for gauge, value in zip((_PENDING, _FAILED, _LAG), await outbox.backlog(tx), strict=True):
        gauge.set(value)
    is_open = alarms.AlarmFilter(states=[AlarmState.RAISED, AlarmState.UPDATED])
    _OPEN.set(await alarms.count(tx, is_open))


TASKS = [_follow_feed, _tidy, dispatch]
