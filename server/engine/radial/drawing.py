"""One expansion of a plan, as finished geometry."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from enum import Enum
from itertools import pairwise

import numpy as np

from server.engine.arrays import Floats, Ints, Points
from server.engine.geometry.crossings import packed_crossings
from server.engine.geometry.curves import polar
from server.engine.radial.angles import Angles, find_angles
from server.engine.radial.expansion import Expansion, expand
from server.engine.radial.graph import NodeKind, cluster_id
from server.engine.radial.lines import Lines, group_lines
from server.engine.radial.plan import Plan
from server.engine.radial.rings import Rings, draw_rings
from server.engine.radial.strokes import draw_edges, draw_sectors, widen_gaps

_RADIUS = {NodeKind.TARGET: 20.0, NodeKind.PROBE: 9.0, NodeKind.ROUTER: 9.0, NodeKind.SILENT: 6.0}
_CLUSTER_RADIUS = 17.0, 26.0


class Projection(Enum):
    """How the plan is laid on the plane."""

    RADIAL = "RADIAL"
    """Rings around the target."""
    LEFT_TO_RIGHT = "LEFT_TO_RIGHT"
    """The rings cut at twelve o'clock and stood up as columns, with the target on the right."""


@dataclass(frozen=True)
class Polylines:
    starts: Ints
    points: Points

    def __getitem__(self, number: int) -> Points:
        return self.points[self.starts[number] : self.starts[number + 1]]

    def split(self) -> list[Points]:
        return [self.points[start:end] for start, end in pairwise(self.starts.tolist())]


@dataclass(frozen=True)
class Nodes:
    ids: list[str]
    vertex: Ints
    """The vertex that it is, or one of its cluster."""
    is_collapsed: list[bool]
    layer: Ints
    points: Points
    radius: Floats
    probe_counts: Ints


@dataclass(frozen=True)
class Sectors:
    asn: Ints
    is_open: list[bool]
    vertex_counts: Ints
    extents: Floats
    """Rows of inner radius, outer radius, start angle and end angle."""
    outlines: Polylines


@dataclass(frozen=True)
class Quality:
    crossings: int
    weighted_crossings: float
    reversed_edges: int


@dataclass(frozen=True)
class Drawing:
    node_of: Ints
    """By vertex."""
    nodes: Nodes
    sectors: Sectors
    edges: Ints
    edge_counts: Ints
    edge_reversed: list[bool]
    curves: Polylines
    lines: Lines
    quality: Quality

    @property
    def extent(self) -> Points:
        """The two corners of the box around everything."""
        centres, radius = self.nodes.points, self.nodes.radius[:, None]
        points = np.vstack(
            (centres - radius, centres + radius, self.curves.points, self.sectors.outlines.points)
        )
        return np.array([(axis.min() - 12, axis.max() + 12) for axis in points.T]).T.round(2)


def draw(plan: Plan, asns: Collection[int], projection: Projection = Projection.RADIAL) -> Drawing:
    """The drawing in which the clusters of `asns` are expanded."""
    is_round = projection is Projection.RADIAL
    expansion = expand(plan, asns)
    lines = group_lines(plan.graph, expansion)
    size = measure_spots(plan, expansion, lines)
    rings = draw_rings(expansion, size, is_round=is_round)
    angles = find_angles(expansion, size, rings, is_round=is_round)
    rings = widen_gaps(expansion, rings, angles.of_spot, lines.widths, is_round=is_round)
    plane = _Plane(is_round, rings.spread, angles.of_spot[0])
    strokes = draw_edges(expansion, rings, angles.of_spot, is_round=is_round)
    curves = Polylines(strokes.starts, plane.project(strokes.angle, strokes.radius))
    crossings = packed_crossings(
        curves.points, curves.starts, expansion.edges, expansion.edge_counts.astype(float)
    )
    return Drawing(
        node_of=expansion.node_of,
        nodes=_nodes(plan, expansion, lines, size, rings, angles, plane),
        sectors=_sectors(expansion, size, rings, angles, plane),
        edges=expansion.edges,
        edge_counts=expansion.edge_counts,
        edge_reversed=expansion.reversed.tolist(),
        curves=curves,
        lines=lines,
        quality=Quality(crossings.count, crossings.weighted, int(expansion.reversed.sum())),
    )


