from itertools import combinations

import networkx as nx
import numpy as np
import pytest
import shapely
from scipy.optimize import minimize
from scipy.spatial.distance import pdist

from server.engine.embedding.bubbles import NODE_RADIUS, bubble_tree
from server.engine.embedding.enclosing import enclosing_circle
from server.engine.embedding.layered import knuth, wetherell_shannon
from server.engine.embedding.layout import EmbeddingAlgorithm as Algorithm
from server.engine.embedding.layout import EmbeddingOptions, embed
from server.engine.embedding.ring import ring_crossings
from server.engine.embedding.trees import RootChoice, spanning_tree
from server.engine.geometry.crossings import polyline_crossings
from tests.engine.embedding.graphs import SHAPES, edges_of, embedded

TREES = [Algorithm.KNUTH, Algorithm.WETHERELL_SHANNON, Algorithm.MELANCON_HERMAN]
TREES += [Algorithm.BUBBLE_TREE, Algorithm.GUARANTEED]


def random_tree(count, seed):
    return spanning_tree(count, edges_of(nx.random_labeled_tree(count, seed=seed)), 0)


@pytest.mark.parametrize("algorithm", Algorithm)
@pytest.mark.parametrize("shape", SHAPES)
def test_every_node_gets_its_own_place_in_the_square(algorithm, shape):
    points = embedded(SHAPES[shape], algorithm, seed=4).points
    assert points.shape == (len(SHAPES[shape]), 2)
    assert ((points >= 0) & (points <= 1000)).all()
    assert len(np.unique(points, axis=0)) == len(points)
    assert (points == embedded(SHAPES[shape], algorithm, seed=4).points).all()


@pytest.mark.parametrize("algorithm", TREES)
def test_the_tree_is_breadth_first_from_the_named_root(algorithm):
    graph = SHAPES["hubs"]
    parents, depth = embedded(graph, algorithm, root=50).parents, nx.shortest_path_length(graph, 50)
    assert parents[50] == -1
    for node in set(graph) - {50}:
        assert graph.has_edge(node, parents[node])
        assert depth[node] == depth[parents[node]] + 1


def test_root_choices():
    graph = SHAPES["hubs"]
    ranked = sorted(dict(graph.degree).values(), reverse=True)

    def degrees(choice):
        drawn = (embedded(graph, Algorithm.KNUTH, root=choice, seed=seed) for seed in range(20))
        return {graph.degree[int(each.parents.argmin())] for each in drawn}

    assert degrees(RootChoice.HIGHEST_DEGREE) == {ranked[0]}
    assert {ranked[0]} != degrees(RootChoice.HIGH_DEGREE) <= set(ranked[:12])
    assert min(degrees(RootChoice.RANDOM)) == ranked[-1]


