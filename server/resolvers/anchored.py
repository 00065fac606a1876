"""Anchored drawings."""

from typing import cast

from server.schema.anchored import AnchoredDrawing, NodeDelta, RegionNorm, Style, UnplacedNodes
from server.schema.core.context import Info
from server.schema.core.roots import layout
from server.schema.graphs.sources import GraphSource, to_source
from server.services.layouts.anchored import drawing as anchored

_LONGEST = {"graph.inline.nodes": "max_geographic_nodes"}


@layout("anchored", _LONGEST)
async def anchored_drawing(
    info: Info,
    graph: GraphSource,
    delta: float,
    metric: RegionNorm = RegionNorm.L2,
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
    request = anchored.AnchoredRequest(
        delta, metric, style, own, unplaced, minimize_delta, steps, seed
    )
    drawing = await anchored.anchored_drawing(info.context.runtime, to_source(graph), request)
    return cast(AnchoredDrawing, drawing)
