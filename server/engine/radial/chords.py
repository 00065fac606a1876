"""Draw each edge as straight as the nodes allow.

An edge may be a straight line, a shallow bow that clears the nodes in its way, or the stroke that
follows its lanes. Each edge in turn takes the form that costs least in length and crossings.
"""

import math
from typing import NamedTuple

import numpy as np

from server.engine.arrays import Bools, Floats, Ints, Points
from server.kernels import kernel, lean_kernel

_BOWS = np.array([0.0, 0.05, -0.05, 0.12, -0.12, 0.22, -0.22])
"""How far a bow's middle stands off its chord, as a share of the chord."""
_BOW_COST = 0.1
"""A bow pays this share of that distance, so that it must gain something over a straight line."""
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


class Discs(NamedTuple):
    """The nodes, from left to right."""

    x: Floats
    y: Floats
    radius: Floats


class Choices(NamedTuple):
    """By edge."""

    ends: Ints
    """Rows of two entries of `Discs`."""
    is_reversed: Bools
    """It bows in any case, as an edge the other way may join the same nodes."""
    price: Floats
    """The length that it would add to spare one crossing."""
    weight: Floats
    """What a crossing with it counts."""
    stroke_starts: Ints
    strokes: Points


class _Lines(NamedTuple):
    """Edge `e` is `points[first[e]:first[e] + size[e]]`, which lies within `boxes[:, e]`."""

    points: Points
    first: Ints
    size: Ints
    boxes: Floats


@kernel
def straighten(
    discs: Discs, choices: Choices, order: Ints, from_strokes: bool, stroke_cost: float
) -> tuple[Ints, Ints, Points]:
    """The first point and the size of each edge's polyline, and the points.

    Edges start as their shortest forms, or with `from_strokes` as their strokes, and are then
    improved in `order`. A stroke's length counts `stroke_cost` times.
    """
    count, starts = len(choices.ends), choices.stroke_starts
    used = len(choices.strokes)
    lines = _Lines(
        choices.strokes, starts[:-1].copy(), starts[1:] - starts[:-1], np.empty((4, count))
    )
    costs, strokes = np.empty(count), np.empty(count)
    near, rivals = np.empty(len(discs.x), np.int64), np.empty(count, np.int64)
    bow, widest = np.empty((16, 2)), discs.radius.max()
    for edge in range(count):
        costs[edge] = strokes[edge] = (
            stroke_cost * _length(lines.points, starts[edge], lines.size[edge]) + _SWERVE_COST
        )
        _frame(lines, edge)
    for turn in range(count * from_strokes, count + len(order)):
        if used + 2 * _MOST_POINTS > len(lines.points):
            grown = np.concatenate((lines.points, np.empty((used + 2 * _MOST_POINTS, 2))))
            lines = _Lines(grown, lines.first, lines.size, lines.boxes)
        edge = turn if turn < count else order[turn - count]
        a, b = choices.ends[edge, 0], choices.ends[edge, 1]
        chord = math.hypot(discs.x[b] - discs.x[a], discs.y[b] - discs.y[a])
        sway = _BOWS[-2] * chord + widest + 2 * _SWERVE
        best, met, price = np.inf, 0, choices.price[edge]
        if turn >= count:
            met = _find_rivals(lines, choices.ends, edge, sway, rivals)
            best = costs[edge] + price * _crossings(
                lines, lines.first[edge], lines.size[edge], choices.weight, rivals[:met], np.inf
            )
            if best < 1.02 * chord:
                continue
            size = starts[edge + 1] - starts[edge]
            if strokes[edge] < best and size <= _LONGEST_STROKE:
                most = (best - strokes[edge]) / price
                total = strokes[edge] + price * _crossings(
                    lines, starts[edge], size, choices.weight, rivals[:met], most
                )
                if total < best:
                    best, costs[edge], lines.first[edge], lines.size[edge] = (
                        total,
                        strokes[edge],
                        starts[edge],
                        size,
                    )
        nearby = _find_nodes(discs, a, b, sway, near)
        for form in range(int(choices.is_reversed[edge]), len(_BOWS)):
            lift = _BOWS[form]
            if chord * (1 + 2.6 * lift * lift + _BOW_COST * abs(lift)) >= best:
                break
            corners = _bend(discs, a, b, lift, bow)
            swerve = _SWERVE - edge * 0.618 % 1
            size = _go_round(
                bow[:corners],
                discs,
                near[:nearby],
                swerve,
                lines.points[used : used + _MOST_POINTS],
            )
            cost = (
                _length(lines.points, used, size)
                + _BOW_COST * abs(lift) * chord
                + _SWERVE_COST * (size - corners)
            )
            if size == 0 or cost >= best:
                continue
            total = cost + price * _crossings(
                lines, used, size, choices.weight, rivals[:met], (best - cost) / price
            )
            if total < best:
                best, costs[edge], lines.first[edge], lines.size[edge] = total, cost, used, size
                used += size
                if used + _MOST_POINTS > len(lines.points):
                    break
        _frame(lines, edge)
    return lines.first, lines.size, lines.points


@lean_kernel
def _find_rivals(lines: _Lines, ends: Ints, edge: int, sway: float, rivals: Ints) -> int:
    """List the edges that share no end with it and come within `sway` of its box."""
    boxes, found, a, b = lines.boxes, 0, ends[edge, 0], ends[edge, 1]
    left, top = boxes[0, edge] - sway, boxes[1, edge] - sway
    right, bottom = boxes[2, edge] + sway, boxes[3, edge] + sway
    for other in range(len(ends)):
        if (
            (boxes[0, other] <= right)
            & (boxes[2, other] >= left)
            & (boxes[1, other] <= bottom)
            & (boxes[3, other] >= top)
        ):
            c, d = ends[other, 0], ends[other, 1]
            rivals[found] = other
            found += (c != a) & (c != b) & (d != a) & (d != b)
    return found


