"""Imported graphs."""

from typing import cast

from strawberry import ID

from server.schema.core.context import Info
from server.schema.core.roots import mutation, query
from server.schema.graphs.sources import StoredGraph, StoredGraphConnection
from server.services.graphs import sources as service


@query("GET /graphs")
async def graphs(info: Info, first: int = 100, after: str | None = None) -> StoredGraphConnection:
    """The imported graphs."""
    return cast(
        StoredGraphConnection, await service.list_graphs(info.context.runtime, first, after)
    )


@query("GET /graphs/{name:path}")
async def graph(info: Info, name: ID) -> StoredGraph | None:
    """One imported graph.

    Args:
        name: The name under which it was imported.
    """
    return cast(StoredGraph | None, await service.find_graph(info.context.runtime, name))


@mutation("DELETE /graphs/{name:path}", status=204)
async def delete_graph(info: Info, name: ID) -> bool:
    """Delete an imported graph. The answer is always true; an unknown graph is an error.

    Args:
        name: The name under which it was imported.
    """
    await service.delete_graph(info.context.runtime, name)
    return True
