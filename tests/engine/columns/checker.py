"""Judges a column layout from its output alone."""

from collections import Counter
from random import Random

import shapely

from server.engine.columns.paths import NamedPaths, NodeDetails, PathSet


def path_set(forward, reverse=(), columns=None):
    """A path is a string of one-letter ids, or a list of longer ones."""
    ends = {path[-1] for path in forward} | {path[0] for path in reverse}
    walks = NamedPaths(
        forward[0][0], Counter(map(tuple, forward)), Counter(map(tuple, reverse)), ends
    )
    details = {node: NodeDetails(None, column) for node, column in (columns or {}).items()}
    return PathSet.of(walks, details)


def tangled_paths(seed, nodes=30, columns=6):
    """Random walks, with loops, repeats, returns to the source and nodes of no column."""
    chance = Random(seed)
    ids = [f"n{number}" for number in range(nodes)]
    walks = [["n0", *chance.choices(ids, k=chance.randrange(9))] for _ in range(nodes // 2)]
    groups = [None, *map(str, range(columns))]
    return walks[3:], [walk[::-1] for walk in walks[:3]], {i: chance.choice(groups) for i in ids}


def order_cost(layout, order):
    """Crossed columns and link length, were the columns in this order."""
    place, centre, edge = {}, {}, 0
    for number, column in enumerate(order):
        place[column.id], centre[column.id] = number, edge + (column.right - column.left) / 2
        edge += column.right - column.left
    home = {node.id: node.column for node in layout.nodes}
    ends = [(home[link.source], home[link.target]) for link in layout.links]
    crossed = sum(max(abs(place[a] - place[b]) - 1, 0) for a, b in ends)
    return crossed, sum(abs(centre[a] - centre[b]) for a, b in ends)


def check(layout):
    columns = {column.id: column for column in layout.columns}
    nodes = {node.id: node for node in layout.nodes}
    assert [column.left for column in layout.columns[1:]] == [c.right for c in layout.columns[:-1]]
    assert (layout.columns[0].left, layout.columns[-1].right) == (0, layout.bounds.width)
    assert {node.column for node in layout.nodes} == set(columns)
    assert len({(node.x, node.y) for node in layout.nodes}) == len(layout.nodes)
    assert [node.depth for node in layout.nodes].count(0) == 1
    rows = sorted({(node.depth, node.y) for node in layout.nodes})
    assert [depth for depth, _ in rows] == list(range(len(rows)))
    assert rows == sorted(rows, key=lambda row: row[1])
    for node in layout.nodes:
        assert columns[node.column].left < node.x < columns[node.column].right
        assert 0 < node.y < layout.bounds.height
    spots = shapely.STRtree(shapely.points([(node.x, node.y) for node in layout.nodes]))
    for link in layout.links:
        source, target = nodes[link.source], nodes[link.target]
        assert source.depth != target.depth
        assert (link.points[0], link.points[-1]) == ((source.x, source.y), (target.x, target.y))
        near = spots.query(shapely.LineString(link.points), "dwithin", 0.999 * layout.clearance)
        assert {layout.nodes[spot].id for spot in near} == {link.source, link.target}
    assert layout.crossed_columns == order_cost(layout, layout.columns)[0]
    assert layout.crossed_columns <= layout.greedy_crossed_columns
