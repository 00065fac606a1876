"""How each pair is doing now."""

from collections.abc import Sequence
from typing import Annotated

from msgspec import Meta

from server.records import Selection
from server.records.events import PathState
from server.services.core.paging import Page, check_first, counter, page_of, read_cursor
from server.services.core.runtime import Runtime
from server.services.core.selection import resolve
from server.store import path_health as store
from server.store.path_health import PathHealth

__all__ = ["PathHealth", "list_health"]

_Name = Annotated[str, Meta(pattern="^[^\0]*$")]


async def list_health(
    runtime: Runtime,
    selection: Selection,
    states: Sequence[PathState] | None,
    first: int,
    after: str | None,
) -> Page[PathHealth]:
    check_first(runtime.settings, first)
    cursor = read_cursor(after, tuple[_Name, _Name, Annotated[int, Meta(ge=4, le=6)]])
    pairs = None
    if selection != Selection():
        rows = await resolve(runtime, selection)
        pairs = sorted({(it.probe, it.target_name or it.target) for it in rows.pairs})
    choice = store.Choice(states, pairs)
    async with runtime.database.read() as tx:
        found = await store.select(tx, first + 1, choice, cursor)
    count = counter(runtime, store.count, choice)
    return page_of(found, first, lambda it: (it.target, it.probe_id, it.family), count)
