"""A finished column layout."""

from dataclasses import dataclass
from enum import Enum
from itertools import pairwise

import numpy as np
from msgspec import Struct

from server.engine.arrays import Ints
from server.engine.columns.paths import LinkDirection
from server.engine.geometry.boxes import Box
from server.engine.geometry.crossings import polyline_crossings
from server.engine.keys import Keyed

Point = tuple[float, float]


class ColumnNodeRole(Enum):
    """What a node is to the paths."""

    SOURCE = "source"
    """Where forward paths start and reverse paths end."""
    HOP = "hop"
    """On the way."""
    DESTINATION = "destination"
    """Where a forward path arrives or a reverse path starts."""


@dataclass(slots=True)
class Column(Keyed):
    id: str
    name: str | None
    unknown: bool
    left: float
    right: float


class ColumnNode(Struct, Keyed, gc=False):
    """Like a link it is a struct: thousands return from a worker, and structs pickle fast."""

    id: str
    name: str | None
    column: str
    dispersed: bool
    role: ColumnNodeRole
    depth: int
    x: float
    y: float


class ColumnLink(Struct, gc=False):
    source: str
    target: str
    direction: LinkDirection
    weight: int
    points: list[Point]

    @property
    def curve(self) -> list[Point]:
        """Cubic Bézier control points. Each slanted piece becomes an S within the same box."""
        controls = self.points[:1]
        for (x0, y0), (x1, y1) in pairwise(self.points):
            controls += (x0, (y0 + y1) / 2), (x1, (y0 + y1) / 2), (x1, y1)
        return controls

    @property
    def path(self) -> str:
        first, *rest = (f"{round(x, 2)},{round(y, 2)}" for x, y in self.curve)
        return f"M{first}C{' '.join(rest)}"


@dataclass(frozen=True)
class ColumnLayout:
    bounds: Box
    columns: list[Column]
    nodes: list[ColumnNode]
    links: list[ColumnLink]
    clearance: float
    crossed_columns: int
    greedy_crossed_columns: int
    optimal: bool

    @property
    def edges(self) -> Ints:
        """The links, as places in `nodes`."""
        place = {node.id: number for number, node in enumerate(self.nodes)}
        pairs = [(place[link.source], place[link.target]) for link in self.links]
        return np.array(pairs, np.int64).reshape(-1, 2)


def count_crossings(layout: ColumnLayout) -> int:
    """Links between the same two nodes are one line, and count once."""
    edges, first = np.unique(np.sort(layout.edges, axis=1), axis=0, return_index=True)
    return polyline_crossings([np.array(layout.links[n].points) for n in first], edges).count
