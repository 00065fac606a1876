"""Breadth-first spanning trees, numbered so that loops can stand in for recursion."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from server.engine.arrays import Bools, Ints
from server.engine.graph import adjacency
from server.engine.indices import inverse
from server.kernels import kernel


class RootChoice(Enum):
    """How the root of a spanning tree is chosen."""

    RANDOM = "random"
    """Any node."""
    HIGH_DEGREE = "high_degree"
    """Any of the tenth of the nodes that have the most neighbours."""
    HIGHEST_DEGREE = "highest_degree"
    """The node with the most neighbours."""


@dataclass(frozen=True)
class SpanningTree:
    """Slots in breadth-first order: slot 0 is the root, and a parent comes before its children."""

    node: Ints
    parent: Ints
    """A slot; -1 for the root."""
    depth: Ints
    children: Ints
    """Slot `s` has the children `children[s]:children[s + 1]`."""

    def __len__(self) -> int:
        return len(self.node)

    @property
    def slot(self) -> Ints:
        """By node: the inverse of `node`."""
        return inverse(self.node)

    @property
    def sizes(self) -> Ints:
        """The number of nodes in each slot's subtree."""
        return _sizes(self.parent)

    @property
    def parent_nodes(self) -> Ints:
        """By node: the node above it, or -1."""
        return np.where(self.parent < 0, -1, self.node[self.parent])[self.slot]


def choose_root(degree: Ints, choice: RootChoice, rng: np.random.Generator) -> int:
    if choice is RootChoice.HIGHEST_DEGREE:
        return int(np.argmax(degree))
    if choice is RootChoice.RANDOM:
        return int(rng.integers(len(degree)))
    return int(rng.choice(np.argsort(-degree, kind="stable")[: max(1, len(degree) // 10)]))


def spanning_tree(count: int, edges: Ints, root: int) -> SpanningTree:
    """The breadth-first tree of a connected graph."""
    starts, neighbours, _ = adjacency(count, edges)
    node, parent, depth = (np.zeros(count, np.int64) for _ in range(3))
    node[0], parent[0] = root, -1
    _search(starts, neighbours, node, parent, depth, np.arange(count) == root)
    return SpanningTree(node, parent, depth, np.searchsorted(parent, np.arange(count + 1)))


@kernel
def _search(
    starts: Ints, neighbours: Ints, node: Ints, parent: Ints, depth: Ints, seen: Bools
) -> None:
    found = 1
    for slot in range(len(node)):
        for arc in range(starts[node[slot]], starts[node[slot] + 1]):
            other = neighbours[arc]
            if not seen[other]:
                seen[other] = True
                node[found], parent[found], depth[found] = other, slot, depth[slot] + 1
                found += 1


@kernel
def _sizes(parent: Ints) -> Ints:
    sizes = np.ones(len(parent), np.int64)
    for slot in range(len(parent) - 1, 0, -1):
        sizes[parent[slot]] += sizes[slot]
    return sizes
