"""Takes crossings out of a settled drawing, by moving one node at a time.

Springs know nothing of crossings, and on a sparse network they add as many as they remove. So they
only give each node a home. From there, simulated annealing (Davidson and Harel, 1996) lowers

    crossings + pull × distance from home + crowding + a little of the edges' length,

where crowding grows without bound as a node nears another node or an edge that is not its own.
"""

from typing import NamedTuple

import numpy as np

from server.engine.anchored.neighbourhood import crosses
from server.engine.arrays import Bools, Floats, Ints, Points
from server.engine.graph import adjacency
from server.engine.retina.border import LayerBorder
from server.kernels import kernel

# Costs are in crossings. Lengths are in spacings: the side of the square that a node has to itself.
_PULL = 0.22
"""Of a spacing from home, at the usual geographic force: a crossing is worth four or five."""
_LENGTH = 0.06
"""Of a spacing of edge. It lets a leaf follow its neighbour, but shrinks no graph."""
_NODE_GAP, _EDGE_GAP = 0.55, 0.22
"""Crowding begins at these distances, and at half of them it costs one crossing."""
_EDGE_SHARE = 0.5
"""Passing close by an edge is half as bad as passing close by a node."""
_REACH = 1.5
"""How far one move can take a node beyond its home and its neighbours."""
_LARGEST_SPACING = 0.3
"""Of the layer's depth. A few nodes need no more room than their labels take."""
_WORTHWHILE = 0.01
"""The least gain of a move when cold, so that a drawing which is sent back stays still."""
_HOT, _COLD = 0.45, 0.04
"""Temperatures, in crossings. At first one move in ten that adds a crossing is taken; last,
none."""
_SWEEPS, _CLOSING_SWEEPS, _TRIES = 120, 12, 6
"""Hot visits to each node, cold ones, and the places that are tried at each visit."""
_IDLE_VISITS = 40
"""In each hot sweep, to nodes far from any crossing. A large graph's work goes where it helps."""
_WORK, _WORK_PER_NODE, _MOST_WORK = 5_000_000, 25_000, 100_000_000
"""In tests of one edge against another, of which a core does about 100 million a second."""


class _Layer(NamedTuple):
    points: Points
    homes: Points
    edges: Ints
    counted: Bools
    starts: Ints
    neighbours: Ints
    incident: Ints
    outward: Points
    limits: Floats
    pull: float
    crossing_cost: float
    near_edges: Ints
    near_nodes: Ints
    due: Bools
    """The nodes that were last seen at a crossing, or within two edges of one that was."""


