"""The Retina layout."""

from typing import cast

from server.schema.core.context import Info
from server.schema.core.roots import layout
from server.schema.graphs.sources import GraphSource, to_source
from server.schema.retina import AreaInput, RetinaEmbedder, RetinaLayout, RetinaPosition
from server.services.layouts.retina import layout as retina

_LONGEST = {"graph.inline.nodes": "max_geographic_nodes"}


@layout("retina", _LONGEST)
async def retina_layout(
    info: Info,
    graph: GraphSource,
    width: float = 1600,
    height: float = 900,
    seed: int = 0,
    area: AreaInput | None = None,
    previous: list[RetinaPosition] | None = None,
    embedder: RetinaEmbedder = RetinaEmbedder.RETINA,
    geographic_force: float = 1,
) -> RetinaLayout:
    """A readable drawing of a graph, floating in perspective above the map of its places.

    Args:
        graph: Its nodes may have x and y, or latitude and longitude, or neither.
        width: Of the viewport.
        height: Of the viewport.
        seed: Settles ties, such as nodes at one place.
        area: The area of interest; the whole graph when absent.
        previous: The last layout's nodes. They move on from there, and others enter at the border.
        embedder: Where the forces are computed.
        geographic_force: How strongly nodes are held above their places, from 0 to 1,000.
    """
    request = retina.RetinaRequest(
        width,
        height,
        retina.AreaOfInterest(**vars(area or AreaInput())),
        tuple((str(node.id), node.x, node.y) for node in previous or ()),
        embedder,
        geographic_force,
        seed,
    )
    drawing = await retina.retina_layout(info.context.runtime, to_source(graph), request)
    return cast(RetinaLayout, drawing)
