"""Tree coordinates, on which greedy routing always delivers.

The distance between two nodes is the least number of hops between them in any of a few spanning
trees. The next node along that tree is always one hop closer, so there are no dead ends, and edges
outside the trees are short cuts.

A tree is cut into heavy paths (Sleator and Tarjan, 1983). The way down to any node uses at most
log2 n + 1 of them, which keeps labels short however deep the tree is.
"""

import numpy as np

from server.engine.arrays import Ints
from server.engine.embedding.trees import SpanningTree, spanning_tree
from server.engine.graph import degrees
from server.kernels import kernel, lean_kernel

PARENT, DEPTH, HEAD, ENTER, LEAVE = range(5)
"""The columns of a forest, which has a row for each tree and node. HEAD is the top of the node's
heavy path. The preorder numbers of its subtree are ENTER up to LEAVE."""


def grow_trees(count: int, edges: Ints, root: int, wanted: int) -> list[SpanningTree]:
    """Trees from `root` and then from the best-connected nodes. A tree needs only itself."""
    degree = degrees(count, edges)
    hubs = np.argsort(-degree, kind="stable")[:wanted].tolist()
    roots = [root, *(hub for hub in hubs if hub != root)][: 1 if len(edges) < count else wanted]
    return [_hub_tree(edges, degree, each) for each in roots]


def _hub_tree(edges: Ints, degree: Ints, root: int) -> SpanningTree:
    """The breadth-first tree in which each node hangs from its best-connected choice of parent."""
    plain = spanning_tree(len(degree), edges, root)
    depth = plain.depth[plain.slot]
    arcs = np.concatenate((edges, edges[:, ::-1]))
    arcs = arcs[depth[arcs[:, 0]] == depth[arcs[:, 1]] + 1]
    arcs = arcs[np.lexsort((-degree[arcs[:, 1]], arcs[:, 0]))]
    arcs = arcs[np.diff(arcs[:, 0], prepend=-1) != 0]
    return spanning_tree(len(degree), arcs[np.argsort(-degree[arcs[:, 0]], kind="stable")], root)


def forest_of(trees: list[SpanningTree]) -> Ints:
    forest = np.empty((len(trees), len(trees[0]), 5), np.int64)
    for rows, tree in zip(forest, trees, strict=True):
        sizes = tree.sizes
        head, enter = _decompose(tree.children, sizes)
        rows[:, PARENT] = tree.parent_nodes
        rows[tree.node, DEPTH:] = np.column_stack(
            (tree.depth, tree.node[head], enter, enter + sizes)
        )
    return forest


def labels_of(forest: Ints) -> list[list[list[int]]]:
    """For each node and tree: `[path, depth, path, depth, ...]`, from the root down.

    Each pair names a heavy path on the way to the node, and the depth at which the way leaves it.
    """
    by_tree = []
    for rows in forest:
        parent, depth, head = (rows[:, column].tolist() for column in (PARENT, DEPTH, HEAD))
        labels: list[list[int]] = [[]] * len(rows)
        for node in np.argsort(rows[:, ENTER]).tolist():
            above = parent[head[node]]
            labels[node] = [*(labels[above] if above >= 0 else ()), head[node], depth[node]]
        by_tree.append(labels)
    return [list(label) for label in zip(*by_tree, strict=True)]


@lean_kernel
def hops_in_tree(forest: Ints, tree: int, a: int, b: int) -> int:
    u, v = a, b
    while forest[tree, u, HEAD] != forest[tree, v, HEAD]:
        # The head that comes later in preorder cannot be above the other node.
        if forest[tree, forest[tree, u, HEAD], ENTER] < forest[tree, forest[tree, v, HEAD], ENTER]:
            u, v = v, u
        u = forest[tree, forest[tree, u, HEAD], PARENT]
    fork = min(forest[tree, u, DEPTH], forest[tree, v, DEPTH])
    return int(forest[tree, a, DEPTH] + forest[tree, b, DEPTH] - 2 * fork)


@kernel
def _decompose(children: Ints, sizes: Ints) -> tuple[Ints, Ints]:
    """Each slot's head and preorder number. The heavy child is numbered first."""
    head, enter = np.arange(len(sizes)), np.zeros(len(sizes), np.int64)
    for slot in range(len(sizes)):
        first, last = children[slot], children[slot + 1]
        if first == last:
            continue
        heavy = first + np.argmax(sizes[first:last])
        head[heavy], enter[heavy] = head[slot], enter[slot] + 1
        free = enter[heavy] + sizes[heavy]
        for child in range(first, last):
            if child != heavy:
                enter[child] = free
                free += sizes[child]
    return head, enter
