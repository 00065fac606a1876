"""The first phase of Six and Tollis's circular layout (algorithms 2 and 11).

It puts as many edges as it can on the circumference. A biconnected outerplanar graph comes out
without crossings.
"""

import heapq
from collections import deque
from itertools import pairwise

import numpy as np

from server.engine.arrays import Ints

_Neighbours = list[set[int]]


def six_tollis_order(count: int, edges: Ints, rng: np.random.Generator) -> Ints:
    """The nodes of a connected graph in their order round the circle."""
    # Ties go by node number throughout, so renumbering is all the chance there is.
    number = rng.permutation(count)
    pairs = number[edges].tolist()
    rim = _without_pair_edges(count, pairs)
    order = _place_remaining(_longest_path(rim), _neighbours(count, pairs))
    return np.argsort(number)[order]


def _neighbours(count: int, pairs: list[list[int]]) -> _Neighbours:
    neighbours: _Neighbours = [set() for _ in range(count)]
    for u, v in pairs:
        neighbours[u].add(v)
        neighbours[v].add(u)
    return neighbours


def _without_pair_edges(count: int, pairs: list[list[int]]) -> _Neighbours:
    """Peel off all nodes but three, and drop every edge found between two neighbours of one.

    The next node is one of lowest degree, and of those the one that the wave touched last: a wave
    front node before a wave centre node before any other.
    """
    graph, rim = _neighbours(count, pairs), _neighbours(count, pairs)
    keys = [(len(around), 0, node) for node, around in enumerate(graph)]
    heap = sorted(keys)
    for step in range(1, count - 2):
        while (key := heapq.heappop(heap)) is not keys[key[2]]:
            pass
        node = key[2]
        front = graph[node]
        for other in front:
            graph[other].remove(node)
            rim[other] -= rim[other] & front
        _triangulate(graph, front)
        for other in front:
            keys[other] = (len(graph[other]), -step, other)
            heapq.heappush(heap, keys[other])
    return rim


def _triangulate(graph: _Neighbours, front: set[int]) -> None:
    """Join the neighbours of a peeled node until they have one edge fewer than their number."""
    missing_ends = 2 * (len(front) - 1)
    for node in front:
        missing_ends -= len(graph[node] & front)
        if missing_ends <= 0:
            return
    for u, v in pairwise(sorted(front)):
        if missing_ends > 0 and v not in graph[u]:
            graph[u].add(v)
            graph[v].add(u)
            missing_ends -= 2


def _longest_path(graph: _Neighbours) -> list[int]:
    """The longest path in a depth-first forest."""
    chain = [1] * len(graph)  # The nodes on the longest way down from each node,
    below = [-1] * len(graph)  # and its first step.
    seen = [False] * len(graph)
    longest, ends = 1, (-1, 0, -1)
    for root in sorted(range(len(graph)), key=lambda node: -len(graph[node])):
        stack = [] if seen[root] else [(root, iter(sorted(graph[root])))]
        seen[root] = True
        while stack:
            node, rest = stack[-1]
            child = next((other for other in rest if not seen[other]), None)
            if child is not None:
                seen[child] = True
                stack.append((child, iter(sorted(graph[child]))))
                continue
            stack.pop()
            if stack:
                parent = stack[-1][0]
                if chain[parent] + chain[node] > longest:
                    longest = chain[parent] + chain[node]
                    ends = (below[parent], parent, node)
                if chain[node] + 1 > chain[parent]:
                    chain[parent], below[parent] = chain[node] + 1, node
    left, top, right = ends
    return [*reversed(_descend(left, below)), top, *_descend(right, below)]


def _descend(node: int, below: list[int]) -> list[int]:
    path = []
    while node >= 0:
        path.append(node)
        node = below[node]
    return path


def _place_remaining(path: list[int], graph: _Neighbours) -> list[int]:
    """Put each other node between two of its neighbours, or else beside one."""
    following = dict(pairwise([*path, path[0]]))
    queue = deque(path)
    while queue:
        placed = queue.popleft()
        for node in sorted(other for other in graph[placed] if other not in following):
            around = graph[node]
            before = min((u for u in around if following.get(u) in around), default=placed)
            following[before], following[node] = node, following[before]
            queue.append(node)
    order = [path[0]]
    while len(order) < len(graph):
        order.append(following[order[-1]])
    return order