def untangle(
    start: Points,
    homes: Points,
    edges: Ints,
    counted: Bools,
    border: LayerBorder,
    force: float,
    seed: int,
    crossing_cost: float | None,
) -> Points:
    """Anneal at this cost of a crossing. With None, only descend, and add no `counted` crossing."""
    width, depth = np.ptp(border.corners, axis=0)
    spacing = min(np.sqrt(width * depth / len(start)), _LARGEST_SPACING * depth)
    layer = _Layer(
        start / spacing,
        homes / spacing,
        np.ascontiguousarray(edges),
        counted,
        *adjacency(len(start), edges),
        border.outward,
        border.limits / spacing,
        _PULL * float(np.sqrt(max(force, 0.1))),
        crossing_cost or 1.0,
        np.empty(len(edges), np.int64),
        np.empty(len(start), np.int64),
        np.ones(len(start), np.bool_),
    )
    work = min(_WORK + _WORK_PER_NODE * len(start), _MOST_WORK)
    if crossing_cost:
        _sweep(layer, _HOT * crossing_cost, _COLD, max(_SWEEPS, len(start)), work, seed)
    _sweep(layer, 0.0, 0.0, _CLOSING_SWEEPS * (1 if crossing_cost else 3), work // 3, seed)
    return np.asarray(layer.points * spacing)


@kernel
def _sweep(layer: _Layer, hot: float, cold: float, sweeps: int, work: int, seed: int) -> None:
    """Visit the nodes in turn, cooling as the sweeps or the work run out."""
    np.random.seed(seed)
    count, done = len(layer.points), 0
    for turn in range(sweeps * count):
        progress = max(turn / (sweeps * count), done / work)
        if progress >= 1:
            return
        node = turn % count
        if not hot or layer.due[node] or np.random.random() * count < _IDLE_VISITS:
            layer.due[node] = False
            done += _visit(layer, node, hot * (cold / hot) ** progress if hot else 0.0)


@kernel
def _visit(layer: _Layer, node: int, temperature: float) -> int:
    """Try a few places for one node, and give the work that this took."""
    points = layer.points
    x, y = points[node, 0], points[node, 1]
    home_x, home_y = layer.homes[node, 0], layer.homes[node, 1]
    first, degree = layer.starts[node], layer.starts[node + 1] - layer.starts[node]
    edge_count, node_count = _gather(layer, node, _REACH)
    cost, crossed = _cost(layer, node, edge_count, node_count, np.inf)
    start_x, start_y, evaluations = x, y, 1
    for attempt in range(_TRIES):
        # Towards home, or beside a neighbour, which may be across an edge; or anywhere near.
        spread = 2 * np.random.random() ** 2
        to_x, to_y = x, y
        if attempt < 2:
            share = 1.0 if attempt == 0 else np.random.random()
            to_x, to_y = x + share * (home_x - x), y + share * (home_y - y)
            spread *= attempt / 8
        elif attempt < 4 and degree:
            other = layer.neighbours[first + np.random.randint(degree)]
            to_x, to_y, spread = points[other, 0], points[other, 1], 0.8
        to_x, to_y = to_x + spread * np.random.randn(), to_y + spread * np.random.randn()
        if not _may_go(layer, node, to_x, to_y, start_x, start_y):
            continue
        points[node, 0], points[node, 1] = to_x, to_y
        bar = cost - (temperature * np.log(np.random.random() + 1e-300) or _WORTHWHILE)
        trial, trial_crossed = _cost(layer, node, edge_count, node_count, bar)
        evaluations += 1
        if trial < bar and (temperature > 0 or trial_crossed <= crossed):
            x, y, cost, crossed = to_x, to_y, trial, trial_crossed
    points[node, 0], points[node, 1] = x, y
    for slot in range(first, first + (degree if crossed else 0)):
        neighbour = layer.neighbours[slot]
        layer.due[node] = layer.due[neighbour] = True
        for further in range(layer.starts[neighbour], layer.starts[neighbour + 1]):
            layer.due[layer.neighbours[further]] = True
    scan = (len(layer.edges) + len(points)) // 4
    return int(scan + evaluations * (degree + 1) * (edge_count + node_count))


@kernel
def _span(layer: _Layer, node: int, x: float, y: float, margin: float) -> tuple[float, ...]:
    """The box round a place of the node, its home and its neighbours."""
    left, right = min(x, layer.homes[node, 0]), max(x, layer.homes[node, 0])
    top, bottom = min(y, layer.homes[node, 1]), max(y, layer.homes[node, 1])
    for slot in range(layer.starts[node], layer.starts[node + 1]):
        x, y = layer.points[layer.neighbours[slot], 0], layer.points[layer.neighbours[slot], 1]
        left, right, top, bottom = min(left, x), max(right, x), min(top, y), max(bottom, y)
    return left - margin, right + margin, top - margin, bottom + margin


@kernel
def _may_go(layer: _Layer, node: int, x: float, y: float, from_x: float, from_y: float) -> bool:
    """Within the border, and within the box for which the surroundings were gathered."""
    for side in range(len(layer.limits)):
        if x * layer.outward[side, 0] + y * layer.outward[side, 1] > layer.limits[side] + 1e-9:
            return False
    left, right, top, bottom = _span(layer, node, from_x, from_y, _REACH)
    return left <= x <= right and top <= y <= bottom


@kernel
def _gather(layer: _Layer, node: int, reach: float) -> tuple[int, int]:
    """List the other edges and nodes that matter wherever the node goes, and count them."""
    points, edges, edge_count, node_count = layer.points, layer.edges, 0, 0
    left, right, top, bottom = _span(
        layer, node, points[node, 0], points[node, 1], reach + _NODE_GAP
    )
    for edge in range(len(edges)):
        a, b = edges[edge, 0], edges[edge, 1]
        ax, ay, bx, by = points[a, 0], points[a, 1], points[b, 0], points[b, 1]
        across = (min(ax, bx) <= right) & (max(ax, bx) >= left)
        down = (min(ay, by) <= bottom) & (max(ay, by) >= top)
        if across & down & (a != node) & (b != node):
            layer.near_edges[edge_count] = edge
            edge_count += 1
    for other in range(len(points)):
        x, y = points[other, 0], points[other, 1]
        if (left <= x) & (x <= right) & (top <= y) & (y <= bottom) & (other != node):
            layer.near_nodes[node_count] = other
            node_count += 1
    return edge_count, node_count


@kernel
def _cost(
    layer: _Layer, node: int, edge_count: int, node_count: int, enough: float
) -> tuple[float, int]:
    """The node's part of the cost, and its crossings among counted edges; cut short at `enough`."""
    points, edges, crossed = layer.points, layer.edges, 0
    x, y = points[node, 0], points[node, 1]
    cost = layer.pull * np.sqrt((x - layer.homes[node, 0]) ** 2 + (y - layer.homes[node, 1]) ** 2)
    for number in range(node_count):
        other = layer.near_nodes[number]
        cost += _crowding((x - points[other, 0]) ** 2 + (y - points[other, 1]) ** 2, _NODE_GAP)
    for number in range(edge_count if cost < enough else 0):
        edge = layer.near_edges[number]
        cost += _beside(points, node, edges[edge, 0], edges[edge, 1])
    for slot in range(layer.starts[node], layer.starts[node + 1]):
        if cost >= enough:
            break
        end, is_counted = layer.neighbours[slot], layer.counted[layer.incident[slot]]
        cost += _LENGTH * np.sqrt((x - points[end, 0]) ** 2 + (y - points[end, 1]) ** 2)
        for number in range(edge_count):
            edge = layer.near_edges[number]
            if crosses(points, end, node, edges[edge, 0], edges[edge, 1]):
                cost += layer.crossing_cost
                crossed += is_counted & layer.counted[edge]
        for number in range(node_count):
            if layer.near_nodes[number] != end:
                cost += _beside(points, layer.near_nodes[number], node, end)
    return cost, crossed


@kernel
def _beside(points: Points, node: int, a: int, b: int) -> float:
    """The crowding of a node by the edge ab."""
    x, y = points[node, 0] - points[a, 0], points[node, 1] - points[a, 1]
    dx, dy = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1]
    area, length, along = x * dy - y * dx, dx * dx + dy * dy, x * dx + y * dy
    if area * area >= _EDGE_GAP**2 * length or along <= 0 or along >= length:
        return 0.0
    return _crowding(area * area / length, _EDGE_GAP) * _EDGE_SHARE


@kernel
def _crowding(squared_distance: float, gap: float) -> float:
    return 0.0 if squared_distance >= gap * gap else gap / (np.sqrt(squared_distance) + 1e-9) - 1
