"""A graph as columns, and the one place where its nodes and edges are checked."""

import hashlib
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import msgspec
import numpy as np
from numpy.typing import ArrayLike, NDArray

from server.errors import BadInputError

MAX_COORDINATE = 1e15
"""Larger numbers leave no room for the products that geometry takes of them."""
MAX_ID_LENGTH = 1000
_LARGEST_NUMBER = 2**63

Attributes = Mapping[str, str | int | float | bool]
NO_ATTRIBUTES: Attributes = {}


@dataclass(frozen=True, eq=False)
class Graph:
    """A simple undirected graph. Node `v` is `ids[v]`, and row `v` of every other column."""

    ids: list[str]
    edges: NDArray[np.int64]
    """One row an edge, in the order and direction in which it was first given."""
    labels: list[str | None]
    points: NDArray[np.float64]
    """x and y in the caller's units; NaN when not given."""
    places: NDArray[np.float64]
    """Latitude and longitude in degrees; NaN when not known."""
    uncertainty: NDArray[np.float64]
    """The radius within which the node lies: kilometres for a place; 0 when exact."""
    attributes: list[Attributes]
    """Whatever else is known of the node, such as its `type`. It is kept, and never laid out."""
    self_loops: int = 0
    """How many were dropped on the way in."""
    repeated_edges: int = 0
    omitted_nodes: int = 0
    """How many more a measured graph had, before it was cut down to its busiest part."""

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: node for node, name in enumerate(self.ids)}

    @cached_property
    def fingerprint(self) -> bytes:
        """Equal for equal graphs: a key for caches."""
        head = (self.ids, self.labels, self.self_loops, self.repeated_edges)
        hasher = hashlib.blake2b(msgspec.msgpack.encode(head), digest_size=20)
        if self.omitted_nodes:
            hasher.update(self.omitted_nodes.to_bytes(8))
        if any(self.attributes):
            hasher.update(msgspec.json.encode(self.attributes, order="sorted"))
        for column in (self.edges, self.points, self.places, self.uncertainty):
            hasher.update(column.tobytes())
        return hasher.digest()

    @classmethod
    def from_edges(cls, nodes: int | Sequence[str], edges: ArrayLike) -> "Graph":
        """A graph without positions. Self-loops and repeated edges are dropped and counted."""
        ids = [str(node) for node in range(nodes)] if isinstance(nodes, int) else list(nodes)
        given = np.asarray(edges, np.int64).reshape(-1, 2)
        proper = given[given[:, 0] != given[:, 1]]
        _, first = np.unique(proper.min(axis=1) * len(ids) + proper.max(axis=1), return_index=True)
        return cls(
            ids=ids,
            edges=proper[np.sort(first)],
            labels=[None] * len(ids),
            points=np.full((len(ids), 2), np.nan),
            places=np.full((len(ids), 2), np.nan),
            uncertainty=np.zeros(len(ids)),
            attributes=[NO_ATTRIBUTES] * len(ids),
            self_loops=len(given) - len(proper),
            repeated_edges=len(proper) - len(first),
        )

    def subgraph(self, nodes: NDArray[np.int64]) -> "Graph":
        """The graph that `nodes` induce, numbered in their order."""
        number = np.full(len(self), -1)
        number[nodes] = np.arange(len(nodes))
        edges = number[self.edges]
        return Graph(
            ids=[self.ids[node] for node in nodes.tolist()],
            edges=edges[(edges >= 0).all(axis=1)],
            labels=[self.labels[node] for node in nodes.tolist()],
            points=self.points[nodes],
            places=self.places[nodes],
            uncertainty=self.uncertainty[nodes],
            attributes=[self.attributes[node] for node in nodes.tolist()],
            self_loops=self.self_loops,
            repeated_edges=self.repeated_edges,
        )


@dataclass(frozen=True, slots=True)
class GraphNode:
    id: str
    label: str | None = None
    x: float | None = None
    y: float | None = None
    latitude: float | None = None
    longitude: float | None = None
    uncertainty: float | None = None
    attributes: Attributes | None = None


