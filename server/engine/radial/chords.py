"""Draw each edge as straight as the nodes allow.

An edge may be a straight line, a shallow bow that clears the nodes in its way, or the stroke that
follows its lanes. Each edge in turn takes the form that costs least in length and crossings.
"""

import math

import numpy as np

from server.engine.arrays import Bools, Floats, Ints, Points
from server.kernels import kernel

_BOWS = np.array([0.0, 0.04, -0.04, 0.09, -0.09, 0.16, -0.16, 0.25, -0.25])
"""How far a bow's middle stands off its chord, as a share of the chord."""
_CLEARANCE = 1.5
"""From an edge to a node that it passes."""
_SWERVE = 3.7
"""From a node to the corner at which an edge goes round it. Less than the margin of a node.

Each edge takes off a little of its own, so that two never turn at the same point.
"""
_SWERVE_COST = 25.0
"""A corner is as bad as this much length."""
_LONGEST_STROKE = 48
"""Points. A stroke with more runs far along a ring, where it cannot be told from the others."""
_MOST_POINTS = 2048


@kernel
def straighten(
    centres: Points,
    radii: Floats,
    edges: Ints,
    is_reversed: Bools,
    starts: Ints,
    strokes: Points,
    price: Floats,
    weight: Floats,
    order: Ints,
    keeps_apart: bool,
    stroke_cost: float,
) -> tuple[Ints, Points]:
    """The polylines of all edges, end to end, and where each starts.

    `price` is the length that each edge would add to spare one crossing, and `order` has the edges
    to improve. With `keeps_apart`, edges start as their strokes and never gain a crossing.
    A crossing counts by the `weight` of the other edge, and a stroke's length by `stroke_cost`.
    """
    by_x = np.argsort(centres[:, 0])
    xs, widest = centres[by_x, 0], radii.max()
    near = np.empty(len(centres), np.int64)
    line, spare = np.empty((_MOST_POINTS, 2)), np.empty((_MOST_POINTS, 2))
    lines = [strokes[starts[edge] : starts[edge + 1]].copy() for edge in range(len(edges))]
    boxes, costs = np.empty((4, len(edges))), np.empty(len(edges))
    for edge in range(len(edges)):
        _frame(lines[edge], boxes[:, edge])
        costs[edge] = stroke_cost * _length(lines[edge]) + _SWERVE_COST
    frame, rivals = np.empty(4), np.empty(len(edges), np.int64)
    for turn in range(0 if not keeps_apart else len(edges), len(edges) + len(order)):
        is_first = turn < len(edges)
        edge = turn if is_first else order[turn - len(edges)]
        tail, head = edges[edge, 0], edges[edge, 1]
        a, b = centres[tail], centres[head]
        chord = math.hypot(b[0] - a[0], b[1] - a[1])
        sway = _BOWS[-2] * chord + widest + 2 * _SWERVE
        best, found = np.inf, 0
        if not is_first:
            own = strokes[starts[edge] : starts[edge + 1]]
            _frame(own, frame)
            for other in range(len(edges)):
                rivals[found] = other
                found += (
                    (boxes[0, other] <= frame[2] + sway)
                    & (boxes[2, other] >= frame[0] - sway)
                    & (boxes[1, other] <= frame[3] + sway)
                    & (boxes[3, other] >= frame[1] - sway)
                )
            met = _crossings(lines[edge], edge, lines, boxes, edges, weight, rivals[:found], np.inf)
            best = costs[edge] + price[edge] * met
            if best < 1.02 * chord:
                continue
            cost = stroke_cost * _length(own) + _SWERVE_COST
            if cost < best and len(own) <= _LONGEST_STROKE:
                most = (best - cost) / price[edge]
                total = cost + price[edge] * _crossings(
                    own, edge, lines, boxes, edges, weight, rivals[:found], most
                )
                if total < best:
                    best, lines[edge], costs[edge] = total, own.copy(), cost
        count, swerve = 0, _SWERVE - edge * 0.618 % 1
        low = np.searchsorted(xs, min(a[0], b[0]) - sway)
        for node in by_x[low : np.searchsorted(xs, max(a[0], b[0]) + sway)]:
            if (
                node != tail
                and node != head
                and _offset(a[0], a[1], b[0], b[1], centres[node, 0], centres[node, 1])[0]
                < sway * sway
            ):
                near[count] = node
                count += 1
        for bow in _BOWS[1 if is_reversed[edge] else 0 :]:
            if chord * (1 + 2.6 * bow * bow + 0.1 * abs(bow)) >= best:
                break
            pieces = _bend(a, b, bow, spare)
            size = _go_round(spare[: pieces + 1], centres, radii, near[:count], swerve, line)
            if size == 0:
                continue
            cost = (
                _length(line[:size]) + 0.1 * abs(bow) * chord + _SWERVE_COST * (size - pieces - 1)
            )
            total = cost
            if not is_first and cost < best:
                most = (best - cost) / price[edge]
                total += price[edge] * _crossings(
                    line[:size], edge, lines, boxes, edges, weight, rivals[:found], most
                )
            if total < best:
                best, lines[edge], costs[edge] = total, line[:size].copy(), cost
        _frame(lines[edge], boxes[:, edge])

    ends = np.zeros(len(edges) + 1, np.int64)
    for edge in range(len(edges)):
        ends[edge + 1] = ends[edge] + len(lines[edge])
    points = np.empty((ends[-1], 2))
    for edge in range(len(edges)):
        for n in range(len(lines[edge])):
            points[ends[edge] + n, 0], points[ends[edge] + n, 1] = (
                lines[edge][n, 0],
                lines[edge][n, 1],
            )
    return ends, points


