import random
from itertools import pairwise

import networkx as nx
import pytest

from server.engine.paths.cycles import backward_edges


def test_a_stretch_that_goes_back_is_reversed_in_one_piece():
    paths = [[1, 2, 3, 4, 5, 8], [1, 5, 6, 7, 2, 8]]
    assert backward_edges(paths, [10, 1]) == {(5, 6), (6, 7), (7, 2)}
    assert backward_edges(paths, [1, 10]) == {(2, 3), (3, 4), (4, 5)}


def test_a_loop_inside_one_path_loses_only_the_edge_that_returns():
    assert backward_edges([list("pabcabct")]) == {("c", "a")}


def test_a_repeated_vertex_is_one_visit():
    assert backward_edges([list("aabbc")]) == set()


@pytest.mark.parametrize("seed", range(60))
def test_no_cycle_is_left_and_only_edges_on_cycles_turn(seed):
    chance = random.Random(seed)
    paths = [chance.choices(range(25), k=chance.randint(1, 9)) for _ in range(seed % 12 + 1)]
    backward = backward_edges(paths, [chance.randint(1, 5) for _ in paths])
    graph = nx.DiGraph((a, b) for path in paths for a, b in pairwise(path) if a != b)
    turned = nx.DiGraph(edge[::-1] if edge in backward else edge for edge in graph.edges)
    assert nx.is_directed_acyclic_graph(turned)
    assert all(nx.has_path(graph, head, tail) for tail, head in backward)
