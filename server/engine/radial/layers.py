"""Break the cycles and give every vertex its distance from the centre, at two levels.

A block is an AS, or a vertex outside any AS. Blocks lie on tiers, which are the rings of the
collapsed drawing; a block's vertices lie on its own rows. No expansion changes either.
"""

from dataclasses import dataclass
from statistics import median

import numpy as np

from server.engine.arrays import Bools, Ints
from server.engine.geometry.spacing import ORIGIN, place_on_line
from server.engine.paths.cycles import backward_edges
from server.engine.radial.graph import TARGET, PathGraph
from server.kernels import kernel


@dataclass(frozen=True)
class Layers:
    block: Ints
    """By vertex. The target is alone in block 0."""
    depth: Ints
    """By vertex: its row in its block, counted outwards."""
    tier: Ints
    """By block."""
    height: Ints
    """By block: its number of rows."""
    asn: Ints
    """By block; 0 for a lone vertex."""
    reversed: Bools
    """By edge: its packets move away from the centre."""
    inner: Ints
    outer: Ints
    """By edge: its two ends."""


def assign_layers(graph: PathGraph) -> Layers:
    block, asn = _form_blocks(graph)
    turned = _break_cycles(graph, block)
    tail, head = graph.edges.T
    inner, outer = np.where(turned, tail, head), np.where(turned, head, tail)
    tier = _assign_tiers(graph, block, block[inner], block[outer])
    depth, height = _assign_rows(block, inner, outer)
    return Layers(block, depth, tier, height, asn, turned, inner, outer)


def _form_blocks(graph: PathGraph) -> tuple[Ints, Ints]:
    # The target stays out of its AS, so that a collapsed drawing still shows who reaches it.
    asns = np.array([vertex.asn for vertex in graph.vertices])
    asns[TARGET] = 0
    keys, block = np.unique(np.where(asns, asns + len(asns), np.arange(len(asns))), False, True)
    return block, np.maximum(keys - len(asns), 0)


def _break_cycles(graph: PathGraph, block: Ints) -> Bools:
    """Between blocks first and then inside each, which leaves every expansion acyclic."""
    of = block.tolist()
    between = backward_edges([[of[v] for v in route] for route in graph.routes], graph.route_counts)
    stretches: dict[tuple[int, ...], int] = {}
    for route, count in zip(graph.routes, graph.route_counts, strict=True):
        start = 0
        for end in range(1, len(route) + 1):
            if end == len(route) or of[route[end]] != of[route[start]]:
                if end - start > 1:
                    stretches[route[start:end]] = stretches.get(route[start:end], 0) + count
                start = end
    inside = backward_edges(list(stretches), list(stretches.values()))
    return np.array(
        [(u, v) in inside or (of[u], of[v]) in between for u, v in graph.edges.tolist()], np.bool_
    )


def _assign_tiers(graph: PathGraph, block: Ints, inner: Ints, outer: Ints) -> Ints:
    """The shortest edges that the fewest tiers allow."""
    count = int(block.max()) + 1
    pairs, edges = np.unique((inner * count + outer)[inner != outer], return_counts=True)
    others = np.arange(1, count)
    inner, outer = np.append(pairs // count, 0 * others), np.append(pairs % count, others)
    limits = np.full(count, _longest_paths(count, inner, outer).max())
    limits[0] = 0
    # A route of ordinary length that ends unanswered has probably come close to the target.
    usual = median(map(len, graph.routes)) / 2
    long = [route for route in graph.routes if len(route) > max(usual, 2)]
    ending = np.bincount(block[[route[-1] for route in long]], minlength=count)[1:]
    passed = np.isin(others, block[[vertex for route in long for vertex in route]])
    weights = np.append(4 * edges, 4 * ending + passed)
    separations = np.column_stack((inner, outer, np.ones_like(inner)))
    return place_on_line(limits, separations, np.column_stack((inner, outer, weights))[weights > 0])


def _assign_rows(block: Ints, inner: Ints, outer: Ints) -> tuple[Ints, Ints]:
    """The same inside each block, where edges enter by the first row and leave by the last."""
    inside = block[inner] == block[outer]
    height = np.zeros(block.max() + 1, np.int64)
    np.maximum.at(height, block, _longest_paths(len(block), inner[inside], outer[inside]) + 1)
    limits = np.append(height[block] - 1, height.max())
    beyond = len(block)
    separations = np.column_stack((inner, outer, np.ones_like(inner)))[inside]
    entries = [(ORIGIN, vertex, 1) for vertex in outer[~inside].tolist()]
    exits = [(vertex, beyond, 1) for vertex in inner[~inside].tolist()]
    links = np.vstack((separations, np.array(entries + exits, np.int64).reshape(-1, 3)))
    pinned = np.vstack((separations, [ORIGIN, beyond, height.max()]))
    return place_on_line(limits, pinned, links)[:beyond], height


@kernel
def _longest_paths(count: int, inner: Ints, outer: Ints) -> Ints:
    length = np.zeros(count, np.int64)
    growing = True
    while growing:
        growing = False
        # Edges are numbered along their routes, from the outside in, so few rounds are needed.
        for edge in range(len(inner) - 1, -1, -1):
            if length[outer[edge]] <= length[inner[edge]]:
                length[outer[edge]] = length[inner[edge]] + 1
                growing = True
    return length
