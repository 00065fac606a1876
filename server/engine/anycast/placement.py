"""Gather the separately drawn components of a map, and fit them to the viewport."""

from dataclasses import dataclass

import numpy as np
import shapely

from server.engine.anycast.steps import MapInput
from server.engine.arrays import Points
from server.engine.geometry.packing import pack_components

_MARGIN = 0.04
"""Of the viewport's shorter side, for labels and bridges."""
_HEADROOM = 1.08
"""A part that outgrows its room gets this much more, so that a live map seldom shifts."""
_STRAIT = 0.025
"""The gap between components, as a share of the side of a square as large as all of them."""
_ASPECTS = (1, 0.75, 0.55, 1.3)
"""Multiples of the viewport's that are tried, since a few discs seldom pack into the shape
asked."""


@dataclass(frozen=True)
class Placement:
    """A component's point `p` is drawn at `p * zoom + offset`, in every frame."""

    hulls: list[Points]
    """The room that each component has."""
    offsets: Points
    zoom: float


def hull(points: Points) -> Points:
    corners: Points = shapely.get_coordinates(shapely.convex_hull(shapely.linestrings(points)))
    return corners


def place(hulls: list[Points], scene: MapInput, previous: Placement | None) -> Placement:
    """Keep the previous placement while every component is within its room."""
    if previous is not None:
        rooms = [_grown(room, wanted) for room, wanted in zip(previous.hulls, hulls, strict=True)]
        if all(room is old for room, old in zip(rooms, previous.hulls, strict=True)):
            return previous
        hulls = rooms
    points = np.vstack(hulls)
    owners = np.repeat(np.arange(len(hulls)), [len(corners) for corners in hulls])
    firsts = np.searchsorted(owners, np.arange(len(hulls)))
    start = points if previous is None else points + previous.offsets[owners] / previous.zoom
    # The packer reserves discs, so the plane is squeezed until the largest component is round.
    extent = max((np.ptp(corners, axis=0) for corners in hulls), key=np.prod)
    squeeze = np.clip(extent / extent.max(), 0.5, 1)
    gap = _STRAIT * float(np.sqrt(sum(np.ptp(corners, axis=0).prod() for corners in hulls)))
    aspect, stay = scene.aspect * squeeze[1] / squeeze[0], previous is not None
    packings = [
        squeeze * pack_components(start / squeeze, owners, gap=gap, aspect=aspect * by, stay=stay)
        for by in ((1,) if stay or len(hulls) == 1 else _ASPECTS)
    ]
    viewport = np.array([scene.width, scene.height])
    inside = viewport - 2 * _MARGIN * viewport.min()
    zooms = [float((inside / np.ptp(packing, axis=0)).min()) for packing in packings]
    packed, zoom = packings[int(np.argmax(zooms))], max(zooms)
    middle = (packed.min(axis=0) + packed.max(axis=0)) / 2
    return Placement(hulls, ((packed - points)[firsts] - middle) * zoom + viewport / 2, zoom)


def _grown(room: Points, wanted: Points) -> Points:
    if shapely.intersects_xy(shapely.polygons(room), wanted).all():
        return room
    middle = wanted.mean(axis=0)
    return hull(np.vstack((room, middle + _HEADROOM * (wanted - middle))))