@kernel
def _find_nodes(discs: Discs, a: int, b: int, sway: float, near: Ints) -> int:
    """List the other nodes within `sway` of the chord from `a` to `b`."""
    x, y, found = discs.x, discs.y, 0
    low, high = min(x[a], x[b]) - sway, max(x[a], x[b]) + sway
    for node in range(np.searchsorted(x, low), np.searchsorted(x, high)):
        near[found] = node
        is_near = _offset(x[a], y[a], x[b], y[b], x[node], y[node])[0] < sway * sway
        found += is_near & (node != a) & (node != b)
    return found


@lean_kernel
def _bend(discs: Discs, a: int, b: int, lift: float, line: Points) -> int:
    """Write a parabola from `a` to `b` into `line`, and return its number of points."""
    dx, dy = discs.x[b] - discs.x[a], discs.y[b] - discs.y[a]
    pieces = min(int(math.sqrt(2 * abs(lift) * math.hypot(dx, dy))) + 3, 12) if lift else 1
    for n in range(pieces + 1):
        t = n / pieces
        rise = 4 * lift * t * (1 - t)
        line[n, 0], line[n, 1] = discs.x[a] + t * dx - rise * dy, discs.y[a] + t * dy + rise * dx
    return pieces + 1


@lean_kernel
def _go_round(way: Points, discs: Discs, near: Ints, swerve: float, line: Points) -> int:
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
        left, right, top, bottom = min(ax, bx), max(ax, bx), min(ay, by), max(ay, by)
        hit, deepest, along = -1, 0.0, 0.0
        for node in near:
            x, y, reach = discs.x[node], discs.y[node], discs.radius[node] + _CLEARANCE
            if (x - reach < right) & (x + reach > left) & (y + reach > top) & (y - reach < bottom):
                square, share = _offset(ax, ay, bx, by, x, y)
                if reach * reach - square > deepest:
                    hit, deepest, along = node, reach * reach - square, share
        if hit < 0:
            line[size, 0], line[size, 1] = bx, by
            size, waiting = size + 1, waiting + 1
            continue
        dx, dy = ax + along * (bx - ax) - discs.x[hit], ay + along * (by - ay) - discs.y[hit]
        if abs(dx) + abs(dy) < 1e-6:
            dx, dy = ay - by, bx - ax
        if along == 0 or waiting == size or dx == dy == 0:
            return 0
        waiting -= along < 1
        scale = (discs.radius[hit] + swerve) / math.hypot(dx, dy)
        line[waiting, 0], line[waiting, 1] = discs.x[hit] + dx * scale, discs.y[hit] + dy * scale
    return 0


@lean_kernel
def _offset(ax: float, ay: float, bx: float, by: float, x: float, y: float) -> tuple[float, float]:
    """The squared distance from a point to a segment, and how far along it the nearest point is."""
    dx, dy = bx - ax, by - ay
    share = min(max(((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy + 1e-12), 0.0), 1.0)
    return (ax + share * dx - x) ** 2 + (ay + share * dy - y) ** 2, share


@lean_kernel
def _crossings(
    lines: _Lines, first: int, size: int, weight: Floats, rivals: Ints, most: float
) -> float:
    """Of the polyline that starts at `first`, each by its rival's weight. Stops above `most`."""
    points, boxes, total = lines.points, lines.boxes, 0.0
    for n in range(first, first + size - 1):
        ax, ay, bx, by = points[n, 0], points[n, 1], points[n + 1, 0], points[n + 1, 1]
        left, right, top, bottom = min(ax, bx), max(ax, bx), min(ay, by), max(ay, by)
        for other in rivals:
            if (
                (right < boxes[0, other])
                | (left > boxes[2, other])
                | (bottom < boxes[1, other])
                | (top > boxes[3, other])
            ):
                continue
            start = lines.first[other]
            side = (bx - ax) * (points[start, 1] - ay) - (by - ay) * (points[start, 0] - ax)
            for m in range(start + 1, start + lines.size[other]):
                last, side = side, (bx - ax) * (points[m, 1] - ay) - (by - ay) * (points[m, 0] - ax)
                if last * side <= 0:
                    cx, cy = points[m - 1, 0], points[m - 1, 1]
                    dx, dy = points[m, 0] - cx, points[m, 1] - cy
                    if (dx * (ay - cy) - dy * (ax - cx)) * (dx * (by - cy) - dy * (bx - cx)) < 0:
                        total += weight[other]
        if total > most:
            break
    return total


@lean_kernel
def _length(points: Points, first: int, size: int) -> float:
    total = 0.0
    for n in range(first + 1, first + size):
        total += math.sqrt(
            (points[n, 0] - points[n - 1, 0]) ** 2 + (points[n, 1] - points[n - 1, 1]) ** 2
        )
    return total


@lean_kernel
def _frame(lines: _Lines, edge: int) -> None:
    left, top, right, bottom = np.inf, np.inf, -np.inf, -np.inf
    for n in range(lines.first[edge], lines.first[edge] + lines.size[edge]):
        x, y = lines.points[n, 0], lines.points[n, 1]
        left, top, right, bottom = min(left, x), min(top, y), max(right, x), max(bottom, y)
    boxes = lines.boxes
    boxes[0, edge], boxes[1, edge], boxes[2, edge], boxes[3, edge] = left, top, right, bottom
