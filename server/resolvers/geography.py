"""The two layouts of graphs whose nodes have places."""

from typing import cast

from server.schema.anchored import AnchoredDrawing, Metric, NodeDelta, Style, UnplacedNodes
from server.schema.context import Info
from server.schema.graphs import GraphSource, to_source
from server.schema.retina import AreaInput, RetinaEmbedder, RetinaLayout, RetinaPosition
from server.schema.roots import layout
from server.services import anchored, retina

_LONGEST = {"graph.inline.nodes": "max_geographic_nodes"}


@layout("anchored", _LONGEST)
async def anchored_drawing(
    info: Info,
    graph: GraphSource,
    delta: float,
    metric: Metric = Metric.L2,
    style: Style = Style.STRAIGHT_LINE,
    seed: int = 0,
    deltas: list[NodeDelta] | None = None,
    unplaced: UnplacedNodes | None = None,
    minimize_delta: bool = False,
    steps: int | None = None,
) -> AnchoredDrawing:
    """A drawing without crossings in which every vertex stays near its true place.

    Args:
        graph: Its nodes need x and y, or latitude and longitude.
        delta: How far a vertex may move: in your units, or in kilometres for places.
        metric: How that distance is measured.
        style: How edges may run.
        seed: Another seed gives another search.
        deltas: Vertices with a delta of their own.
        unplaced: For nodes with no anchor. When absent: INFER for a measured graph, else REJECT.
        minimize_delta: Look for the smallest delta, up to `delta`, that gives a drawing.
        steps: The search's budget. When absent: 20,000 and 1,000 a vertex, up to 300,000.
    """
    own = tuple((str(node.id), node.delta) for node in deltas or ())
    request = anchored.Request(delta, metric, style, own, unplaced, minimize_delta, steps, seed)
    drawing = await anchored.anchored_drawing(info.context.runtime, to_source(graph), request)
    return cast(AnchoredDrawing, drawing)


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
    request = retina.Request(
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
