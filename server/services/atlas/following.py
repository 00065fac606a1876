"""Keeps one measurement up to date: the stream while it lasts, and REST for every gap."""

import asyncio
import io
import logging
import time
from datetime import UTC, datetime
from functools import partial

from server.errors import BadInputError, ForbiddenError, HopscopeError, NotFoundError
from server.integrations.atlas.rest import Atlas, Measurement, open_atlas
from server.integrations.atlas.stream import StreamError, Subscription, subscribe
from server.integrations.downloads import waits
from server.records.atlas import FollowState
from server.services.atlas.fetching import Fetcher, time_span
from server.services.core.runtime import Runtime
from server.services.imports import Summary, run_import
from server.store import atlas as store
from server.store.atlas import Follow

log = logging.getLogger(__name__)

_HEARTBEAT_SECONDS = 60
_SESSION_SECONDS = 3_600
"""A session ends after this long, to learn whether the measurement still runs."""
_POLLS_IN_RETRIES = 60
"""The pause between polls of a measurement that the stream does not carry."""


async def follow_measurement(runtime: Runtime, follow: Follow) -> None:
    """Runs until the measurement has ended, Atlas refuses it, or the task is cancelled."""
    async with open_atlas(runtime.settings) as atlas:
        await _Follower(runtime, atlas, follow).run()


class _Follower:
    def __init__(self, runtime: Runtime, atlas: Atlas, follow: Follow) -> None:
        self._runtime = runtime
        self._settings = runtime.settings
        self._atlas = atlas
        self._follow = follow
        self._since = follow.since.timestamp() if follow.since else None
        self._cursor = follow.complete_until.timestamp() if follow.complete_until else None
        self._fetcher = Fetcher(
            runtime.settings, atlas, partial(run_import, runtime), follow.measurement
        )

    async def run(self) -> None:
        pause = self._settings.atlas_retry_seconds
        pauses = waits(pause)
        while True:
            began = time.monotonic()
            try:
                if await self._session():
                    return await self._record(FollowState.FINISHED)
            except (NotFoundError, ForbiddenError, BadInputError) as error:
                return await self._record(FollowState.FAILED, problem=str(error))
            except HopscopeError as error:
                log.warning("measurement %d: %s", self._follow.measurement, error)
                await self._record(FollowState.RETRYING, problem=str(error))
                if time.monotonic() - began > 300 * pause:
                    pauses = waits(pause)
                await asyncio.sleep(next(pauses))

    async def _session(self) -> bool:
        """True once every result that there will ever be is stored."""
        settings = self._settings
        measurement = await self._atlas.traceroute_measurement(self._follow.measurement)
        ended = measurement.has_ended(time.time() - settings.atlas_overlap_seconds)
        if ended or measurement.is_public is False:
            await self._catch_up(measurement)
            if not ended:
                await self._record(FollowState.POLLING)
                await asyncio.sleep(_POLLS_IN_RETRIES * settings.atlas_retry_seconds)
            return ended
        if time.time() - (self._cursor or 0) > settings.atlas_overlap_seconds:
            await self._catch_up(measurement)  # a long one would leave the stream unread too long
        try:
            async with subscribe(settings, self._follow.measurement) as subscription:
                await self._catch_up(measurement)  # only now can nothing fall between the two
                await self._listen(subscription)
        except StreamError:
            await self._catch_up(measurement)  # where the stream is blocked, this is all there is
            raise
        return False

    async def _catch_up(self, measurement: Measurement) -> None:
        overlap = self._settings.atlas_overlap_seconds
        since = self._since
        if self._cursor:
            since = max(self._cursor - overlap, since or 0)
        async for window in self._fetcher.windows(
            *time_span(measurement, since, None, grace=overlap)
        ):
            await self._record(FollowState.CATCHING_UP, window.stop, window.summary)

    async def _listen(self, subscription: Subscription) -> None:
        await self._record(FollowState.STREAMING)
        began = recorded = time.time()
        while (now := time.time()) < began + _SESSION_SECONDS:
            results = await subscription.results(min(self._settings.atlas_retry_seconds * 2, 2))
            if results or now > recorded + _HEARTBEAT_SECONDS:
                summary = await self._fetcher.store(io.BytesIO(b"\n".join(results)))
                await self._record(FollowState.STREAMING, recorded := now, summary)

    async def _record(
        self,
        state: FollowState,
        reached: float = 0,
        summary: Summary | None = None,
        *,
        problem: str | None = None,
    ) -> None:
        """The cursor moves after the results have committed. A crash between repeats a window."""
        summary = summary or Summary()
        for error in summary.errors[:1]:
            log.warning("measurement %d: %s", self._follow.measurement, error.message)
        self._cursor = max(self._cursor or 0, reached) or None
        cursor = datetime.fromtimestamp(self._cursor, UTC) if self._cursor else None
        async with self._runtime.database.write() as tx:
            await store.record_progress(
                tx, self._follow, state, cursor, summary.stored, summary.rejected, problem
            )
