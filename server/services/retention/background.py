"""Drops old traceroutes, anycast observations and feed entries, each only if it is asked for."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime, timedelta

import asyncpg

from server.engine.times import to_microseconds, to_time
from server.services.alarms.background import catch_up
from server.services.anycast.editing import delete_observations
from server.services.core.runtime import Runtime
from server.store import feed
from server.store.anycast import blocks, services
from server.store.anycast.blocks import HOUR
from server.store.retention import drop_oldest_month

log = logging.getLogger(__name__)

_PAUSE_SECONDS = 3600
_MOST_DAYS = 100_000
"""A longer retention keeps as much as this does, and would overflow a date."""
_ANYCAST_HOURS = 6
"""Hours deleted in one transaction, during which that service's imports wait."""


async def drop_traceroutes(runtime: Runtime, before: datetime) -> None:
    try:
        while True:
            async with runtime.database.write() as tx:
                month = await drop_oldest_month(tx, before)
            if month is None:
                return
            log.info("dropped the traceroutes of %s", f"{month:%Y-%m}")
    except asyncpg.LockNotAvailableError:
        log.info("old traceroutes are being read, as by a backup; they go in an hour")


async def drop_observations(runtime: Runtime, before: datetime) -> None:
    """Whole hours go. The unusual flows that were found in them stay as they are."""
    end = to_microseconds(before) // HOUR * HOUR
    async with runtime.database.read() as tx:
        old = {name: await blocks.hours(tx, name, 0, end) for name in await services.names(tx)}
    for name, hours in old.items():
        for first in range(0, len(hours), _ANYCAST_HOURS):
            until = hours[first : first + _ANYCAST_HOURS][-1] + HOUR
            async with runtime.database.write() as tx:
                await services.lock(tx, name)
                await services.raise_horizon(tx, name, until)
            await delete_observations(runtime, name, to_time(until))
        if hours:
            log.info("dropped %d hours of observations of %r", len(hours), name)


async def drop_feed_entries(runtime: Runtime, before: datetime) -> None:
    """Alarms read the feed to its end first, so none is lost however long they were behind."""
    async with runtime.database.read() as tx:
        last = await feed.latest_id(tx)
    await catch_up(runtime)
    while True:
        async with runtime.database.write() as tx:
            if not await feed.drop_oldest(tx, before, last):
                return


async def _hourly(
    runtime: Runtime, days: int | None, drop: Callable[[Runtime, datetime], Awaitable[None]]
) -> None:
    while days:
        await drop(runtime, datetime.now(UTC) - timedelta(days=min(days, _MOST_DAYS)))
        await asyncio.sleep(_PAUSE_SECONDS)


async def _expire_traceroutes(runtime: Runtime) -> None:
    await _hourly(runtime, runtime.settings.retention_days, drop_traceroutes)


async def _expire_observations(runtime: Runtime) -> None:
    await _hourly(runtime, runtime.settings.anycast_retention_days, drop_observations)


async def _expire_feed(runtime: Runtime) -> None:
    await _hourly(runtime, runtime.settings.feed_retention_days, drop_feed_entries)


TASKS = [_expire_traceroutes, _expire_observations, _expire_feed]
