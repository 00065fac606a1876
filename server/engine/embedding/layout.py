"""From a connected graph to its embedding: the algorithms of chapter 3, and tree coordinates."""

from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from server.engine.arrays import Ints, Points
from server.engine.embedding import spaces
from server.engine.embedding.balloons import melancon_herman
from server.engine.embedding.bubbles import bubble_tree
from server.engine.embedding.labels import forest_of, grow_trees
from server.engine.embedding.layered import knuth, wetherell_shannon
from server.engine.embedding.ring import ring_crossings, ring_points, swap_neighbours
from server.engine.embedding.six_tollis import six_tollis_order
from server.engine.embedding.trees import RootChoice, choose_root, spanning_tree
from server.engine.geometry.crossings import segment_crossings
from server.engine.geometry.forces import spring_layout
from server.engine.graph import components, degrees
from server.errors import BadInputError

SIDE = 1000.0
"""Every coordinate lies between 0 and this."""


class EmbeddingAlgorithm(Enum):
    """How nodes get their coordinates."""

    RANDOM = "random"
    """Uniformly at random: the baseline."""
    CIRCULAR = "circular"
    """A random order round a ring, improved by swapping nodes that are side by side."""
    SIX_TOLLIS = "six_tollis"
    """A ring with as many edges as possible along its rim."""
    KNUTH = "knuth"
    """A spanning tree in rows, with a column for each node."""
    WETHERELL_SHANNON = "wetherell_shannon"
    """A spanning tree in rows, with each parent centred over its children."""
    MELANCON_HERMAN = "melancon_herman"
    """A spanning tree in nested circles that shrink with depth."""
    BUBBLE_TREE = "bubble_tree"
    """A spanning tree in nested circles, each as small as its subtree allows."""
    FRUCHTERMAN_REINGOLD = "fruchterman_reingold"
    """Edges pull and nodes push, in two or more dimensions."""
    GUARANTEED = "guaranteed"
    """Greedy routing always delivers."""


class EmbeddingSpace(Enum):
    """How routers measure the distance between two nodes."""

    EUCLIDEAN = "euclidean"
    """In a straight line between their `points`."""
    RING = "ring"
    """The shorter way round between their `ringPositions`."""
    TREE = "tree"
    """From their `labels`."""


_TREE_LAYOUTS = {
    EmbeddingAlgorithm.KNUTH: knuth,
    EmbeddingAlgorithm.WETHERELL_SHANNON: wetherell_shannon,
    EmbeddingAlgorithm.MELANCON_HERMAN: melancon_herman,
    EmbeddingAlgorithm.BUBBLE_TREE: bubble_tree,
}


@dataclass(frozen=True)
class EmbeddingOptions:
    seed: int = 0
    root: int | RootChoice | None = None
    dimensions: int = 2
    iterations: int = 100
    trees: int = 4


@dataclass(frozen=True)
class Embedding:
    edges: Ints
    points: Points
    ring_positions: Ints | None = None
    parents: Ints | None = None
    """The spanning tree that is drawn: each node's parent, and -1 for the root."""
    forest: Ints | None = None

    @property
    def kind(self) -> EmbeddingSpace:
        if self.forest is not None:
            return EmbeddingSpace.TREE
        return EmbeddingSpace.EUCLIDEAN if self.ring_positions is None else EmbeddingSpace.RING

    def space(self) -> spaces.Space:
        if self.forest is not None:
            return spaces.tree_space(self.edges, self.forest)
        if self.ring_positions is not None:
            return spaces.ring_space(self.edges, self.ring_positions)
        return spaces.euclidean_space(self.edges, self.points)

    def crossings(self) -> int | None:
        """Of all edges, drawn straight. There is no such thing beyond the plane."""
        if self.ring_positions is not None:
            return ring_crossings(self.ring_positions, self.edges)
        if self.points.shape[1] == 2:
            return segment_crossings(self.points, self.edges).count
        return None


def largest_component(count: int, edges: Ints) -> tuple[Ints, int]:
    """Its nodes, and the number of other components. The first of equals wins."""
    if not count:
        return np.empty(0, np.int64), 0
    component = components(count, edges)
    sizes = np.bincount(component)
    return np.flatnonzero(component == sizes.argmax()), len(sizes) - 1


