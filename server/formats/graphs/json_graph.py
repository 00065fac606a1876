"""Node-link JSON (NetworkX, d3, Cytoscape) and GeoJSON. A record's place is its position."""

import json
from typing import Any

from server.errors import BadInputError
from server.formats.graphs.collector import GraphCollector

_Object = dict[str, Any]


def read_json_graph(text: str, collector: GraphCollector) -> None:
    try:
        # The standard parser accepts the NaN that Python writes for an unknown place.
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise BadInputError(
            f"The JSON is cut off or malformed: {error}. Export it again."
        ) from None
    document = {"edges": document} if isinstance(document, list) else document
    for wrapper in ("elements", "graph"):
        if {"nodes", "edges"} & _object(document.get(wrapper)).keys() and "nodes" not in document:
            document = document[wrapper]
    if "features" in document:
        _read_features(_list(document, "features"), collector)
    elif {"nodes", "edges", "links"} & document.keys():
        edges = _list(document, "links" if "links" in document else "edges")
        _read_node_link(_list(document, "nodes"), edges, collector)
    else:
        raise BadInputError(
            "The JSON is not a graph. Send an object with `nodes` and `edges` (or `links`), or a "
            "GeoJSON FeatureCollection."
        )


def _read_node_link(nodes: list[Any], edges: list[Any], collector: GraphCollector) -> None:
    described = [_flat(node) if isinstance(node, dict) else {"id": node} for node in nodes]
    names = [node.get("id", node.get("name", number)) for number, node in enumerate(described)]
    for number, (name, node) in enumerate(zip(names, described, strict=True), 1):
        collector.node(number, name, node)
    # d3 lets links count nodes from 0. Where an id is a number too, ids are meant.
    counted = not any(
        str(node.get("id")).isdecimal() or isinstance(node.get("id", node.get("name")), int | float)
        for node in described
    )
    by_position = dict(enumerate(names)) if counted else {}
    for number, edge in enumerate(edges, 1):
        ends = [by_position.get(end, end) if isinstance(end, int) else end for end in _ends(edge)]
        collector.edge(number, *ends, create=not nodes)


def _read_features(features: list[Any], collector: GraphCollector) -> None:
    """Points are nodes. A line joins the nodes that it names, or else those at its two ends."""
    at: dict[str, object] = {}
    lines = []
    for number, feature in enumerate(map(_object, features), 1):
        geometry, properties = _object(feature.get("geometry")), _object(feature.get("properties"))
        kind, coordinates = geometry.get("type"), geometry.get("coordinates")
        if kind in ("LineString", "MultiLineString") or (
            not kind and None not in _ends(properties)
        ):
            lines.append((number, properties, coordinates))
        elif kind is None or (kind == "Point" and _place(coordinates)):
            name = properties.get("id", feature.get("id", properties.get("name", number)))
            collector.node(number, name, properties | _place(coordinates))
            at.setdefault(_place_name(coordinates), name)
        else:
            collector.reject(number, "a feature must be a Point (a node) or a LineString (an edge)")
    for number, properties, coordinates in lines:
        ends, tips = _ends(properties), _tips(coordinates)
        if None in ends and tips:
            for tip in tips:
                if (name := _place_name(tip)) not in at:
                    at[name] = name
                    collector.node(number, name, _place(tip))
            ends = [at[_place_name(tip)] for tip in tips]
        elif tips:
            for end, tip in zip(ends, tips, strict=True):
                if str(end) not in collector.builder.index:
                    collector.node(number, end, _place(tip))
        collector.edge(number, *ends)


def _ends(edge: object) -> list[Any]:
    if isinstance(edge, list) and len(edge) >= 2:
        return edge[:2]
    flat = _flat(_object(edge))
    ends = flat.get("source", flat.get("from")), flat.get("target", flat.get("to"))
    return [end.get("id") if isinstance(end, dict) else end for end in ends]


def _flat(item: _Object) -> _Object:
    pos = item.get("pos")
    point = dict(zip("xy", pos, strict=False)) if isinstance(pos, list) else {}
    return point | item | _object(item.get("position")) | _object(item.get("data"))


def _tips(coordinates: object) -> list[Any]:
    """The first and last position of a line, in one piece or several."""
    if not isinstance(coordinates, list) or not coordinates:
        return []
    first, last = coordinates[0], coordinates[-1]
    if all(isinstance(end, list) and end and isinstance(end[0], list) for end in (first, last)):
        first, last = first[0], last[-1]
    return [first, last] if _place(first) and _place(last) else []


def _place(position: object) -> _Object:
    if isinstance(position, list) and len(position) >= 2:
        return {"longitude": position[0], "latitude": position[1]}
    return {}


def _place_name(position: object) -> str:
    return ",".join(str(value).removesuffix(".0") for value in reversed(_place(position).values()))


def _object(value: object) -> _Object:
    return value if isinstance(value, dict) else {}


def _list(document: _Object, key: str) -> list[Any]:
    value = document.get(key) or []
    if not isinstance(value, list):
        raise BadInputError(f"`{key}` in the JSON must be a list. Export the graph again.")
    return value
