"""Drops old traceroutes, if the operator has asked for that."""

import asyncio
import logging
from datetime import UTC, datetime, timedelta

import asyncpg

from server.services.core.runtime import Runtime
from server.store.retention import drop_oldest_month

log = logging.getLogger(__name__)

_PAUSE_SECONDS = 3600


async def drop_expired(runtime: Runtime, before: datetime) -> None:
    while True:
        async with runtime.database.write() as tx:
            month = await drop_oldest_month(tx, before)
        if month is None:
            return
        log.info("dropped the traceroutes of %s", f"{month:%Y-%m}")


async def _keep_retention(runtime: Runtime) -> None:
    while days := runtime.settings.retention_days:
        try:
            await drop_expired(runtime, datetime.now(UTC) - timedelta(days=min(days, 100_000)))
        except asyncpg.LockNotAvailableError:
            log.info("old traceroutes are being read, as by a backup; they go in an hour")
        await asyncio.sleep(_PAUSE_SECONDS)


TASKS = [_keep_retention]
