"""Traceroutes and targets."""

from typing import cast

from server.schema.core.context import Info
from server.schema.core.roots import query
from server.schema.core.selection import Selection, to_selection
from server.schema.traceroutes import TargetConnection, TracerouteConnection
from server.services.traceroutes.reading import list_targets, list_traceroutes


@query("GET /targets")
async def targets(info: Info, first: int = 100, after: str | None = None) -> TargetConnection:
    """The addresses towards which traceroutes are stored."""
    return cast(TargetConnection, await list_targets(info.context.runtime, first, after))


@query("GET /traceroutes")
async def traceroutes(
    info: Info,
    selection: Selection | None = None,
    first: int = 100,
    after: str | None = None,
    newest_first: bool = False,
) -> TracerouteConnection:
    """Stored traceroutes, in time order, then in import order.

    Args:
        newest_first: Begin with the latest.
    """
    runtime, chosen = info.context.runtime, to_selection(selection)
    page = await list_traceroutes(runtime, chosen, first, after, newest_first)
    return cast(TracerouteConnection, page)
