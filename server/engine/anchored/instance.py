"""The problem: a graph, and for each vertex a region in which it must stay."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from server.engine.arrays import Floats, Ints, Points


class RegionNorm(Enum):
    """How the distance from an anchor is measured."""

    # Each value is the order of its norm.
    L1 = 1.0
    """Manhattan distance: regions are diamonds."""
    L2 = 2.0
    """Euclidean distance: regions are circles."""
    LINF = np.inf
    """The larger of the two offsets: regions are squares."""


class Style(Enum):
    """How edges may run."""

    STRAIGHT_LINE = "straight-line"
    """Straight, in any direction."""
    RECTILINEAR = "rectilinear"
    """Straight, and horizontal or vertical."""


class ObstacleKind(Enum):
    """Why a part of a graph has no anchored drawing."""

    NOT_PLANAR = "not planar"
    """Its edges cross wherever its vertices are."""
    FORCED_CROSSING = "forced crossing"
    """Two edges cross, and no end of one can get round the other."""
    FIXED_CONTACT = "fixed contact"
    """A vertex lies on another or on an edge, and none of them may move."""
    HIGH_DEGREE = "high degree"
    """Rectilinear: a vertex has more than four edges."""
    SLANTED_EDGE = "slanted edge"
    """Rectilinear: no horizontal or vertical line meets both regions of an edge."""
    UNEVEN_PATH = "uneven path"
    """Rectilinear: a path must lie on one line, and no line meets all its regions."""
    BLOCKED = "blocked"
    """Rectilinear: every way of passing each other leads to a contact or out of a region."""


@dataclass(frozen=True)
class Obstacle:
    """A proof of impossibility: these vertices and edges have no drawing even on their own."""

    kind: ObstacleKind
    vertices: list[int]
    edges: list[int]


@dataclass(frozen=True)
class AnchoredGraph:
    anchors: Points
    radii: Floats
    edges: Ints
    metric: RegionNorm

    def __len__(self) -> int:
        return len(self.anchors)

    def norm(self, offsets: Points) -> Floats:
        x, y = np.abs(offsets).T
        if self.metric is RegionNorm.L2:
            return np.asarray(np.hypot(x, y))
        return np.asarray(x + y if self.metric is RegionNorm.L1 else np.maximum(x, y))

    def holds(self, points: Points) -> bool:
        """Whether every point lies in its region."""
        return bool((self.norm(points - self.anchors) <= self.radii).all())

    def clip(self, points: Points, share: float = 1.0) -> Points:
        """Draw each point towards its anchor until it is within `share` of its radius."""
        offsets, reach = points - self.anchors, share * self.radii
        distances = self.norm(offsets)
        outside = distances > reach
        clipped = points.copy()
        scales = reach[outside] / distances[outside]
        clipped[outside] = self.anchors[outside] + offsets[outside] * scales[:, None]
        rounded_out = self.norm(clipped - self.anchors) > self.radii
        clipped[rounded_out] = self.anchors[rounded_out]
        return clipped

    def obstacle(
        self, kind: ObstacleKind, edges: Iterable[int], vertices: Iterable[int] = ()
    ) -> Obstacle:
        """An obstacle of these edges, their ends and any other vertices."""
        numbers = sorted({int(edge) for edge in edges})
        ends = self.edges[numbers].ravel().tolist()
        return Obstacle(kind, sorted({*ends, *map(int, vertices)}), numbers)

    def part(self, vertices: list[int], edges: list[int]) -> "AnchoredGraph":
        """Only these vertices, which are sorted, and these edges among them."""
        ends = np.searchsorted(vertices, self.edges[edges])
        return replace(self, anchors=self.anchors[vertices], radii=self.radii[vertices], edges=ends)

    def items(self) -> Ints:
        """Everything that must keep apart, as segments: the edges, then each vertex twice over."""
        return np.vstack((self.edges, np.repeat(np.arange(len(self)), 2).reshape(-1, 2)))