def embed_largest(
    count: int, edges: Ints, algorithm: EmbeddingAlgorithm, options: EmbeddingOptions
) -> tuple[Ints, int, Embedding]:
    """Like `largest_component`, and that component's embedding, with its nodes numbered anew."""
    kept, others = largest_component(count, edges)
    number = np.full(count, -1)
    number[kept] = np.arange(len(kept))
    if isinstance(options.root, int):
        if number[options.root] < 0:
            raise BadInputError(
                "rootId: this node is outside the largest component, which alone is embedded; "
                "choose one of `nodeIds`"
            )
        options = replace(options, root=int(number[options.root]))
    inside = number[edges[number[edges[:, 0]] >= 0]]
    return kept, others, embed(len(kept), inside, algorithm, options)


def embed(
    count: int, edges: Ints, algorithm: EmbeddingAlgorithm, options: EmbeddingOptions
) -> Embedding:
    """Give coordinates to the nodes of a connected graph (Haase, chapter 3).

    A greedy router passes a packet to the neighbour nearest to its target, so a drawing serves as a
    routing table to the degree that distance in it follows hops in the graph. The algorithms put
    the nodes at random, round a circle, where springs settle, or as a drawing of a spanning tree
    does. GUARANTEED routes by distance in trees instead, which has no dead ends (see `labels`).
    """
    rng = np.random.default_rng(options.seed)
    if algorithm is EmbeddingAlgorithm.RANDOM or not count:
        return Embedding(edges, rng.uniform(0, SIDE, (count, options.dimensions)))
    if algorithm is EmbeddingAlgorithm.CIRCULAR:
        return _on_ring(rng.permutation(count), edges)
    if algorithm is EmbeddingAlgorithm.SIX_TOLLIS:
        return _on_ring(six_tollis_order(count, edges, rng), edges)
    if algorithm is EmbeddingAlgorithm.FRUCHTERMAN_REINGOLD:
        return _by_forces(count, edges, options)
    if algorithm is EmbeddingAlgorithm.GUARANTEED:
        root = _root(count, edges, options.root, RootChoice.HIGHEST_DEGREE, rng)
        trees = grow_trees(count, edges, root, options.trees)
        points = _fit(bubble_tree(trees[0])[trees[0].slot])
        return Embedding(edges, points, parents=trees[0].parent_nodes, forest=forest_of(trees))
    tree = spanning_tree(
        count, edges, _root(count, edges, options.root, RootChoice.HIGH_DEGREE, rng)
    )
    in_rows = algorithm in (EmbeddingAlgorithm.KNUTH, EmbeddingAlgorithm.WETHERELL_SHANNON)
    points = _fit(_TREE_LAYOUTS[algorithm](tree)[tree.slot], stretch=in_rows)
    return Embedding(edges, points, parents=tree.parent_nodes)


def _on_ring(order: Ints, edges: Ints) -> Embedding:
    position = swap_neighbours(order, edges)
    return Embedding(edges, (ring_points(position) + 1) * SIDE / 2, ring_positions=position)


def _by_forces(count: int, edges: Ints, options: EmbeddingOptions) -> Embedding:
    points = spring_layout(
        count,
        edges,
        dimensions=options.dimensions,
        iterations=options.iterations,
        seed=options.seed,
    )
    return Embedding(edges, _fit(points))


def _root(
    count: int,
    edges: Ints,
    given: int | RootChoice | None,
    default: RootChoice,
    rng: np.random.Generator,
) -> int:
    if isinstance(given, int):
        return given
    return choose_root(degrees(count, edges), given or default, rng)


def _fit(points: Points, *, stretch: bool = False) -> Points:
    """Centre the points in the square. With `stretch`, they fill it along every axis."""
    low, high = points.min(axis=0), points.max(axis=0)
    extent = high - low if stretch else np.max(high - low, keepdims=True)
    fitted = (points - (low + high) / 2) * (SIDE / np.where(extent > 0, extent, 1)) + SIDE / 2
    return np.asarray(np.clip(fitted, 0, SIDE))
