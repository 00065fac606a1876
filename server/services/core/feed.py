"""Follows the feed of changes, from a cursor, for as long as the caller listens."""

from collections.abc import AsyncIterator, Sequence

from server.errors import BadInputError, BusyError
from server.services.core.runtime import Runtime
from server.store import feed
from server.store.feed import Entry

_POLL_SECONDS = 5  # in case a signal was lost


async def start_of(runtime: Runtime, after: str | None) -> int:
    """The place that a client's cursor names; with none, the present end of the feed."""
    if after is None:
        async with runtime.database.read() as tx:
            return await feed.latest_id(tx)
    if not (after.isascii() and after.isdigit() and len(after) < 19):
        raise BadInputError("after: not a cursor of the feed; pass the last one seen, or 0 for all")
    return int(after)


async def follow(runtime: Runtime, topics: Sequence[str], after: int) -> AsyncIterator[list[Entry]]:
    """Batches of the entries past `after`, in order. It waits out a restart of the database."""
    with runtime.signals.watch(feed.SIGNAL) as watch:
        while True:
            try:
                async with runtime.database.read() as tx:
                    entries = await feed.entries_after(tx, topics, after)
            except BusyError:
                entries = []
            if entries:
                after = entries[-1].id
                yield entries
            else:
                await watch.wait(_POLL_SECONDS)
