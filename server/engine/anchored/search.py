"""The search for a straight-line drawing with as few crossings as it can find."""

from collections.abc import Iterator

import numpy as np

from server.engine.anchored.faults import Faults, find_faults
from server.engine.anchored.instance import AnchoredGraph
from server.engine.anchored.neighbourhood import SearchSpace
from server.engine.anchored.polish import polish
from server.engine.anchored.untangle import TESTS_PER_STEP, untangle
from server.engine.arrays import Points
from server.engine.geometry.crossings import segment_crossings

_TEMPERATURE, _GAIN = 0.2, 0.2
"""In crossings: a move that adds one is rare, and a crossing doubles in weight in five visits."""
_COOLING = (0.4, 0.25, 0.15, 0.05)
"""The temperatures of the plain annealing that follows when no planar drawing was found."""
_COOLING_SHARE = 0.05
"""Of the steps, for each of those temperatures."""
_LEAST_POLISH = 10_000
"""Steps. Even a search with none parts the vertices that touch."""
_TESTS_PER_CROSSING = 100
"""About what it costs to begin a run, in tests of two edges, for each crossing that there is."""
_SHARES, _HOPELESS_SHARES = (0.3, 0.3, 0.2), (0.1, 0.05)
"""Of the steps: from the true places, from smoothed ones, and from a free planar drawing."""
_START_REACH, _SMOOTHING_REACH = 0.9, 0.8
"""Of each radius. A vertex that starts inside its region's border can move in any direction."""
_SMOOTHINGS = 5
"""Rounds. A few open local folds; many would draw all vertices to the middle."""
_CLEARANCES_ACROSS, _CLEARANCES_PER_VERTEX = 25, 6
"""A drawing is at least this many clearances wide, with that many between evenly spread
vertices."""


def search(
    instance: AnchoredGraph, faults: Faults, *, steps: int, seed: int, hopeless: bool
) -> tuple[Points, Faults]:
    """`faults` are those of the true places, which the result never exceeds in crossings.

    When no planar drawing exists, the case is `hopeless`, and only a part of the steps is spent.
    """
    if not instance.radii.any():
        return instance.anchors, faults
    scene, rng = SearchSpace.of(instance), np.random.default_rng(seed)
    clearance = _clearance(instance)
    starts = _starts(instance, faults, clearance, rng, hopeless)
    tests = TESTS_PER_STEP * max(steps, _LEAST_POLISH)
    # Each run begins by listing all crossings. In a thicket that alone would exceed the budget.
    if faults.crossings * _TESTS_PER_CROSSING < tests:
        best = _least_crossed(instance, scene, starts, steps, rng)
    else:
        best, _ = next(starts)
    points = instance.clip(polish(scene, best, clearance, tests, _seed(rng)))
    found = find_faults(instance, points)
    if not found.planar and found.crossings <= len(instance):
        # Polishing takes a very near miss for a contact, and may have paid to undo it.
        rough = instance.clip(best)
        if (rough_faults := find_faults(instance, rough)).planar:
            return rough, rough_faults
    if (found.crossings, found.contacts) < (faults.crossings, faults.contacts):
        return points, found
    return instance.anchors, faults


def _least_crossed(
    instance: AnchoredGraph,
    scene: SearchSpace,
    starts: Iterator[tuple[Points, float]],
    steps: int,
    rng: np.random.Generator,
) -> Points:
    """Weights lead towards no crossings at all. Failing that, plain annealing leaves fewer."""
    best, fewest = instance.anchors, np.inf
    for start, share in starts:
        points = untangle(scene, start, int(share * steps), _TEMPERATURE, _GAIN, _seed(rng))
        if not (crossings := segment_crossings(points, instance.edges).count):
            return points
        if crossings < fewest:
            best, fewest = points, crossings
    for temperature in _COOLING:
        best = untangle(scene, best, int(_COOLING_SHARE * steps), temperature, 0.0, _seed(rng))
    return best


def _starts(
    instance: AnchoredGraph,
    faults: Faults,
    clearance: float,
    rng: np.random.Generator,
    hopeless: bool,
) -> Iterator[tuple[Points, float]]:
    """Drawings to start from, the most faithful first, each with its share of the steps."""
    noise = rng.normal(0, clearance / 100, instance.anchors.shape)
    touching = np.zeros((len(instance), 1), np.bool_)
    touching[instance.items()[faults.contact_pairs]] = True
    touching |= faults.contacts > len(faults.contact_pairs)
    shares = _HOPELESS_SHARES if hopeless else _SHARES
    yield instance.clip(instance.anchors + touching * noise, _START_REACH), shares[0]
    yield instance.clip(_smoothed(instance) + noise, _START_REACH), shares[1]
    if not hopeless:
        yield instance.clip(_free_drawing(instance), _START_REACH), _SHARES[2]


def _smoothed(instance: AnchoredGraph) -> Points:
    """Each vertex drawn towards the middle of its neighbours, which opens folds (Tutte)."""
    points = instance.anchors
    tails, heads = np.vstack((instance.edges, instance.edges[:, ::-1])).T
    counts = np.bincount(tails, minlength=len(points))[:, None] + 1
    for _ in range(_SMOOTHINGS):
        sums = points.copy()
        np.add.at(sums, tails, points[heads])
        points = instance.clip(sums / counts, _SMOOTHING_REACH)
    return points


def _free_drawing(instance: AnchoredGraph) -> Points:
    """A planar drawing that ignores the anchors. It fits once all regions share a middle."""
    import networkx as nx

    graph = nx.empty_graph(len(instance))
    graph.add_edges_from(instance.edges.tolist())
    layout = nx.planar_layout(graph, scale=float(np.median(instance.radii)) / 4)
    return np.asarray([layout[vertex] for vertex in graph] + instance.anchors.mean(axis=0))


def _clearance(instance: AnchoredGraph) -> float:
    """The gap at which a vertex is plainly off an edge, when the whole drawing is in view."""
    radius = float(np.median(instance.radii[instance.radii > 0]))
    extent = float(np.ptp(instance.anchors, axis=0).max()) or radius
    across = max(_CLEARANCES_ACROSS, _CLEARANCES_PER_VERTEX * np.sqrt(len(instance)))
    return max(min(radius / 2, extent / across), 1e-100)


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**31))
