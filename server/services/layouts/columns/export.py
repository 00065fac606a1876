"""A column layout as a file for other tools."""

from server.engine.columns.drawing import ColumnLayout
from server.engine.columns.paths import LinkDirection
from server.formats.graphs.dot import position, write_dot
from server.formats.graphs.export import write_graphml


def as_dot(layout: ColumnLayout) -> str:
    nodes = (
        (
            node.id,
            {
                "xlabel": node.name or node.id,
                "column": node.column,
                "depth": node.depth,
                "pos": position([(node.x, node.y)]),
            },
        )
        for node in layout.nodes
    )
    edges = (
        (
            link.source,
            link.target,
            {
                "direction": link.direction.name,
                "weight": link.weight,
                "style": "dashed" if link.direction is LinkDirection.REVERSE else None,
                "pos": position(link.curve),
            },
        )
        for link in layout.links
    )
    return write_dot(nodes, edges, node_defaults={"shape": "point", "width": 0.1, "fontsize": 8})


def as_graphml(layout: ColumnLayout) -> str:
    nodes, links = layout.nodes, layout.links
    return write_graphml(
        [node.id for node in nodes],
        layout.edges,
        node_data={
            "label": [node.name for node in nodes],
            "column": [node.column for node in nodes],
            "depth": [node.depth for node in nodes],
            "x": [node.x for node in nodes],
            "y": [node.y for node in nodes],
        },
        edge_data={
            "direction": [link.direction.name for link in links],
            "weight": [link.weight for link in links],
            "points": [" ".join(f"{x},{y}" for x, y in link.points) for link in links],
        },
        directed=True,
    )