@pytest.mark.parametrize("seed", range(5))
def test_knuth_numbers_the_nodes_as_his_walk_does(seed):
    tree = random_tree(60, seed)

    def walk(slot):
        children = range(tree.children[slot], tree.children[slot + 1])
        parts = [walk(child) for child in children]
        parts.insert(len(children) // 2, [slot])
        return [each for part in parts for each in part]

    assert knuth(tree)[walk(0), 0].tolist() == list(range(60))


@pytest.mark.parametrize("seed", range(5))
def test_wetherell_shannon_centres_parents_and_keeps_rows_in_order(seed):
    tree = random_tree(150, seed)
    x = wetherell_shannon(tree)[:, 0]
    for slot in set(tree.parent[1:]):
        assert x[slot] == pytest.approx(x[tree.parent == slot].mean())
    assert (np.diff(x)[np.diff(tree.depth) == 0] > 2 - 1e-9).all()


def test_melancon_herman_draws_a_tree_without_crossings():
    assert embedded(nx.balanced_tree(4, 4), Algorithm.MELANCON_HERMAN, root=0).crossings() == 0


@pytest.mark.parametrize("seed", range(5))
def test_no_two_nodes_of_a_bubble_tree_overlap(seed):
    assert pdist(bubble_tree(random_tree(300, seed))).min() > 2 * NODE_RADIUS - 1e-6


@pytest.mark.parametrize("seed", range(40))
def test_the_enclosing_circle_is_the_smallest(seed):
    rng = np.random.default_rng(seed)
    circles = rng.uniform(0, [10, 10, 1 + seed % 7], (1 + seed % 13, 3))
    circles = circles.round() if seed % 3 == 0 else circles  # repeats, and three in a line

    def needed(centre):
        return (np.hypot(*(circles[:, :2] - centre).T) + circles[:, 2]).max()

    *centre, radius = enclosing_circle(circles)
    assert radius == pytest.approx(needed(centre))
    assert radius <= minimize(needed, centre, method="Nelder-Mead", tol=1e-9).fun + 1e-7


@pytest.mark.parametrize("shape", SHAPES)
def test_crossings_in_the_plane_agree_with_shapely(shape):
    drawn = embedded(SHAPES[shape], Algorithm.RANDOM)
    lines = shapely.linestrings(drawn.points[drawn.edges])
    assert 2 * drawn.crossings() == shapely.crosses(lines[:, None], lines[None]).sum()


def chord_crossings(position, edges):
    chords = np.sort(position[edges], axis=1).tolist()
    return sum(a < c < b < d or c < a < d < b for (a, b), (c, d) in combinations(chords, 2))


@pytest.mark.parametrize("algorithm", [Algorithm.CIRCULAR, Algorithm.SIX_TOLLIS])
@pytest.mark.parametrize("shape", ["clique", "grid", "small world", "hubs"])
def test_no_swap_on_the_ring_is_left_that_saves_a_crossing(algorithm, shape):
    drawn = embedded(SHAPES[shape], algorithm)
    position, crossings = drawn.ring_positions, drawn.crossings()
    assert crossings == chord_crossings(position, drawn.edges)
    assert crossings == polyline_crossings(list(drawn.points[drawn.edges]), drawn.edges).count
    for place in range(len(position)):
        pair = np.flatnonzero(np.isin(position, [place, (place + 1) % len(position)]))
        swapped = position.copy()
        swapped[pair] = position[pair[::-1]]
        assert ring_crossings(swapped, drawn.edges) >= crossings


@pytest.mark.parametrize("seed", range(20))
def test_six_tollis_draws_outerplanar_graphs_and_trees_without_crossings(seed):
    rng = np.random.default_rng(seed)
    graph, spans = nx.cycle_graph(40), [(0, 39)]
    for low, high in spans:
        if high - low > 1:
            middle = int(rng.integers(low + 1, high))
            spans += (low, middle), (middle, high)
            graph.add_edges_from([(low, high)] if rng.random() < 0.6 else [])
    for planar in graph, nx.random_labeled_tree(50, seed=seed):
        assert embedded(planar, Algorithm.SIX_TOLLIS, seed=seed).crossings() == 0


def test_a_cube_unfolds_in_three_dimensions():
    graph = nx.convert_node_labels_to_integers(nx.grid_graph((4, 4, 4)))
    drawn = embedded(graph, Algorithm.FRUCHTERMAN_REINGOLD, dimensions=3)
    hops = nx.floyd_warshall_numpy(graph)[np.triu_indices(64, 1)]
    assert np.corrcoef(hops, pdist(drawn.points))[0, 1] > 0.9
    assert drawn.crossings() is None


@pytest.mark.parametrize("algorithm", Algorithm)
@pytest.mark.parametrize("shape", ["path", "star"])
def test_depth_and_degree_are_no_obstacle(algorithm, shape):
    count = 10_000 if algorithm is Algorithm.SIX_TOLLIS else 100_000
    later = np.arange(1, count)
    edges = np.column_stack((later - 1 if shape == "path" else 0 * later, later))
    points = embed(count, edges, algorithm, EmbeddingOptions(root=0, iterations=1)).points
    assert np.isfinite(points).all()
    assert np.ptp(points) > 990
