from itertools import combinations

import numpy as np
import pytest

from server.engine.radial.graph import merge_paths
from server.engine.radial.grid import cut_edges
from server.engine.radial.layers import assign_layers
from server.engine.radial.planar import planar_first_order
from server.engine.radial.sifting import sift
from tests.engine.radial.samples import TARGET, Planned, address, history_of, run, tangle, tree


def clusters_of(*runs, probe_asns=None):
    graph, _ = merge_paths(history_of(runs, probe_asns), TARGET)
    return {vertex.id: vertex.asn for vertex in graph.vertices}


def test_vertices_are_identified_as_in_the_thesis():
    found = clusters_of(run("a", "10.0.0.1 1.1 * * 2.1 2.1 T"), run("b", "10.0.0.1 1.1 * 2.1"))
    assert set(found) == {
        *(TARGET, "probe:a", "probe:b", "10.0.0.1@a", "10.0.0.1@b"),
        *("20.1.0.1", "*20.1.0.1|20.2.0.1", "20.2.0.1"),
    }


def test_a_vertex_with_no_as_joins_the_one_around_it_unless_its_routes_disagree():
    found = clusters_of(
        run("a", "10.0.0.1 1.1 0.1 * 1.2 0.2 2.1 0.3 2.2"),
        run("b", "3.1 0.3 3.2 0.1 4.1"),
        probe_asns={"a": 1},
    )
    assert found["10.0.0.1@a"] == found[address("0.1")] == found["*20.0.0.1|20.1.0.2"] == 1
    assert found[address("0.2")] == found[address("0.3")] == found["probe:b"] == 0


def test_a_route_that_stops_short_has_no_edge_into_the_target():
    scene = Planned(history_of([run("a", "1.1 2.1")])).scene([])
    assert [edge.id for edge in scene.edges] == ["probe:a>AS1", "AS1>AS2"]


def test_the_rare_way_round_a_cycle_is_the_one_reversed():
    runs = [run("a", "1.1 2.1 3.1 T", time) for time in range(3)] + [run("b", "3.2 1.2 T")]
    planned = Planned(history_of(runs))
    assert [edge.id for edge in planned.scene([]).edges if edge.reversed] == ["AS3>AS1"]
    assert [edge.id for edge in planned.scene().edges if edge.reversed] == ["20.3.0.2>20.1.0.2"]


def crossings(grid, order):
    inner, outer, _ = grid.steps()
    key = order.blocks[grid.block] * 1000 + order.items
    level = grid.tier[grid.block[outer]] * 1000 + grid.depth[outer]
    return sum(
        (key[inner[a]] - key[inner[b]]) * (key[outer[a]] - key[outer[b]]) < 0
        for here in np.unique(level)
        for a, b in combinations(np.flatnonzero(level == here), 2)
    )


def first_order(history):
    graph, _ = merge_paths(history, TARGET)
    layers = assign_layers(graph)
    grid = cut_edges(layers)
    return grid, planar_first_order(layers, grid, graph.edge_counts)


@pytest.mark.parametrize("seed", range(100, 120))
def test_the_pq_tree_alone_untangles_a_tree_with_diamonds(seed):
    assert crossings(*first_order(tree(seed, diamonds=True))) == 0


def test_sifting_counts_truly_and_removes_most_crossings():
    before = after = 0
    for seed in range(8):
        grid, order = first_order(tangle(seed))
        sifted, count = sift(grid, order)
        assert count == crossings(grid, sifted) <= crossings(grid, order)
        before, after = before + crossings(grid, order), after + count
    assert after < before / 2
