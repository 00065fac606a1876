"""GML. Topology Zoo files repeat edges and labels, which stricter readers refuse."""

import html
import re
from dataclasses import dataclass, field

from server.errors import BadInputError
from server.formats.graphs.collector import GraphCollector

_TOKEN = re.compile(r'"[^"]*"?|#.*|[\[\]\n]|[^\s\[\]"]+')
_NUMBER = re.compile(r"[+-]?[0-9]{1,18}(\.[0-9]*)?([eE][+-]?[0-9]{1,2})?")


@dataclass
class _List:
    key: str
    line: int
    values: dict[str, object] = field(default_factory=dict)


def read_gml(text: str, collector: GraphCollector) -> None:
    edges = []
    for item in _items(text):
        if item.key == "node":
            collector.node(item.line, item.values.get("id"), item.values)
        else:
            edges.append(item)
    for edge in edges:
        collector.edge(edge.line, edge.values.get("source"), edge.values.get("target"))


def _value(key: str, token: str) -> object:
    """GML quotes its text, so a bare number is a number. An id is kept as it is spelt."""
    if key not in ("id", "source", "target", "label", "name") and _NUMBER.fullmatch(token):
        return int(token) if token.lstrip("+-").isdigit() else float(token)
    return html.unescape(token.strip('"'))


def _items(text: str) -> list[_List]:
    """The nodes and edges, with the coordinates of `graphics` lifted into them."""
    stack, items = [_List("", 1)], []
    key, line = None, 1
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token == "\n" or token[0] == "#":
            pass
        elif token == "]" and key is None and len(stack) > 1:
            closed = stack.pop()
            if closed.key in ("node", "edge") and stack[-1].key == "graph":
                items.append(closed)
            elif closed.key in ("graphics", "center"):
                position = {axis: closed.values.get(axis) for axis in ("x", "y")}
                stack[-1].values = position | stack[-1].values
        elif token == "]" or (key is None and token[0] in '["'):
            raise BadInputError(
                f"The GML file has {token[:40]!r} out of place at line {line}. Export it again."
            )
        elif key is None:
            key = token.lower()
        else:
            if token == "[":
                stack.append(_List(key, line))
            else:
                stack[-1].values[key] = _value(key, token)
            key = None
        line += token.count("\n")
    if len(stack) > 1:
        raise BadInputError(
            f"The GML file is cut off: the list opened at line {stack[-1].line} is never closed. "
            "Export it again."
        )
    return items
