"""The spring embedder of section 8.4, in whichever plane its points and border are given."""

import numpy as np

from server.engine.arrays import Ints, Points
from server.engine.geometry.forces import repulsion
from server.engine.graph import adjacency_matrix, fill_from_neighbours
from server.engine.retina.border import LayerBorder

_GEOGRAPHIC_FORCE = 0.2
"""Its stiffness, where an edge's is 1."""
_MOMENTUM = 0.8
"""The share of its last move that a node keeps, which carries it through shallow minima."""
_AT_REST = 0.01
"""The longest move, in node spacings, at which the layout has settled."""


def starting_points(
    targets: Points, previous: Points, edges: Ints, border: LayerBorder, rng: np.random.Generator
) -> Points:
    """Above the node's place, or among its neighbours, or anywhere. NaN marks what is not known.

    When there are previous positions, a node that has none enters at the nearest border.
    """
    old = np.isfinite(previous[:, 0])
    points = np.where(old[:, None], previous, targets)
    fill_from_neighbours(points, edges)
    lost = np.isnan(points[:, 0])
    points[lost] = rng.dirichlet(np.ones(len(border.corners)), lost.sum()) @ border.corners
    if old.any():
        points[~old] = border.nearest(points[~old])
    return border.confine(points)


def settle(
    start: Points,
    targets: Points,
    edges: Ints,
    border: LayerBorder,
    geographic_force: float,
    rng: np.random.Generator,
    *,
    gently: bool,
) -> Points:
    """Balance repulsion, springs of no length, and each node's pull towards its target.

    Charges alone would line the border. An opposite charge spread over the layer cancels that, so
    that they fill it evenly; inside an ellipse, its pull is linear in each axis.
    """
    if not (count := len(start)):
        return start
    middle = border.corners.mean(axis=0)
    axes = np.abs(border.corners - middle).mean(axis=0)
    spacing = np.sqrt(np.pi * axes.prod() / count)
    placed = np.isfinite(targets[:, :1])
    targets = np.where(placed, targets, start)
    pull = _GEOGRAPHIC_FORCE * geographic_force * placed
    pressure = _pressure(targets, edges)
    background = pressure * axes[::-1] / axes.sum()
    charge = spacing * np.sqrt(pressure / (2 * np.pi))

    # Every force but repulsion is linear: `rest + neighbours @ points - hold * points`.
    neighbours = adjacency_matrix(count, edges)
    degrees = np.diff(neighbours.indptr)[:, None]
    rest, hold = pull * targets + background * middle, pull + background + degrees
    mobility = 1 / (pull + degrees + pressure)

    points, moves = start.copy(), rng.normal(0, spacing / 100, start.shape)
    border.slide(points, moves, spacing)  # parts nodes that share a place
    hot = max(spacing, axes.min() / (10 if gently else 2))
    for longest in np.geomspace(hot, spacing / 50, min(70 + count // 10, 200)):
        forces = repulsion(points, charge, theta=0.8) + rest + neighbours @ points - hold * points
        moves = _MOMENTUM * moves + mobility * forces
        if border.slide(points, moves, longest) < _AT_REST * spacing:
            break
    return points


def _pressure(targets: Points, edges: Ints) -> float:
    """Enough to keep the graph open. Edges between far places squeeze it more than short ones."""
    degree = 2 * len(edges) / len(targets)
    stretch = ((targets[edges[:, 0]] - targets[edges[:, 1]]) ** 2).sum()
    spread = ((targets - targets.mean(axis=0)) ** 2).sum()
    squeeze = degree if stretch >= degree * spread else stretch / spread
    return float(1.5 * (squeeze + _GEOGRAPHIC_FORCE) + 0.3 * degree)
