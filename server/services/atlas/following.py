"""Keeps one measurement up to date, from the stream and from the REST API side by side.

The stream is prompt, but forgets what came while we were away. REST has everything, but only once
Atlas has stored it: minutes later as a rule, and a day later on a bad day. So REST is asked

- at once after each break in the stream, from a little before `fetched_until`;
- again after growing pauses, and further back, for what was stored late;
- a last time when a span is older than any usual delay. Only that moves `complete_until`.
"""

import asyncio
import io
import logging
import math
import time
from contextlib import AsyncExitStack, suppress
from datetime import UTC, datetime
from functools import partial

from server.errors import BadInputError, ForbiddenError, HopscopeError, NotFoundError
from server.integrations.atlas.rest import Atlas, Measurement
from server.integrations.atlas.stream import Stream
from server.integrations.downloads import LONGEST_WAIT, waits
from server.records.atlas import FollowState
from server.services.atlas.fetching import Fetcher, time_span
from server.services.core.runtime import Runtime, running
from server.services.imports import Summary, run_import
from server.store import atlas as store
from server.store.atlas import Follow

log = logging.getLogger(__name__)

# These pauses are multiples of `atlas_retry_seconds`, which is one second by default.
_BATCH_PAUSE = 2
"""Results from the stream are stored this often."""
_POLL_PAUSE = 60
"""Between polls of a measurement that the stream does not carry."""
_ROUND_PAUSE = 3_600
"""The longest between two rounds, which also learn whether the measurement still runs."""
_FIRST_LOOK_PAUSE, _LOOK_GROWTH = 2, 2
"""Before the first look back after a break; each further pause is this many times as long."""

_LOOK_BYTES = 8 << 20
"""A look back reaches as far as this download allows: for most measurements, all the way."""
_LONGEST_STALL_SECONDS = 7 * 86_400
"""After this long with no newer result, the probes are taken to be silent, not Atlas."""
_HEARTBEAT_SECONDS = 60
_ROUNDS_AT_ONCE = 4
"""Of all measurements together, so that a restart does not flood Atlas."""