@kernel
def _bend(a: Floats, b: Floats, bow: float, line: Points) -> int:
    """Write a parabola from `a` to `b` into `line`, and return its number of pieces."""
    dx, dy = b[0] - a[0], b[1] - a[1]
    pieces = min(int(math.sqrt(2 * abs(bow) * math.hypot(dx, dy))) + 3, 12) if bow else 1
    for n in range(pieces + 1):
        t = n / pieces
        lift = 4 * bow * t * (1 - t)
        line[n, 0], line[n, 1] = a[0] + t * dx - lift * dy, a[1] + t * dy + lift * dx
    return pieces


@kernel
def _go_round(
    way: Points, centres: Points, radii: Floats, near: Ints, swerve: float, line: Points
) -> int:
    """Copy `way` into `line` with corners round the nodes that it hits. Its size, or 0 if stuck."""
    # The points that are still to come wait at the end of `line`.
    waiting, size = len(line) - len(way) + 1, 1
    line[0, 0], line[0, 1] = way[0, 0], way[0, 1]
    for n in range(1, len(way)):
        line[waiting + n - 1, 0], line[waiting + n - 1, 1] = way[n, 0], way[n, 1]
    for _ in range(4 * len(line)):
        if waiting == len(line):
            return size
        ax, ay, bx, by = line[size - 1, 0], line[size - 1, 1], line[waiting, 0], line[waiting, 1]
        hit, deepest, along = -1, 0.0, 0.0
        for node in near:
            square, share = _offset(ax, ay, bx, by, centres[node, 0], centres[node, 1])
            depth = (radii[node] + _CLEARANCE) ** 2 - square
            if depth > deepest:
                hit, deepest, along = node, depth, share
        if hit < 0:
            line[size, 0], line[size, 1] = bx, by
            size, waiting = size + 1, waiting + 1
            continue
        dx, dy = ax + along * (bx - ax) - centres[hit, 0], ay + along * (by - ay) - centres[hit, 1]
        if abs(dx) + abs(dy) < 1e-6:
            dx, dy = ay - by, bx - ax
        if along == 0 or waiting == size or dx == dy == 0:
            return 0
        waiting -= along < 1
        scale = (radii[hit] + swerve) / math.hypot(dx, dy)
        line[waiting, 0], line[waiting, 1] = (
            centres[hit, 0] + dx * scale,
            centres[hit, 1] + dy * scale,
        )
    return 0


@kernel
def _offset(ax: float, ay: float, bx: float, by: float, x: float, y: float) -> tuple[float, float]:
    """The squared distance from a point to a segment, and how far along it the nearest point is."""
    dx, dy = bx - ax, by - ay
    share = min(max(((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy + 1e-12), 0.0), 1.0)
    return (ax + share * dx - x) ** 2 + (ay + share * dy - y) ** 2, share


@kernel
def _crossings(
    line: Points,
    edge: int,
    lines: list[Points],
    boxes: Floats,
    edges: Ints,
    weight: Floats,
    rivals: Ints,
    most: float,
) -> float:
    """With the edges that share no end with it. Counting stops above `most`."""
    tail, head, count = edges[edge, 0], edges[edge, 1], 0.0
    for other in rivals:
        if (
            edges[other, 0] == tail
            or edges[other, 0] == head
            or edges[other, 1] == tail
            or edges[other, 1] == head
        ):
            continue
        for n in range(len(line) - 1):
            ax, ay, bx, by = line[n, 0], line[n, 1], line[n + 1, 0], line[n + 1, 1]
            if (
                max(ax, bx) < boxes[0, other]
                or min(ax, bx) > boxes[2, other]
                or max(ay, by) < boxes[1, other]
                or min(ay, by) > boxes[3, other]
            ):
                continue
            rival = lines[other]
            side = (bx - ax) * (rival[0, 1] - ay) - (by - ay) * (rival[0, 0] - ax)
            for m in range(1, len(rival)):
                cx, cy, dx, dy = rival[m - 1, 0], rival[m - 1, 1], rival[m, 0], rival[m, 1]
                last, side = side, (bx - ax) * (dy - ay) - (by - ay) * (dx - ax)
                if last * side <= 0:
                    count += weight[other] * (
                        ((dx - cx) * (ay - cy) - (dy - cy) * (ax - cx))
                        * ((dx - cx) * (by - cy) - (dy - cy) * (bx - cx))
                        < 0
                    )
        if count > most:
            break
    return count


@kernel
def _length(line: Points) -> float:
    total = 0.0
    for n in range(1, len(line)):
        total += math.sqrt((line[n, 0] - line[n - 1, 0]) ** 2 + (line[n, 1] - line[n - 1, 1]) ** 2)
    return total


@kernel
def _frame(line: Points, box: Floats) -> None:
    box[0] = box[1] = np.inf
    box[2] = box[3] = -np.inf
    for n in range(len(line)):
        box[0], box[2] = min(box[0], line[n, 0]), max(box[2], line[n, 0])
        box[1], box[3] = min(box[1], line[n, 1]), max(box[3], line[n, 1])
