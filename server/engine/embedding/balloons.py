"""Melançon and Herman's circular tree drawing (algorithms 5 and 12)."""

import math

import numpy as np

from server.engine.arrays import Ints, Points
from server.engine.embedding.trees import SpanningTree
from server.kernels import kernel


def melancon_herman(tree: SpanningTree) -> Points:
    """Children ring their parent, each in a sector by its radius, shrunk until all fit.

    The first walk gives a subtree of height h the radius 3^h. Only ratios of radii matter, so
    heights stand in for them, and a deep tree does not overflow.
    """
    return _place(tree.children, _heights(tree.parent))


@kernel
def _heights(parent: Ints) -> Ints:
    height = np.zeros(len(parent), np.int64)
    for slot in range(len(parent) - 1, 0, -1):
        height[parent[slot]] = max(height[parent[slot]], height[slot] + 1)
    return height


@kernel
def _place(children: Ints, height: Ints) -> Points:
    count = len(height)
    points, radius, heading = np.zeros((count, 2)), np.ones(count), np.zeros(count)
    half_angle = np.zeros(count)
    for slot in range(count):
        first, last = children[slot], children[slot + 1]
        if first == last:
            continue
        total = 0.0
        for child in range(first, last):
            ratio = 3.0 ** float(height[child] + 1 - height[slot])
            half_angle[child] = math.atan(ratio / (1 + ratio))
            total += half_angle[child]
        squeeze = min(1.0, math.pi / total)
        # As in the thesis, gaps get half of the spare angle, so few children lean to one side.
        # Routing does better so than with even gaps.
        spare = max(0.0, math.pi - total) / (last - first)
        inner, angle = radius[slot] / 3, heading[slot] + math.pi
        for child in range(first, last):
            half = squeeze * half_angle[child]
            radius[child] = inner * math.tan(half) / (1 - math.tan(half))
            heading[child] = (angle + half + spare) % (2 * math.pi)
            angle += 2 * half + spare
            points[child, 0] = points[slot, 0] + (inner + radius[child]) * math.cos(heading[child])
            points[child, 1] = points[slot, 1] + (inner + radius[child]) * math.sin(heading[child])
    return points
