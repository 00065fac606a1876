"""What the anchored drawing and the Retina layout both offer."""

import asyncio
from typing import cast

import strawberry
from strawberry.scalars import JSON

from server.schema.core.context import ON_REQUEST
from server.schema.core.geometry import Bounds
from server.schema.graphs.sources import GraphEdge
from server.services.graphs.placed import Exportable


@strawberry.type
class GeographicDrawing:
    bounds: Bounds
    """All that is drawn, regions and layers included, and a margin."""
    edges: list[GraphEdge]
    """The edges among the nodes. Each is drawn as a straight line."""
    self_loops: int
    """Edges from a node to itself, which were dropped."""
    repeated_edges: int
    """Edges that were given again, in either direction, and dropped."""

    @strawberry.field(metadata=ON_REQUEST)
    @staticmethod
    async def graphml(drawing: strawberry.Parent[Exportable]) -> str:
        """The drawing as a GraphML file."""
        return await asyncio.to_thread(drawing.export.graphml)

    @strawberry.field(metadata=ON_REQUEST)
    @staticmethod
    async def geojson(drawing: strawberry.Parent[Exportable]) -> JSON | None:
        """The drawing laid on the map, as a FeatureCollection. Null without latitudes."""
        return cast(JSON | None, await asyncio.to_thread(drawing.export.geojson))
