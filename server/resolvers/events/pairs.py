"""The health of pairs, and the changes of their RTT."""

from datetime import datetime
from typing import cast

from strawberry import ID

from server.records.events import PathState
from server.schema.core.context import Info
from server.schema.core.roots import query
from server.schema.core.selection import Selection, to_selection
from server.schema.events.pairs import PathHealthConnection, RttChange
from server.services.events.health import list_health
from server.services.events.rtt_changes import find_rtt_changes


@query("GET /path-health")
async def path_health(
    info: Info,
    selection: Selection | None = None,
    states: list[PathState] | None = None,
    first: int = 100,
    after: str | None = None,
) -> PathHealthConnection:
    """How each pair is doing now.

    Args:
        selection: The pairs. Its times choose those that were measured then.
        states: Only pairs in one of these states.
    """
    page = await list_health(info.context.runtime, to_selection(selection), states, first, after)
    return cast(PathHealthConnection, page)


@query("GET /rtt-changes", heavy=True)
async def rtt_changes(
    info: Info, probe: ID, target: str, since: datetime | None = None, until: datetime | None = None
) -> list[RttChange]:
    """The lasting changes of one pair's RTT, in time order.

    Args:
        probe: The probe's id.
        target: An address, or a name as it was measured.
        since: From this time.
        until: Up to this time.
    """
    found = await find_rtt_changes(info.context.runtime, probe, target, since, until)
    return cast(list[RttChange], found)
