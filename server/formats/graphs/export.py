"""Drawings as GraphML and GeoJSON. Data comes as named columns; None and NaN are left out."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any
from xml.sax.saxutils import escape, quoteattr

import numpy as np
from numpy.typing import ArrayLike, NDArray

Columns = Mapping[str, Sequence[Any] | NDArray[Any]]

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def attribute_columns(attributes: Sequence[Mapping[str, object]]) -> dict[str, list[Any]]:
    """The attributes that any node has. `id` would take the place of the node's own."""
    names = dict.fromkeys(name for own in attributes for name in own if name != "id")
    return {name: [own.get(name) for own in attributes] for name in names}


def write_graphml(
    ids: Sequence[str],
    edges: ArrayLike,
    *,
    node_data: Columns | None = None,
    edge_data: Columns | None = None,
    directed: bool = False,
) -> str:
    """`edges` has one row of two positions in `ids` an edge."""
    pairs = np.reshape(edges, (-1, 2)).tolist()
    names = [quoteattr(_clean(name)) for name in ids]
    node_columns, edge_columns = _lists(node_data or {}), _lists(edge_data or {})
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">',
        *_keys("node", node_columns),
        *_keys("edge", edge_columns),
        f'  <graph edgedefault="{"directed" if directed else "undirected"}">',
        *(
            f"    <node id={name}>{_data('node', node_columns, row)}</node>"
            for row, name in enumerate(names)
        ),
        *(
            f"    <edge source={names[a]} target={names[b]}>"
            f"{_data('edge', edge_columns, row)}</edge>"
            for row, (a, b) in enumerate(pairs)
        ),
        "  </graph>",
        "</graphml>",
    ]
    return "\n".join(lines) + "\n"


def write_geojson(
    ids: Sequence[str],
    edges: ArrayLike,
    places: NDArray[np.float64],
    *,
    node_data: Columns | None = None,
) -> dict[str, Any]:
    """A FeatureCollection (RFC 7946). What has no place (latitude, longitude) has no geometry."""
    positions = [None if math.isnan(lat) else [lon, lat] for lat, lon in places.tolist()]
    columns = _lists(node_data or {})
    nodes = [
        _feature(
            position and {"type": "Point", "coordinates": position},
            {"id": name, **dict(_row(columns, row))},
        )
        for row, (name, position) in enumerate(zip(ids, positions, strict=True))
    ]
    links = [
        _feature(_line(positions[a], positions[b]), {"source": ids[a], "target": ids[b]})
        for a, b in np.reshape(edges, (-1, 2)).tolist()
    ]
    return {"type": "FeatureCollection", "features": nodes + links}


def _feature(geometry: object, properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _line(start: list[float] | None, end: list[float] | None) -> dict[str, Any] | None:
    """Cut at the date line, as section 3.1.9 of the RFC asks."""
    if start is None or end is None:
        return None
    if abs(start[0] - end[0]) <= 180:
        return {"type": "LineString", "coordinates": [start, end]}
    edge = math.copysign(180, start[0])
    span = end[0] + 2 * edge - start[0]
    latitude = start[1] + (end[1] - start[1]) * ((edge - start[0]) / span if span else 0)
    pieces = [[start, [edge, latitude]], [[-edge, latitude], end]]
    return {"type": "MultiLineString", "coordinates": pieces}


def _lists(columns: Columns) -> dict[str, list[Any]]:
    """The columns that hold anything, in Python's own types."""
    lists = {
        name: [
            _value(cell) for cell in (cells.tolist() if isinstance(cells, np.ndarray) else cells)
        ]
        for name, cells in columns.items()
    }
    return {name: cells for name, cells in lists.items() if any(c is not None for c in cells)}


def _value(cell: object) -> object:
    cell = cell.item() if isinstance(cell, np.generic) else cell
    return None if isinstance(cell, float) and math.isnan(cell) else cell


def _row(columns: Mapping[str, list[Any]], row: int) -> Iterator[tuple[str, Any]]:
    return ((name, cells[row]) for name, cells in columns.items() if cells[row] is not None)


def _keys(owner: str, columns: Mapping[str, list[Any]]) -> Iterator[str]:
    for name, cells in columns.items():
        yield (
            f'  <key id={_key(owner, name)} for="{owner}" attr.name={quoteattr(_clean(name))} '
            f'attr.type="{_type(cells)}"/>'
        )


def _key(owner: str, name: str) -> str:
    """A key's id is one XML token, whatever a file once called the attribute."""
    return '"' + re.sub(r"\W", lambda match: f".{ord(match[0]):x}.", f"{owner}_{name}") + '"'


def _type(cells: Iterable[object]) -> str:
    kinds = {type(cell) for cell in cells if cell is not None}
    if kinds == {bool}:
        return "boolean"
    return "long" if kinds == {int} else "double" if kinds <= {int, float} else "string"


def _data(owner: str, columns: Mapping[str, list[Any]], row: int) -> str:
    return "".join(
        f"<data key={_key(owner, name)}>{_text(cell)}</data>" for name, cell in _row(columns, row)
    )


def _text(cell: object) -> str:
    return str(cell).lower() if isinstance(cell, bool) else escape(_clean(str(cell)))


def _clean(text: str) -> str:
    """XML cannot hold control characters even as references; spelling them keeps ids distinct."""
    return _NOT_XML.sub(lambda match: f"\\u{ord(match[0]):04x}", text)
