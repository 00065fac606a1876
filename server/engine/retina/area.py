"""The area of interest, and the entities that it brings into the drawing (section 8.2)."""

from dataclasses import dataclass

import numpy as np

from server.engine.arrays import Bools, Floats, Ints, Points
from server.engine.graph import components

_FILL = 0.9
"""The share of the layer that the whole graph's places take at zoom 1."""


@dataclass(frozen=True)
class MapWindow:
    """A rectangle of the map with the shape of a layer."""

    x: float
    y: float
    depth: float
    rotation: float
    """How far the map appears turned, in radians clockwise."""

    @classmethod
    def around(cls, sites: Points, aspect: float, rotation: float = 0.0) -> "MapWindow":
        """The area that holds every known site, with a margin."""
        known = sites[np.isfinite(sites[:, 0])]
        if not len(known):
            return cls(0.0, 0.0, 1.0, rotation)
        middle = (known.min(axis=0) + known.max(axis=0)) / 2
        reach = np.abs((known - middle) @ _turn(rotation).T).max(axis=0) / (aspect, 1)
        depth = 2 * reach.max() / _FILL
        return cls(middle[0], middle[1], depth if depth > 1e-100 else 1.0, rotation)

    @property
    def matrix(self) -> Floats:
        """From the map to a layer."""
        matrix = np.eye(3)
        matrix[:2, :2] = _turn(self.rotation) / self.depth
        matrix[:2, 2] = -matrix[:2, :2] @ (self.x, self.y)
        return matrix


def entities(in_sight: Bools, placed: Bools, edges: Ints) -> Ints:
    """The nodes in sight and those linked to them.

    Nodes without a place come and go with the group that they form. A group that hangs on no
    placed node could never be brought into sight, so it is always shown.
    """
    shown = in_sight.copy()
    shown[edges[in_sight[edges].any(axis=1)]] = True
    if not placed.all():
        groups = components(len(placed), edges[~placed[edges].any(axis=1)])
        attached = np.isin(groups, groups[edges[placed[edges].any(axis=1)]])
        shown |= ~placed & (np.isin(groups, groups[shown]) | ~attached)
    return np.flatnonzero(shown)


def _turn(angle: float) -> Floats:
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
