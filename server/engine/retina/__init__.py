"""Retina: a readable graph on a logical layer, above its map on a geographic layer.

Di Bartolomeo (2016), chapter 8. The area of interest picks the nodes (`area`, section 8.2). Springs
spread them out on the screen, each pulled towards the point above its place (`springs`, section
8.4). Annealing, which is not in the thesis, then takes crossings out (`choice`, `untangle`).
"""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from server.engine.arrays import Bools, Floats, Ints, Points
from server.engine.graph import Graph
from server.engine.retina import measures
from server.engine.retina.area import MapWindow, entities
from server.engine.retina.border import LayerBorder
from server.engine.retina.camera import Camera, transform
from server.engine.retina.choice import Settled, with_fewer_crossings
from server.engine.retina.springs import settle, starting_points

_INSET = 0.96
"""The share of the layer's width and depth that nodes use, so that their marks stay on it."""
_CIRCLE = np.exp(2j * np.pi * np.arange(48) / 48).view(np.float64).reshape(-1, 2)


class RetinaEmbedder(Enum):
    """The plane in which the forces are computed."""

    RETINA = "retina"
    """The view plane, so that the drawing looks even from where it is seen."""
    PLAIN = "plain"
    """The logical layer, so that perspective crowds its far side."""


@dataclass(frozen=True)
class RetinaDrawing:
    """Everything is in the viewport's units, with a row for each node that is shown."""

    nodes: Ints
    edges: Ints
    """Between rows."""
    points: Points
    starts: Points
    in_sight: Bools
    feet: Points
    """Where each leader meets the geographic layer; NaN for a node that is not in sight."""
    shapes: dict[int, Points]
    """The areas of uncertainty."""
    true_crossings: int
    crossings: int
    edge_homogeneity: float
    node_separation: float

    @property
    def crossing_reduction(self) -> float:
        return (self.true_crossings - self.crossings) / max(self.true_crossings, 1)


def lay_out(
    graph: Graph,
    camera: Camera,
    area: MapWindow,
    *,
    previous: Points | None = None,
    embedder: RetinaEmbedder = RetinaEmbedder.RETINA,
    geographic_force: float = 1.0,
    seed: int = 0,
) -> RetinaDrawing:
    """The graph's `points` and `uncertainty` are on the map; `previous` is in the viewport."""
    rng = np.random.default_rng(seed)
    sites = transform(area.matrix, graph.points)
    in_sight = LayerBorder(camera.corners).holds(sites)
    nodes = entities(in_sight, np.isfinite(sites[:, 0]), graph.edges)
    shown, sites, in_sight = graph.subgraph(nodes), sites[nodes], in_sight[nodes]

    # Perspective maps the layer one to one onto its image, so Retina can stay in the view plane.
    to_plane = camera.logical if embedder is RetinaEmbedder.RETINA else np.eye(3)
    to_view = camera.logical @ np.linalg.inv(to_plane)
    room = _INSET * camera.corners
    border = LayerBorder(transform(to_plane, room))
    targets = transform(to_plane, np.clip(sites, room[0], room[2]))
    known = np.full(sites.shape, np.nan) if previous is None else previous[nodes]
    known = transform(
        np.linalg.inv(to_view), LayerBorder(transform(camera.logical, room)).confine(known)
    )
    starts = starting_points(targets, known, shown.edges, border, rng)
    gently = bool(np.isfinite(known).any())
    settled = settle(starts, targets, shown.edges, border, geographic_force, rng, gently=gently)

    if embedder is RetinaEmbedder.RETINA:
        resumed = np.where(np.isfinite(known), starts, settled) if gently else None
        places = transform(to_plane, _fitted(sites, room))
        settled = with_fewer_crossings(
            Settled(settled, places, shown.edges, border, geographic_force), resumed, rng
        )

    points = transform(to_view, settled)
    before, after = measures.crossings_before_and_after(shown.points, points, shown.edges, rng)
    ground = np.where(in_sight[:, None], sites, np.nan)
    return RetinaDrawing(
        nodes=nodes,
        edges=shown.edges,
        points=points,
        starts=transform(to_view, starts),
        in_sight=in_sight,
        feet=transform(camera.geographic, ground),
        shapes=_shapes(camera, ground, shown.uncertainty / area.depth),
        true_crossings=before,
        crossings=after,
        edge_homogeneity=measures.edge_homogeneity(points, shown.edges),
        node_separation=measures.node_separation(points, camera.diagonal),
    )


def _fitted(sites: Points, room: Points) -> Points:
    """Shrunk until those out of sight are on the layer too, which keeps every crossing as it is."""
    known = np.abs(sites[np.isfinite(sites[:, 0])])
    return np.asarray(sites / np.maximum(known.max(axis=0, initial=0) / room[2], 1))


def _shapes(camera: Camera, centres: Points, radii: Floats) -> dict[int, Points]:
    """Circles on the geographic layer. What would stick out is pressed onto its border."""
    rows = np.flatnonzero(np.isfinite(centres[:, 0]) & (radii > 0))
    circles = centres[rows, None] + radii[rows, None, None] * _CIRCLE
    inside = np.clip(circles, camera.corners[0], camera.corners[2])
    seen = transform(camera.geographic, inside.reshape(-1, 2)).reshape(circles.shape)
    return dict(zip(rows.tolist(), seen, strict=True))
