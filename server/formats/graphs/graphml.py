"""GraphML, as the Topology Zoo, NetworkX, Gephi and yEd write it."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from xml.parsers import expat

from server.errors import BadInputError
from server.formats.graphs.collector import GraphCollector


def read_graphml(text: str, collector: GraphCollector) -> None:
    body = text.lstrip()
    reader = _GraphmlReader(collector, lines_above=text.count("\n", 0, len(text) - len(body)))
    try:
        reader.parser.Parse(body, True)
    except expat.ExpatError as error:
        raise BadInputError(
            f"The GraphML file is cut off or malformed at line {error.lineno + reader.lines_above}"
            f": {expat.ErrorString(error.code)}. Export it again."
        ) from None
    # An edge may come before the nodes that it joins.
    for line, source, target in reader.edges:
        collector.edge(line, source, target)


@dataclass
class _OpenNode:
    line: int
    id: str | None
    attributes: dict[str, object] = field(default_factory=dict)


class _GraphmlReader:
    def __init__(self, collector: GraphCollector, lines_above: int) -> None:
        self.collector = collector
        self.lines_above = lines_above
        self.edges: list[tuple[int, str | None, str | None]] = []
        self.names: dict[str, str] = {}
        self.types: dict[str, str] = {}
        self.defaults: dict[str, object] = {}
        self.elements: list[tuple[str, dict[str, str]]] = []
        self.nodes: list[_OpenNode] = []
        self.text: list[str] = []
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self.text.append
        self.parser.EntityDeclHandler = _refuse_entity

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag, line = name.rpartition(":")[2], self.parser.CurrentLineNumber + self.lines_above
        if not self.elements and tag != "graphml":
            raise BadInputError(f"The XML file holds <{tag[:40]}>, not <graphml>. Send GraphML.")
        self.elements.append((tag, attributes))
        self.text.clear()
        if tag == "key" and attributes.get("for", "all") in ("node", "all"):
            key = attributes.get("id", "")
            self.names[key] = attributes.get("attr.name", key)
            self.types[key] = attributes.get("attr.type", "string")
        elif tag == "node":
            self.nodes.append(_OpenNode(line, attributes.get("id")))
        elif tag == "edge":
            self.edges.append((line, attributes.get("source"), attributes.get("target")))
        elif tag == "hyperedge":
            self.collector.reject(line, "a hyperedge cannot be drawn; replace it with edges")
        elif tag == "Geometry" and self.nodes:
            self.nodes[-1].attributes |= {"x": attributes.get("x"), "y": attributes.get("y")}

    def _end(self, name: str) -> None:
        tag, attributes = self.elements.pop()
        parent, outer = self.elements[-1] if self.elements else ("", {})
        text = "".join(self.text)
        if tag == "default" and outer.get("id") in self.names:
            self.defaults[self.names[outer["id"]]] = _typed(text, self.types[outer["id"]])
        elif tag == "data" and parent == "node":
            key = attributes.get("key", "")
            self.nodes[-1].attributes[self.names.get(key, key)] = _typed(text, self.types.get(key))
        elif tag == "NodeLabel" and self.nodes:
            self.nodes[-1].attributes.setdefault("label", text)
        elif tag == "node":
            node = self.nodes.pop()
            self.collector.node(node.line, node.id, self.defaults | node.attributes)
        self.text.clear()


def _typed(text: str, declared: str | None) -> object:
    """A value as its key declares it. One that is not of that type stays text."""
    text = text.strip()
    if declared == "boolean":
        return {"true": True, "1": True, "false": False, "0": False}.get(text.lower(), text)
    with suppress(ValueError):
        if declared in ("int", "long"):
            return int(text)
        if declared in ("float", "double") and math.isfinite(number := float(text)):
            return number
    return text


def _refuse_entity(name: str, *_: object) -> None:
    raise BadInputError(f"The GraphML file declares the XML entity {name[:40]!r}. Remove it.")