class Follower:
    def __init__(self, runtime: Runtime, atlas: Atlas, stream: Stream, follow: Follow) -> None:
        self._runtime = runtime
        self._settings = runtime.settings
        self._atlas = atlas
        self._stream = stream
        self._follow = follow
        self._fetcher = Fetcher(
            runtime.settings, atlas, partial(run_import, runtime), follow.measurement
        )
        self._since = _seconds(follow.since)
        self._fetched = _seconds(follow.fetched_until)
        self._complete = _seconds(follow.complete_until)
        if self._complete and not self._fetched:  # schema 0010 had one cursor, for both
            self._fetched = self._complete
            self._complete = max(self._fetched - self._settings.atlas_late_seconds, self._since)
        self._has_ended = follow.state is FollowState.FINISHED
        self._is_public = True
        self._subscribed_at = math.inf
        self._caught_up_at = 0.0
        self._problems: dict[str, str] = {}
        self._recording = asyncio.Lock()
        self._round_wanted = asyncio.Event()
        self._look_again(_FIRST_LOOK_PAUSE)

    async def run(self) -> None:
        """Until all that Atlas will ever have is stored, or Atlas refuses from the start."""
        pauses, listens = waits(self._settings.atlas_retry_seconds), False
        async with AsyncExitStack() as listening:
            while not (self._has_ended and self._complete >= self._fetched):
                self._round_wanted.clear()
                try:
                    measurement = await self._atlas.traceroute_measurement(self._follow.measurement)
                    self._is_public = measurement.is_public is not False
                    overlap = self._settings.atlas_overlap_seconds
                    has_ended = measurement.has_ended(time.time() - overlap)
                    if listens != (listens := self._is_public and not has_ended):
                        await listening.aclose()
                        if listens:
                            await listening.enter_async_context(running(self._listen()))
                    async with self._runtime.turn("atlas", _ROUNDS_AT_ONCE):
                        await self._round(measurement, has_ended)
                except HopscopeError as error:
                    refused = isinstance(error, NotFoundError | ForbiddenError | BadInputError)
                    if refused and not self._fetched:
                        await listening.aclose()
                        self._problems = {"rest": str(error)}
                        await self._record(state=FollowState.FAILED)
                        return
                    await self._note_problem("rest", error)
                    await asyncio.sleep(next(pauses))
                else:
                    pauses = waits(self._settings.atlas_retry_seconds)
                    await self._wait_for_next_round()

    async def _wait_for_next_round(self) -> None:
        longest = _ROUND_PAUSE if self._is_public or self._has_ended else _POLL_PAUSE
        pause = min(longest * self._settings.atlas_retry_seconds, self._look_at - time.time())
        with suppress(TimeoutError):
            await asyncio.wait_for(self._round_wanted.wait(), pause)

    async def _round(self, measurement: Measurement, has_ended: bool) -> None:
        settings, now = self._settings, time.time()
        overlap = settings.atlas_overlap_seconds
        since = self._complete or self._since or None
        first, last = time_span(measurement, since, None, grace=overlap)
        last = min(last, self._fetched) if self._has_ended else last
        self._complete = int(first)
        looks_back = now >= self._look_at
        start = (self._fetched or first) - (self._reach() if looks_back else overlap)
        await self._fetch(max(start, self._complete), last)
        self._caught_up_at, self._has_ended = now, has_ended
        if looks_back:
            pause = self._look_pause * _LOOK_GROWTH
            if pause > _ROUND_PAUSE:  # with no stream every moment is a break, so looks go on
                pause = math.inf if self._is_streaming else _ROUND_PAUSE
            self._look_again(pause)
        settled = min(now - settings.atlas_late_seconds, last)
        if settled - self._complete >= overlap or settled == last:
            await self._fetch(self._complete, settled)
        await self._fetcher.add_probes()
        self._problems.pop("rest", None)
        await self._record()

    def _reach(self) -> float:
        """How far a look goes back, in seconds: past the delays with which Atlas now stores."""
        affordable = _LOOK_BYTES / max(self._fetcher.bytes_a_second, 1)
        waited = self._look_pause * self._settings.atlas_retry_seconds
        return self._settings.atlas_overlap_seconds + max(
            affordable, 2 * waited, 2 * self._fetcher.storage_delay
        )

    def _look_again(self, pause: float) -> None:
        self._look_pause = pause
        self._look_at = time.time() + pause * self._settings.atlas_retry_seconds

    async def _fetch(self, start: float, stop: float) -> None:
        """The cursors move after the results have committed. A crash between repeats a window."""
        now, fetcher = time.time(), self._fetcher
        async for window in fetcher.windows(start, stop):
            if start <= self._complete:
                settled = min(window.stop, now - self._settings.atlas_late_seconds)
                if not self._has_ended:  # while its storage stalls, Atlas has nothing newer
                    settled = min(settled, max(fetcher.newest, now - _LONGEST_STALL_SECONDS))
                self._complete = max(self._complete, int(settled))
            self._fetched = max(self._fetched, window.stop)
            await self._record(window.summary)

    async def _listen(self) -> None:
        pause = self._settings.atlas_retry_seconds
        pauses = waits(pause)
        while True:
            began = time.time()
            try:
                await self._listen_once()
            except HopscopeError as error:
                if time.time() - began > LONGEST_WAIT * pause:
                    pauses = waits(pause)
                self._round_wanted.set()  # where the stream is blocked, REST is all there is
                await self._note_problem("stream", error)
            except Exception:
                log.exception("measurement %d: the stream failed", self._follow.measurement)
            await asyncio.sleep(next(pauses))

    async def _listen_once(self) -> None:
        batch_seconds = min(_BATCH_PAUSE * self._settings.atlas_retry_seconds, _BATCH_PAUSE)
        try:
            async with self._stream.subscribe(self._follow.measurement) as subscription:
                self._subscribed_at = recorded = time.time()
                self._problems.pop("stream", None)
                self._look_again(_FIRST_LOOK_PAUSE)
                self._round_wanted.set()  # only now can nothing fall between the two
                while True:
                    asked = time.time()
                    results = await subscription.results(batch_seconds)
                    if results or asked > recorded + _HEARTBEAT_SECONDS:
                        summary = await self._fetcher.store(io.BytesIO(b"\n".join(results)))
                        if self._is_streaming:
                            self._fetched = max(self._fetched, int(asked))
                        recorded = asked
                        await self._record(summary)
        finally:
            if self._is_streaming:
                self._look_again(_FIRST_LOOK_PAUSE)
            self._subscribed_at = math.inf

    @property
    def _is_streaming(self) -> bool:
        """Whether it is subscribed, and the break before that is filled."""
        return self._caught_up_at >= self._subscribed_at

    @property
    def _state(self) -> FollowState:
        if self._has_ended:
            return FollowState.FINISHED
        if self._problems:
            return FollowState.RETRYING
        if self._is_streaming:
            return FollowState.STREAMING
        polls = self._caught_up_at and not self._is_public
        return FollowState.POLLING if polls else FollowState.CATCHING_UP

    async def _note_problem(self, source: str, error: HopscopeError) -> None:
        log.warning("measurement %d: %s", self._follow.measurement, error)
        self._problems[source] = str(error)
        with suppress(HopscopeError):  # the problem may be the database
            await self._record()

    async def _record(
        self, summary: Summary | None = None, *, state: FollowState | None = None
    ) -> None:
        summary = summary or Summary()
        for error in summary.errors[:1]:
            log.warning("measurement %d: %s", self._follow.measurement, error.message)
        async with self._recording, self._runtime.database.write() as tx:
            progress = store.Progress(
                state or self._state,
                _moment(self._fetched),
                _moment(self._fetched and self._complete),
                summary.stored,
                summary.rejected,
                "; ".join(self._problems.values()) or None,
            )
            await store.record_progress(tx, self._follow, progress)


def _seconds(moment: datetime | None) -> float:
    return moment.timestamp() if moment else 0


def _moment(seconds: float) -> datetime | None:
    return datetime.fromtimestamp(seconds, UTC) if seconds else None
