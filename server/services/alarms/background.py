"""Alarms follow the feed and the clock, and are delivered."""

import asyncio
import time
from datetime import timedelta

from prometheus_client import Gauge

from server.records.alarms import ClearReason
from server.services.alarms.anycast import follow_flows
from server.services.alarms.path_metrics import measure_paths
from server.services.alarms.routing import follow_events
from server.services.alarms.sending import dispatch
from server.services.alarms.silence import SilenceWatch
from server.services.alarms.writer import open_writer
from server.services.anycast.unusual import TOPIC as FLOWS
from server.services.core.runtime import Runtime
from server.services.events.live import TOPIC as EVENTS
from server.store import alarms, feed, mutes, outbox, versions
from server.store.database import Transaction

_PLACE = "feed entries read for alarms"
_TICK_SECONDS = 2
_PRUNE_SECONDS = 60
_REST_FACTOR = 20  # so that watching a large fleet takes a twentieth of a core at most

_OPEN = Gauge("hopscope_alarms_open", "Alarms that are not cleared.")
_PENDING = Gauge("hopscope_outbox_pending", "Deliveries that wait for an attempt.")
_FAILED = Gauge("hopscope_outbox_failed", "Deliveries in the log whose attempts are used up.")
_LAG = Gauge("hopscope_outbox_lag_seconds", "Age of the oldest pending delivery.")


async def catch_up(runtime: Runtime) -> None:
    """The place in the feed commits with the alarms, so each entry counts exactly once."""
    while True:
        async with open_writer(runtime) as writer:
            (place,) = await versions.read(writer.tx, _PLACE)
            entries = await feed.entries_after(writer.tx, [EVENTS, FLOWS], place)
            await follow_events(runtime, writer, [it for it in entries if it.topic == EVENTS])
            if not entries:
                return
            await follow_flows(writer, [it for it in entries if it.topic == FLOWS])
            await versions.put(writer.tx, _PLACE, entries[-1].id)


async def _follow_feed(runtime: Runtime) -> None:
    with runtime.signals.watch(feed.SIGNAL) as watch:
        while True:
            await catch_up(runtime)
            await watch.wait(_TICK_SECONDS)


async def _watch_probes(runtime: Runtime) -> None:
    watch, least = SilenceWatch(runtime), runtime.settings.alarm_silence_seconds
    while least:
        began = time.monotonic()
        await watch.look()
        rest = _REST_FACTOR * (time.monotonic() - began)
        await asyncio.sleep(min(max(rest, _TICK_SECONDS), least / 4))


async def _follow_clock(runtime: Runtime) -> None:
    quiet = runtime.settings.alarm_quiet_seconds
    while True:
        await asyncio.sleep(_TICK_SECONDS)
        async with open_writer(runtime) as writer:
            await writer.apply_mutes()
            since = writer.now - timedelta(seconds=quiet)
            for alarm in await alarms.harmless_since(writer.tx, since) if quiet else ():
                await writer.clear(alarm, ClearReason.QUIET)


async def _prune(runtime: Runtime) -> None:
    while True:
        await asyncio.sleep(_PRUNE_SECONDS)
        async with open_writer(runtime) as writer:
            await outbox.prune(writer.tx, runtime.settings.delivery_log_days)
            await mutes.prune(writer.tx, writer.now)


async def measure(runtime: Runtime, tx: Transaction) -> None:
    await measure_paths(tx, runtime.settings.max_metric_paths)
    for gauge, value in zip((_PENDING, _FAILED, _LAG), await outbox.backlog(tx), strict=True):
        gauge.set(value)
    _OPEN.set(await alarms.count(tx, alarms.AlarmFilter(states=alarms.OPEN)))


TASKS = [_follow_feed, _watch_probes, _follow_clock, _prune, dispatch]
