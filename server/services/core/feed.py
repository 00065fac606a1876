"""Follows the feed of changes, from a cursor, for as long as the caller listens."""

from collections.abc import AsyncIterator, Sequence

from server.errors import BadInputError, BusyError, CursorExpiredError
from server.services.core.runtime import Runtime
from server.store import feed
from server.store.database import Transaction
from server.store.feed import Entry

_POLL_SECONDS = 5  # in case a signal was lost


async def start_of(
    runtime: Runtime, topic: str, after: str | None, last_event_id: str | None = None
) -> int:
    """The place that a client's cursor names; with none, the present end of the feed.

    An `after` of 0 asks for all that is kept. A `last_event_id` overrides it, and is always the
    place where a client stopped.
    """
    cursor = last_event_id or after
    if cursor is not None and not (cursor.isascii() and cursor.isdigit() and len(cursor) < 19):
        raise BadInputError("after: not a cursor of the feed; pass the last one seen, or 0 for all")
    async with runtime.database.read() as tx:
        if cursor is None:
            return await feed.latest_id(tx)
        if int(cursor) == 0 and not last_event_id:
            return await feed.last_dropped(tx, [topic])
        await _check_kept(tx, [topic], int(cursor))
    return int(cursor)


async def _check_kept(tx: Transaction, topics: Sequence[str], after: int) -> None:
    if after < await feed.last_dropped(tx, topics):
        raise CursorExpiredError(
            f"after: cursor {after} has expired, as changes that followed it were deleted by "
            "HOPSCOPE_FEED_RETENTION_DAYS; follow again with no cursor, and then read the present "
            "state anew"
        )


async def follow(runtime: Runtime, topics: Sequence[str], after: int) -> AsyncIterator[list[Entry]]:
    """Batches of the entries past `after`, in order. It waits out a restart of the database."""
    with runtime.signals.watch(feed.SIGNAL) as watch:
        while True:
            try:
                async with runtime.database.read() as tx:
                    entries = await feed.entries_after(tx, topics, after)
                    await _check_kept(tx, topics, after)
            except BusyError:
                entries = []
            if entries:
                after = entries[-1].id
                yield entries
            else:
                await watch.wait(_POLL_SECONDS)
