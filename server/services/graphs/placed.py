"""What the two geographic layouts share: which coordinates count, and results as files."""

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from server.engine.arrays import Points
from server.engine.graph import Graph
from server.engine.keys import Keyed
from server.errors import BadInputError
from server.formats.graphs.export import Columns, attribute_columns, write_geojson, write_graphml
from server.records.graphs import Attributes, type_of
from server.services.core.runtime import Runtime
from server.services.graphs.sources import Source, load_graph


@dataclass(frozen=True, slots=True)
class Edge:
    source: str
    target: str


class Attributed(Keyed):
    """A drawn node of a graph."""

    __slots__ = ()
    attributes: Attributes

    @property
    def type(self) -> str | None:
        return type_of(self.attributes)


@dataclass(frozen=True)
class Export:
    """A drawing's data, from which a file is written only when a client asks for one."""

    graph: Graph
    points: Points
    places: Points | None
    """Latitude and longitude; None when the graph was not placed on the Earth."""
    columns: Columns

    def graphml(self) -> str:
        columns = {"label": self.graph.labels, "x": self.points[:, 0], "y": self.points[:, 1]}
        if self.places is not None:
            columns |= {"latitude": self.places[:, 0], "longitude": self.places[:, 1]}
        data: Any = {**attribute_columns(self.graph.attributes), **columns, **self.columns}
        return write_graphml(self.graph.ids, self.graph.edges, node_data=data)

    def geojson(self) -> dict[str, Any] | None:
        if self.places is None:
            return None
        data = {
            **attribute_columns(self.graph.attributes),
            "label": self.graph.labels,
            **self.columns,
        }
        return write_geojson(self.graph.ids, self.graph.edges, self.places, node_data=data)


class Exportable(Protocol):
    @property
    def export(self) -> Export: ...


async def load_geographic_graph(runtime: Runtime, source: Source) -> Graph:
    graph = await load_graph(runtime, source, "max_geographic_nodes")
    runtime.settings.check(
        "max_geographic_edges", len(graph.edges), "graph, in edges", "use a part of the graph"
    )
    return graph


def is_on_earth(graph: Graph) -> bool:
    """Whether latitude and longitude count. x and y do if every placed node has them."""
    has_point, has_place = np.isfinite(graph.points[:, 0]), np.isfinite(graph.places[:, 0])
    only_point, only_place = has_point & ~has_place, has_place & ~has_point
    if only_point.any() and only_place.any():
        raise BadInputError(
            f"graph: node {graph.ids[only_point.argmax()]!r} has x and y, but node "
            f"{graph.ids[only_place.argmax()]!r} has latitude and longitude; use one kind for all"
        )
    return bool(only_place.any())


def edge_list(graph: Graph) -> list[Edge]:
    return [Edge(graph.ids[a], graph.ids[b]) for a, b in graph.edges.tolist()]


def crossed_square() -> Graph:
    """The smallest graph that gives both layouts work to do."""
    corners = np.array([[0.0, 0], [1, 1], [1, 0], [0, 1]])
    return replace(Graph.from_edges(4, [[0, 1], [1, 2], [2, 3]]), points=corners)


def as_int(count: int) -> int:
    """A count of pairs can pass what GraphQL's Int holds."""
    return min(count, 2**31 - 1)
