"""Drawings in Graphviz's DOT language, with positions that `neato -n2` keeps."""

from collections.abc import Iterable, Mapping, Sequence

Attributes = Mapping[str, object]
"""None is left out."""


def write_dot(
    nodes: Iterable[tuple[str, Attributes]],
    edges: Iterable[tuple[str, str, Attributes]],
    *,
    node_defaults: Attributes,
) -> str:
    lines = [
        "digraph {",
        f"  node {_list(node_defaults)};",
        *(f"  {_quote(name)} {_list(attributes)};" for name, attributes in nodes),
        *(f"  {_quote(a)} -> {_quote(b)} {_list(attributes)};" for a, b, attributes in edges),
        "}",
    ]
    return "\n".join(lines) + "\n"


def position(points: Sequence[tuple[float, float]]) -> str:
    """One point for a node, or Bézier controls for an edge. In Graphviz y grows upwards."""
    return " ".join(f"{round(x, 2)},{round(-y, 2)}" for x, y in points)


def _list(attributes: Attributes) -> str:
    given = (f"{key}={_quote(value)}" for key, value in attributes.items() if value is not None)
    return f"[{', '.join(given)}]"


def _quote(value: object) -> str:
    escaped = str(value).replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
    return f'"{escaped}"'
