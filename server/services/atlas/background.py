"""Follows Atlas measurements. Of several servers on one database, one does it for all."""

import asyncio
import logging

from server.services.core.runtime import Runtime
from server.store import atlas as store
from server.store.atlas import Follow
from server.store.signals import Watch

log = logging.getLogger(__name__)

_POLL_SECONDS = 5


async def _follow_measurements(runtime: Runtime) -> None:
    with runtime.signals.watch(store.SIGNAL) as watch:
        while True:
            if await _active(runtime):
                async with store.leadership(runtime.database) as lead:
                    if lead is not None:
                        await _supervise(runtime, watch, lead)
            await watch.wait(_POLL_SECONDS)


async def _supervise(runtime: Runtime, watch: Watch, lead: store.Leadership) -> None:
    # Most servers never need these.
    from server.integrations.atlas.rest import open_atlas
    from server.integrations.atlas.stream import Stream
    from server.services.atlas.following import Follower

    tasks: dict[tuple[int, int], asyncio.Task[None]] = {}
    stream = Stream(runtime.settings)
    async with open_atlas(runtime.settings) as atlas:
        try:
            while lead.is_held and (active := await _active(runtime)):
                for key, task in list(tasks.items()):
                    if key not in active or task.done():
                        await _end(tasks.pop(key))
                        active.pop(key, None)  # what was read of it may be stale by now
                for key in active.keys() - tasks.keys():
                    follower = Follower(runtime, atlas, stream, active[key])
                    tasks[key] = asyncio.create_task(follower.run())
                await watch.wait(_POLL_SECONDS)
        finally:
            await asyncio.gather(*map(_end, tasks.values()))


async def _active(runtime: Runtime) -> dict[tuple[int, int], Follow]:
    async with runtime.database.read() as tx:
        follows = await store.follows(tx)
    return {(follow.measurement, follow.run): follow for follow in follows if follow.is_active}


async def _end(task: "asyncio.Task[None]") -> None:
    while task.cancel():  # a cancellation that lands in a rollback can come out as an error
        await asyncio.wait([task], timeout=_POLL_SECONDS)
    (outcome,) = await asyncio.gather(task, return_exceptions=True)
    if isinstance(outcome, Exception):
        log.error("following a measurement failed and will start again", exc_info=outcome)


TASKS = [_follow_measurements]
