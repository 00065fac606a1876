"""Where every graph reader hands in its nodes and edges, as the file spells them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

from server.errors import BadInputError
from server.formats.text.values import is_missing, parse_number
from server.records import Rejected
from server.records.graphs import Graph, GraphBuilder, GraphNode, is_attribute

_MAX_ERRORS = 100
_NAMES = {
    "x": ("x",),
    "y": ("y",),
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon", "lng", "long"),
    "uncertainty": ("uncertainty",),
}


@dataclass(frozen=True)
class GraphFile:
    graph: Graph
    read: int
    """Records: the edges, and the nodes that the file declares."""
    rejected: int
    errors: list[Rejected]
    """The first of the rejected records."""


@dataclass
class GraphCollector:
    builder: GraphBuilder = field(default_factory=GraphBuilder)
    read: int = 0
    rejected: int = 0
    errors: list[Rejected] = field(default_factory=list)

    def node(self, line: int, name: object, attributes: Mapping[str, object]) -> None:
        try:
            self.builder.add_node(_node(as_id(name, "a node's id"), attributes))
            self.read += 1
        except BadInputError as error:
            self.reject(line, str(error))

    def edge(self, line: int, source: object, target: object, *, create: bool = False) -> None:
        try:
            ends = as_id(source, "an edge's source"), as_id(target, "an edge's target")
            self.builder.add_edge(*ends, create=create)
            self.read += 1
        except BadInputError as error:
            self.reject(line, str(error))

    def reject(self, line: int, message: str) -> None:
        self.read += 1
        self.rejected += 1
        if len(self.errors) < _MAX_ERRORS:
            self.errors.append(Rejected(line, message))

    def finish(self) -> GraphFile:
        return GraphFile(self.builder.build(), self.read, self.rejected, self.errors)


def as_id(value: object, what: str) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return str(value).removesuffix(".0")
    raise BadInputError(f"{what} is missing or is neither text nor a number; give it one")


def _node(name: str, attributes: Mapping[str, object]) -> GraphNode:
    given = {key.lower(): value for key, value in attributes.items() if value is not None}
    numbers = {}
    for column, spellings in _NAMES.items():
        text = next((str(given[key]) for key in spellings if key in given), "")
        try:
            numbers[column] = None if is_missing(text) else parse_number(text)
        except ValueError as error:
            raise BadInputError(f"the {column} of node {name!r}: {error}") from None
    label = str(given.get("label", given.get("name", ""))).strip()
    used = {"id", "label" if "label" in given else "name", *chain(*_NAMES.values())}
    others: dict[str, Any] = {
        key: value
        for key, value in attributes.items()
        if key.lower() not in used and value != "" and is_attribute(key, value)
    }
    return GraphNode(name, label or None, **numbers, attributes=others)
