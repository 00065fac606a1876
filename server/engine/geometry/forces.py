"""The forces of Fruchterman and Reingold (1991), in any number of dimensions.

`spring_layout` and `packed_layout` are whole layouts; others add forces of their own to these.
`edges` has one row of two node numbers an edge. Two nodes joined by an edge of weight 1 come to
rest `length` apart.
"""

from functools import lru_cache

import numpy as np

from server.engine.arrays import Floats, Ints, Points
from server.engine.geometry import barnes_hut
from server.engine.geometry.packing import pack_components
from server.engine.graph import components, fill_from_neighbours
from server.kernels import kernel

# Distances are in edge lengths.
_SOFTENING = 1e-3
"""Repulsion stops growing within this distance, so that nodes at one place do not fly off."""
_WARM_STEP = 10
"""A node that has a place already starts with steps of 1 / this, so the picture stays familiar."""
_LAST_STEP = 50
"""Cooling ends at steps of 1 / this, which no reader sees."""
_COMPONENT_GAP = 1.5
"""Components lie further apart than neighbours do, so that they read as separate."""


def repulsion(
    points: Points,
    length: float = 1.0,
    *,
    masses: Floats | None = None,
    groups: Ints | None = None,
    theta: float = 1.1,
) -> Points:
    """Every node pushes every other with `mass × length² / distance`. Masses are positive.

    With `groups`, only nodes of one group push each other. Nodes at one place are pushed apart.
    The default `theta` errs by about 1% in the plane, and 0 is exact.
    """
    count = len(points)
    if not count:
        return np.zeros_like(points)
    return length**2 * barnes_hut.field(
        points + length * _nudges(*points.shape),
        np.ones(count) if masses is None else np.asarray(masses, np.float64),
        groups,
        float(theta),
        length * _SOFTENING,
    )


def advance(points: Points, forces: Points, temperature: float | Floats) -> Points:
    """Move each node along its force, by no more than the temperature (one, or one a node)."""
    sizes = np.sqrt(np.einsum("ij,ij->i", forces, forces))
    moved: Points = (
        points + forces * (temperature / np.maximum(sizes, temperature + 1e-300))[:, None]
    )
    return moved


def spring_layout(
    count: int,
    edges: Ints,
    *,
    weights: Floats | None = None,
    previous: Points | None = None,
    groups: Ints | None = None,
    dimensions: int = 2,
    length: float = 1.0,
    iterations: int = 100,
    seed: int = 0,
) -> Points:
    """Settle a graph from random places, or gently from `previous`, where NaN marks a new node.

    Nodes repel with length² / distance, and edges attract with weight × distance² / length. Each
    round moves every node along its net force, by at most a temperature that falls geometrically.
    The graph should be connected, or `groups` should number its components: else they drift apart.
    """
    rng = np.random.default_rng(seed)
    edges = np.ascontiguousarray(edges, np.int64).reshape(-1, 2)
    sizes = np.full(count, count) if groups is None else np.bincount(groups)[groups]
    spread = length * np.sqrt(sizes)
    points = rng.uniform(-0.5, 0.5, (count, dimensions)) * spread[:, None]
    hot = spread / 2
    if previous is not None:
        scatter = rng.normal(0, length / 2, (count, dimensions))
        points, anchored = _resume(previous, edges, points, scatter)
        hot[anchored] = length / _WARM_STEP
    stiffness = np.full(len(edges), 1 / length) if weights is None else weights / length
    for progress in np.linspace(0, 1, iterations):
        forces = repulsion(points, length, groups=groups)
        _pull(points, edges, stiffness, forces)
        points = advance(points, forces, hot * (length / _LAST_STEP / hot) ** progress)
    return points


def packed_layout(
    count: int,
    edges: Ints,
    *,
    weights: Floats | None = None,
    previous: Points | None = None,
    length: float = 1.0,
    aspect: float = 1.0,
    iterations: int = 100,
    seed: int = 0,
) -> Points:
    """Settle each component in the plane, then pack them, near their `previous` places if any."""
    groups = components(count, np.reshape(edges, (-1, 2)))
    points = spring_layout(
        count,
        edges,
        weights=weights,
        previous=previous,
        groups=groups,
        length=length,
        iterations=iterations,
        seed=seed,
    )
    stay = previous is not None and bool(np.isfinite(previous).any())
    return pack_components(points, groups, gap=_COMPONENT_GAP * length, aspect=aspect, stay=stay)


def _resume(previous: Points, edges: Ints, fresh: Points, scatter: Points) -> tuple[Points, Ints]:
    """Old nodes keep their places; new ones start among the old nodes that they are joined to."""
    old = np.isfinite(previous).all(axis=1, keepdims=True)
    points = np.where(old, previous, np.nan)
    fill_from_neighbours(points, edges)
    points = np.where(old, points, points + scatter)
    return np.where(np.isnan(points), fresh, points), np.flatnonzero(~np.isnan(points[:, 0]))


@lru_cache(maxsize=2)
def _nudges(count: int, dimensions: int) -> Points:
    """Fixed tiny offsets, which give nodes at one place a direction in which to part."""
    return np.random.default_rng(0).uniform(-1e-6, 1e-6, (count, dimensions))


@kernel
def _pull(points: Points, edges: Ints, stiffness: Floats, pulls: Points) -> None:
    """Add to `pulls`: every edge draws its ends together with `stiffness × distance²`."""
    if points.shape[1] == 2:  # Without the loops over axes the plane is several times as fast.
        for edge in range(len(edges)):
            a, b = edges[edge, 0], edges[edge, 1]
            dx, dy = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1]
            strength = stiffness[edge] * np.sqrt(dx * dx + dy * dy)
            pulls[a, 0] += strength * dx
            pulls[a, 1] += strength * dy
            pulls[b, 0] -= strength * dx
            pulls[b, 1] -= strength * dy
        return
    for edge in range(len(edges)):
        a, b = edges[edge, 0], edges[edge, 1]
        distance2 = 0.0
        for axis in range(points.shape[1]):
            distance2 += (points[b, axis] - points[a, axis]) ** 2
        strength = stiffness[edge] * np.sqrt(distance2)
        for axis in range(points.shape[1]):
            pull = strength * (points[b, axis] - points[a, axis])
            pulls[a, axis] += pull
            pulls[b, axis] -= pull