def measure_spots(plan: Plan, expansion: Expansion, lines: Lines) -> Floats:
    """A node's radius, which for a collapsed cluster grows with its probes, or half an edge."""
    size = np.zeros(len(expansion.block))
    size[expansion.chains] = lines.widths[expansion.chain_edges] / 2
    vertices = plan.graph.vertices
    small, large = _CLUSTER_RADIUS
    share = (lines.probe_counts - 1) / max(len(lines.tree_of), 8)
    size[: len(share)] = np.where(
        expansion.is_collapsed,
        np.round(small + (large - small) * np.sqrt(np.maximum(share, 0)), 1),
        [_RADIUS[vertices[vertex].kind] for vertex in expansion.node_vertex.tolist()],
    )
    return size


@dataclass(frozen=True)
class _Plane:
    is_round: bool
    spread: float
    level: float
    """When flat: the angle that becomes y = 0."""

    def project(self, angle: Floats, radius: Floats) -> Points:
        if self.is_round:
            return polar(angle, radius).round(2) + 0.0
        return np.column_stack((-radius, (angle - self.level) * self.spread)).round(2) + 0.0


def _nodes(
    plan: Plan,
    expansion: Expansion,
    lines: Lines,
    size: Floats,
    rings: Rings,
    angles: Angles,
    plane: _Plane,
) -> Nodes:
    count = len(expansion.node_vertex)
    is_collapsed = expansion.is_collapsed.tolist()
    vertices = [plan.graph.vertices[vertex] for vertex in expansion.node_vertex.tolist()]
    return Nodes(
        ids=[
            cluster_id(vertex.asn) if collapsed else vertex.id
            for vertex, collapsed in zip(vertices, is_collapsed, strict=True)
        ],
        vertex=expansion.node_vertex,
        is_collapsed=is_collapsed,
        layer=rings.of_spot[:count],
        points=plane.project(angles.of_spot[:count], rings.radius[rings.of_spot[:count]]),
        radius=size[:count],
        probe_counts=lines.probe_counts,
    )


def _sectors(
    expansion: Expansion, size: Floats, rings: Rings, angles: Angles, plane: _Plane
) -> Sectors:
    count, blocks = len(expansion.node_vertex), len(expansion.tier)
    block, radius = expansion.block[:count], rings.radius[rings.of_spot[:count]]
    depth = size[:count] + np.where(expansion.is_collapsed, 2, 5)
    inner, outer = np.full(blocks, np.inf), np.zeros(blocks)
    np.minimum.at(inner, block, radius - depth)
    np.maximum.at(outer, block, radius + depth)
    clusters = np.flatnonzero(expansion.asn)
    clusters = clusters[np.argsort(expansion.asn[clusters])]
    inner, outer = inner[clusters].round(2), outer[clusters].round(2)
    start, end = angles.start[clusters], angles.end[clusters]
    # On a circle, a chord of this angle falls short of its arc by a quarter of a unit.
    step = np.sqrt(2 / outer) if plane.is_round else end - start + 1
    strokes = draw_sectors(start, end, inner, outer, step)
    if not plane.is_round:
        start, end = start / 8, end / 8
    return Sectors(
        asn=expansion.asn[clusters],
        is_open=expansion.is_open[clusters].tolist(),
        vertex_counts=np.bincount(block[expansion.node_of], minlength=blocks)[clusters],
        extents=np.column_stack((inner, outer, start, np.minimum(end, math.tau))),
        outlines=Polylines(strokes.starts, plane.project(strokes.angle, strokes.radius)),
    )
