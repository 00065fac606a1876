"""The Bubble Tree of Grivet, Auber, Domenger and Melançon (algorithm 6)."""

import math

import numpy as np

from server.engine.arrays import Floats, Ints, Points
from server.engine.embedding.enclosing import enclosing_circle
from server.engine.embedding.trees import SpanningTree
from server.kernels import kernel

NODE_RADIUS = 1.0


def bubble_tree(tree: SpanningTree) -> Points:
    """Each subtree lies in its smallest enclosing circle, and those of siblings do not overlap."""
    placed, bubbles = np.zeros((len(tree), 3)), np.zeros((len(tree), 3))
    _inflate(tree.children, placed, bubbles)
    return _turn_outwards(tree.parent, placed, bubbles)


@kernel
def _inflate(children: Ints, placed: Floats, bubbles: Floats) -> None:
    """From the leaves up, find each slot's bubble as seen from itself and from its parent.

    A node sees its own parent at angle 0.
    """
    circles = np.zeros((len(bubbles), 3))
    circles[0, 2] = NODE_RADIUS
    for slot in range(len(bubbles) - 1, -1, -1):
        first, last = children[slot], children[slot + 1]
        _surround(placed[first:last], NODE_RADIUS if slot else 0.0)
        for child in range(first, last):
            for column in range(3):
                circles[1 + child - first, column] = placed[child, column]
        x, y, radius = enclosing_circle(circles[: 1 + last - first])
        bubbles[slot, 0], bubbles[slot, 1], bubbles[slot, 2] = x, y, radius
        placed[slot, 2] = radius


@kernel
def _surround(circles: Floats, way_up: float) -> None:
    """Share the turn among circles by radius, keeping a share for the edge to the parent.

    One that would get over half the turn gets half, and the others share the other half.
    """
    total, largest = way_up, 0.0
    for radius in circles[:, 2]:
        total, largest = total + radius, max(largest, radius)
    if largest == total == 0:
        return
    capped = largest > total / 2
    share = math.pi / max(total - largest, NODE_RADIUS) if capped else 2 * math.pi / total
    angle = share * way_up / 2
    for circle in circles:
        sector = math.pi if capped and circle[2] == largest else share * circle[2]
        distance = max(NODE_RADIUS + circle[2], circle[2] / math.sin(sector / 2))
        circle[0] = distance * math.cos(angle + sector / 2)
        circle[1] = distance * math.sin(angle + sector / 2)
        angle += sector


@kernel
def _turn_outwards(parent: Ints, placed: Floats, bubbles: Floats) -> Points:
    """From the root down, turn each bubble about its centre to face the parent."""
    points, turn = np.zeros((len(parent), 2)), np.ones(len(parent), np.complex128)
    for slot in range(1, len(parent)):
        above = parent[slot]
        centre = turn[above] * complex(placed[slot, 0], placed[slot, 1])
        turn[slot] = -centre / abs(centre)
        offset = centre - turn[slot] * complex(bubbles[slot, 0], bubbles[slot, 1])
        points[slot, 0] = points[above, 0] + offset.real
        points[slot, 1] = points[above, 1] + offset.imag
    return points