@dataclass
class GraphBuilder:
    """Collects nodes and edges. A bad one raises `BadInputError` and changes nothing."""

    index: dict[str, int] = field(default_factory=dict)
    ends: list[int] = field(default_factory=list)
    described: dict[int, GraphNode] = field(default_factory=dict)

    def add_node(self, node: GraphNode) -> None:
        _check_node(node)
        if node.id in self.index:
            raise BadInputError(f"the id {node.id!r} is repeated; give each node its own id")
        self.described[len(self.index)] = node
        self.index[node.id] = len(self.index)

    def add_edge(self, source: str, target: str, *, create: bool = False) -> None:
        """With `create`, an end that was not declared becomes a node."""
        index = self.index
        if source not in index or target not in index:
            unknown = [end for end in (source, target) if end not in index]
            if not create:
                raise BadInputError(
                    f"the edge from {source!r} to {target!r} names the unknown node "
                    f"{unknown[0]!r}; add it to the nodes"
                )
            for end in unknown:
                _check_id(end)
            for end in unknown:
                index.setdefault(end, len(index))
        self.ends += (index[source], index[target])

    def build(self) -> Graph:
        graph = Graph.from_edges(list(self.index), self.ends)
        rows, nodes = list(self.described), self.described.values()
        graph.points[rows] = _pairs((node.x, node.y) for node in nodes)
        graph.places[rows] = _pairs((node.latitude, node.longitude) for node in nodes)
        graph.uncertainty[rows] = [node.uncertainty or 0 for node in nodes]
        for row, node in self.described.items():
            graph.labels[row] = node.label
            graph.attributes[row] = node.attributes or NO_ATTRIBUTES
        return graph


def type_of(attributes: Attributes) -> str | None:
    """The attribute `type`, in any letter case."""
    return next((str(value) for key, value in attributes.items() if key.lower() == "type"), None)


def is_attribute(key: str, value: object) -> bool:
    """Whether JSON and every client can hold it: text, a boolean or a finite number."""
    if isinstance(value, str):
        return _storable(key) and _storable(value)
    return _storable(key) and isinstance(value, int | float) and abs(value) < _LARGEST_NUMBER


def _pairs(rows: Iterable[tuple[float | None, float | None]]) -> NDArray[np.float64]:
    return np.array(list(rows), np.float64).reshape(-1, 2)


def _check_id(name: str) -> None:
    if not 0 < len(name) <= MAX_ID_LENGTH or not _storable(name):
        raise BadInputError(
            f"the id {name[:40]!r} cannot be used; an id has 1 to {MAX_ID_LENGTH} characters "
            "of valid Unicode, none of them NUL"
        )


def _storable(text: str) -> bool:
    return text.isprintable() or not any(c == "\0" or "\ud800" <= c <= "\udfff" for c in text)


def _check_node(node: GraphNode) -> None:
    _check_id(node.id)
    if node.label is not None and not _storable(node.label):
        raise BadInputError(f"node {node.id!r} has a label with NUL or broken Unicode; remove it")
    given = {} if node.attributes is None else node.attributes
    if not isinstance(given, dict) or not all(is_attribute(*item) for item in given.items()):
        raise BadInputError(
            f"node {node.id!r} has attributes that cannot be kept; give an object whose values "
            "are text, numbers or booleans"
        )
    for name, value, low, high in (
        ("x", node.x, -MAX_COORDINATE, MAX_COORDINATE),
        ("y", node.y, -MAX_COORDINATE, MAX_COORDINATE),
        ("latitude", node.latitude, -90, 90),
        ("longitude", node.longitude, -180, 360),
        ("uncertainty", node.uncertainty, 0, MAX_COORDINATE),
    ):
        if value is not None and (math.isnan(value) or not low <= value <= high):
            raise BadInputError(
                f"node {node.id!r} has {name} {value}; give a number from {low:g} to {high:g}"
            )
    for first, second in (("x", "y"), ("latitude", "longitude")):
        if (getattr(node, first) is None) != (getattr(node, second) is None):
            raise BadInputError(
                f"node {node.id!r} has only one of {first} and {second}; give both or neither"
            )
