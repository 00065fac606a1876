"""One expansion of a plan, as finished geometry."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from enum import Enum
from itertools import pairwise

import numpy as np

from server.engine.arrays import Floats, Ints, Points
from server.engine.geometry.boxes import Box
from server.engine.geometry.crossings import packed_crossings
from server.engine.geometry.curves import polar
from server.engine.indices import inverse, spread, starts_of
from server.engine.radial.angles import FLAT, Angles, find_angles
from server.engine.radial.chords import Choices, Discs, straighten
from server.engine.radial.expansion import Expansion, expand
from server.engine.radial.graph import NodeKind, Vertex, cluster_id
from server.engine.radial.legibility import measure_legibility
from server.engine.radial.lines import Lines, group_lines
from server.engine.radial.plan import Plan
from server.engine.radial.rings import MARGIN, Rings, draw_rings
from server.engine.radial.strokes import draw_edges, draw_sectors, widen_gaps

_RADIUS = {NodeKind.TARGET: 20.0, NodeKind.PROBE: 9.0, NodeKind.ROUTER: 9.0, NodeKind.SILENT: 6.0}
_CLUSTER_RADIUS = 17.0, 26.0
_HALF_WIDEST_LINE = 11.0


@dataclass(frozen=True)
class Room:
    """How generously a drawing is spaced. All are lengths."""

    halo: float
    """Kept free round each node, beyond the usual margin."""
    step: float
    """The least distance between two rings."""
    air: float
    """Further space between two neighbours on a ring, where the circle has it."""
    crossing: float
    """What a rare edge would add to its length to spare one crossing."""


_DETAILED = Room(halo=0, step=0, air=12, crossing=100)
_HALF_LANE = 2.0
_BUSY_LENGTH = 4
"""The length of the busiest edge counts this much more than that of a quiet one."""
_STROKE_COST = 1.25
"""A stroke that follows the lanes has elbows, so its length counts this many times."""
_TIDY = 2.5
"""With more edges than this to a crossing, each stands out: edges then start in their lanes."""
_MOST_PAIRS = 8_000_000
"""Edges that look for fewer crossings, times all edges. In a large drawing only the busiest do."""
_NEVER = 1e9
"""As a price."""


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
    vertices: list[Vertex]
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
    extents: Floats
    """Rows of inner radius, outer radius, start angle and end angle."""
    outlines: Polylines


@dataclass(frozen=True)
class Quality:
    crossings: int
    weighted_crossings: float
    reversed_edges: int
    spacing: float
    ink: float
    median_detour: float
    high_detour: float


@dataclass(frozen=True)
class Drawing:
    node_of: Ints
    """By vertex of the whole graph; negative for one that an overview has folded into edges."""
    nodes: Nodes
    sectors: Sectors
    edges: Ints
    edge_counts: Ints
    edge_reversed: list[bool]
    curves: Polylines
    lines: Lines
    quality: Quality

    @property
    def bounds(self) -> Box:
        lines = np.vstack((self.curves.points, self.sectors.outlines.points))
        radii = np.append(self.nodes.radius, np.full(len(lines), _HALF_WIDEST_LINE))
        return Box.framing(np.vstack((self.nodes.points, lines)), radii)


def draw(plan: Plan, asns: Collection[int], projection: Projection = Projection.RADIAL) -> Drawing:
    """The drawing in which the clusters of `asns` are expanded."""
    expansion = expand(plan, asns)
    lines = group_lines(plan.graph, expansion.node_of, expansion.edges)
    small, large = _CLUSTER_RADIUS
    share = np.maximum(lines.probe_counts - 1, 0) / max(len(lines.tree_of), 8)
    radius = np.where(
        expansion.is_collapsed,
        np.round(small + (large - small) * np.sqrt(share), 1),
        [_RADIUS[plan.graph.vertices[vertex].kind] for vertex in expansion.node_vertex.tolist()],
    )
    return lay_out(plan, expansion, expansion.node_of, lines, radius, _DETAILED, projection)


def lay_out(
    plan: Plan,
    expansion: Expansion,
    node_of: Ints,
    lines: Lines,
    radius: Floats,
    room: Room,
    projection: Projection,
) -> Drawing:
    """Place nodes of the given radii, and draw the edges between them."""
    is_round = projection is Projection.RADIAL
    passing = len(expansion.block) - len(radius)
    size = np.append(radius + room.halo, np.zeros(passing))
    half = np.append(radius + room.halo + MARGIN, np.full(passing, _HALF_LANE))
    rings = draw_rings(expansion, size, half, room.step, is_round=is_round)
    angles = find_angles(expansion, half, rings, room.air, is_round=is_round)
    if is_round and _tidiness(plan) > _TIDY:
        angles = replace(angles, rings=widen_gaps(expansion, angles.rings, angles.of_spot))
    plane = _Plane(is_round)
    nodes = _nodes(plan, expansion, lines, radius, angles.rings, angles, plane)
    strokes = draw_edges(expansion, angles.rings, angles.of_spot, is_round=is_round)
    strokes_drawn = Polylines(strokes.starts, plane.project(strokes.angle, strokes.radius))
    curves = _straighten(plan, expansion, nodes.points, radius + room.halo, strokes_drawn, room)
    starts = curves.starts
    crossings = packed_crossings(
        curves.points, starts, expansion.edges, expansion.edge_counts.astype(float)
    )
    legibility = measure_legibility(
        nodes.points, curves.points, starts, expansion.edges, lines.path_edges
    )
    return Drawing(
        node_of=node_of,
        nodes=nodes,
        sectors=_sectors(expansion, size, angles.rings, angles, plane),
        edges=expansion.edges,
        edge_counts=expansion.edge_counts,
        edge_reversed=expansion.reversed.tolist(),
        curves=curves,
        lines=lines,
        quality=Quality(
            crossings.count, crossings.weighted, int(expansion.reversed.sum()), **vars(legibility)
        ),
    )


def _tidiness(plan: Plan) -> float:
    """Its edges to a crossing."""
    return 0 if plan.crossings is None else len(plan.graph.edges) / (1 + plan.crossings)


def _straighten(
    plan: Plan,
    expansion: Expansion,
    centres: Points,
    radius: Floats,
    strokes: Polylines,
    room: Room,
) -> Polylines:
    """If the plan has no crossing, then neither have the strokes, and no edge may gain one."""
    busy = np.sqrt(expansion.edge_counts / expansion.edge_counts.max(initial=1))
    price = room.crossing * expansion.weight / (1 + _BUSY_LENGTH * busy)
    is_planar = plan.crossings == 0
    tidiness = _tidiness(plan)
    price = price * (1 + tidiness / _TIDY)
    from_strokes = is_planar or (tidiness > _TIDY and len(busy) ** 2 <= _MOST_PAIRS)
    by_x = np.argsort(centres[:, 0])
    first, sizes, points = straighten(
        Discs(centres[by_x, 0], centres[by_x, 1], radius[by_x]),
        Choices(
            inverse(by_x)[expansion.edges],
            expansion.reversed,
            price + _NEVER * is_planar,
            expansion.weight,
            strokes.starts,
            strokes.points,
        ),
        np.argsort(-busy, kind="stable")[
            : len(busy) if from_strokes else _MOST_PAIRS // max(len(busy), 1)
        ],
        from_strokes,
        _NEVER if expansion.is_settled else _STROKE_COST,
    )
    edge, step = spread(sizes)
    return Polylines(starts_of(sizes), points[first[edge] + step].round(2) + 0.0)


@dataclass(frozen=True)
class _Plane:
    is_round: bool

    def project(self, angle: Floats, radius: Floats) -> Points:
        if self.is_round:
            return polar(angle, radius).round(2) + 0.0
        return np.column_stack((-radius, angle * FLAT)).round(2) + 0.0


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
        vertices=vertices,
        is_collapsed=is_collapsed,
        layer=expansion.ring[:count],
        points=plane.project(angles.of_spot[:count], rings.radius[expansion.ring[:count]]),
        radius=size[:count],
        probe_counts=lines.probe_counts,
    )


def _sectors(
    expansion: Expansion, size: Floats, rings: Rings, angles: Angles, plane: _Plane
) -> Sectors:
    count, blocks = len(expansion.node_vertex), len(expansion.base)
    block, radius = expansion.block[:count], rings.radius[expansion.ring[:count]]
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
        low, high = angles.start.min(), angles.end.max()
        start, end = ((side - low) * (math.tau / (high - low)) for side in (start, end))
    return Sectors(
        asn=expansion.asn[clusters],
        is_open=expansion.is_open[clusters].tolist(),
        extents=np.column_stack((inner, outer, start, np.minimum(end, math.tau))),
        outlines=Polylines(strokes.starts, plane.project(strokes.angle, strokes.radius)),
    )
