import math
import statistics
from collections import Counter
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

from server.engine.embedding import evaluation
from server.engine.embedding.generators import GraphModel, generate_graph
from server.engine.embedding.labels import labels_of
from server.engine.embedding.layout import EmbeddingAlgorithm as Algorithm
from server.engine.embedding.layout import EmbeddingOptions, embed_largest
from server.engine.embedding.routers import RouteOutcome, Router, route
from server.engine.embedding.spaces import euclidean_space
from server.engine.embedding.statistics import graph_statistics
from tests.engine.embedding.graphs import SHAPES, edges_of, embedded, label_distance


def plain_route(graph, away, source, target, router, ttl):
    """Chapter 4, word for word. `away` is each node's distance from the target."""
    path, trail, visited = [source], [], set()
    while (node := path[-1]) != target and len(path) <= ttl:
        visited.add(node)
        options = [(away[other], 0, other) for other in graph[node]]
        if router is Router.BACKTRACKING:
            options = [option for option in options if option[2] not in visited]
        if router is Router.LOOKAHEAD:
            options += [(away[far], 1, via) for via in graph[node] for far in graph[via]]
        if options and min(options)[0] < away[node]:
            trail.append(node)
            path.append(min(options)[2])
        elif router is Router.BACKTRACKING and trail:
            path.append(trail.pop())
        else:
            break
    return path


def pairs(graph, count):
    return np.random.default_rng(0).integers(len(graph), size=(count, 2)).tolist()


@pytest.mark.parametrize("router", Router)
@pytest.mark.parametrize(
    ("algorithm", "dimensions"),
    [(Algorithm.RANDOM, 2), (Algorithm.RANDOM, 4), (Algorithm.KNUTH, 2), (Algorithm.SIX_TOLLIS, 2)],
)
def test_routes_agree_with_a_plain_router(router, algorithm, dimensions):
    # Which of two equally good ways lookahead takes is left open, so it gets no short cycles.
    graph = nx.LCF_graph(
        126, [17, 27, -13, -59, -35, 35, -11, 13, -53, 53, -27, 21, 57, 11, -21, -57, 59, -17], 7
    )
    graph = graph if router is Router.LOOKAHEAD else SHAPES["hubs"]
    drawn = embedded(graph, algorithm, dimensions=dimensions)
    space, outcomes, ties = drawn.space(), set(), 0
    for source, target in pairs(graph, 200):
        away = ((drawn.points - drawn.points[target]) ** 2).sum(axis=1)
        if drawn.ring_positions is not None:
            apart = abs(drawn.ring_positions - drawn.ring_positions[target])
            away = np.minimum(apart, len(graph) - apart)
        found = route(space, source, target, router, 8)
        expected = plain_route(graph, away, source, target, router, 8)
        if router is Router.LOOKAHEAD and found.nodes.tolist() != expected:
            fork = next(k for k, node in enumerate(expected) if node != found.nodes[k])
            ways = expected[fork], found.nodes[fork]
            assert len({min(away[far] for far in graph[via]) for via in ways}) == 1
            ties += 1
            continue
        assert found.nodes.tolist() == expected
        assert (found.outcome is RouteOutcome.DELIVERED) == (expected[-1] == target)
        assert found.shortest_hops == nx.shortest_path_length(graph, source, target)
        outcomes.add(found.outcome)
    assert len(outcomes) > 1
    assert ties < 40


def test_the_three_routers_at_a_dead_end():
    points = np.array([[0, 0], [5, 0], [1, 4], [9, 4], [10, 0]], np.float64)
    space = euclidean_space(np.array([[0, 1], [0, 2], [2, 3], [3, 4]]), points)
    found = {router: route(space, 0, 4, router) for router in Router}
    assert [each.nodes.tolist() for each in found.values()] == [
        [0, 1],
        [0, 1, 0, 2, 3, 4],
        [0, 2, 3, 4],
    ]
    assert found[Router.GREEDY].outcome is RouteOutcome.DEAD_END
    assert route(space, 0, 4, Router.BACKTRACKING, 4).outcome is RouteOutcome.TTL_EXPIRED
    assert route(space, 0, 4, Router.BACKTRACKING, 5).outcome is RouteOutcome.DELIVERED


@pytest.mark.parametrize("shape", SHAPES)
def test_labels_give_the_distance_in_the_tree(shape):
    drawn = embedded(SHAPES[shape], Algorithm.GUARANTEED, trees=1)
    labels, tree = labels_of(drawn.forest), nx.empty_graph(len(drawn.points))
    tree.add_edges_from((node, up) for node, up in enumerate(drawn.parents.tolist()) if up >= 0)
    for a, distances in nx.all_pairs_shortest_path_length(tree):
        assert {b: label_distance(labels[a], labels[b]) for b in tree} == distances
    assert max(len(label[0]) for label in labels) <= 2 * (math.log2(len(tree)) + 1)


@pytest.mark.parametrize("shape", SHAPES)
def test_guaranteed_routes_are_greedy_by_the_labels_alone(shape):
    graph = SHAPES[shape]
    drawn = embedded(graph, Algorithm.GUARANTEED)
    labels, space = labels_of(drawn.forest), drawn.space()
    for source, target in pairs(graph, 150):
        nodes = route(space, source, target, Router.GREEDY).nodes.tolist()
        assert (nodes[0], nodes[-1]) == (source, target)
        for node, step in pairwise(nodes):
            away = {other: label_distance(labels[other], labels[target]) for other in graph[node]}
            assert away[step] == min(away.values()) < label_distance(labels[node], labels[target])
    assert [evaluation.evaluate(space, router).success_rate for router in Router] == [1, 1, 1]


def test_guaranteed_delivers_beyond_the_usual_ttl():
    space = embedded(nx.path_graph(5000), Algorithm.GUARANTEED).space()
    assert len(route(space, 0, 4999, Router.GREEDY).nodes) == 5000


@pytest.mark.parametrize("router", Router)
def test_a_report_sums_up_its_routes(router, monkeypatch):
    graph, tried, route_many = SHAPES["hubs"], [], evaluation.route_many

    def watched(space, sources, targets, *rest):
        tried.extend((s, t) for s, row in zip(sources, targets, strict=True) for t in row)
        return route_many(space, sources, targets, *rest)

    monkeypatch.setattr(evaluation, "route_many", watched)
    space = embedded(graph, Algorithm.SIX_TOLLIS).space()
    report = evaluation.evaluate(space, router, 6, 3)
    assert Counter(s for s, t in tried if s != t) == dict.fromkeys(graph, 3)
    routes = [route(space, s, t, router, 6) for s, t in tried]
    arrived = [r.nodes for r in routes if r.outcome is RouteOutcome.DELIVERED]
    hops = [len(nodes) - 1 for nodes in arrived]
    stretch = [(len(n) - 1) / nx.shortest_path_length(graph, n[0], n[-1]) for n in arrived]
    assert (report.attempts, report.complete, report.success_rate) == (360, True, len(hops) / 360)
    assert [it.hop for it in report.degrees_by_hop][:2] == [1, 2]
    for found in report.degrees_by_hop:
        met = Counter(graph.degree[r.nodes[found.hop]] for r in routes if len(r.nodes) > found.hop)
        assert dict(zip(found.degrees, found.counts, strict=True)) == met
    assert report.expired == sum(r.outcome is RouteOutcome.TTL_EXPIRED for r in routes)
    assert report.hop_counts == [hops.count(length) for length in range(max(hops) + 1)]
    assert (report.median_hops, report.max_hops) == (statistics.median(hops), max(hops))
    assert report.mean_hops == pytest.approx(statistics.mean(hops))
    assert (report.mean_stretch, report.max_stretch) == pytest.approx(
        (np.mean(stretch), max(stretch))
    )


def test_work_that_runs_out_leaves_a_sample():
    drawn = embedded(SHAPES["hubs"], Algorithm.RANDOM)
    report = evaluation.evaluate(drawn.space(), Router.GREEDY, work=1)
    assert (report.attempts, report.complete) == (64 * 5, False)
    assert graph_statistics(120, drawn.edges, work=1).path_sources == 64


@pytest.mark.parametrize("shape", list(SHAPES)[1:])
def test_statistics_agree_with_networkx(shape):
    graph = SHAPES[shape]
    found = graph_statistics(len(graph), edges_of(graph))
    lengths = [n for _, row in nx.all_pairs_shortest_path_length(graph) for n in row.values() if n]
    for summary, values in (
        (found.degree, [d for _, d in graph.degree]),
        (found.path_length, lengths),
    ):
        expected = min(values), max(values), np.mean(values), np.median(values)
        assert (summary.min, summary.max, summary.mean, summary.median) == pytest.approx(expected)
    assert found.clustering == pytest.approx(nx.average_clustering(graph))


@pytest.mark.parametrize(
    ("algorithm", "thesis"),
    [
        (Algorithm.RANDOM, 0.0116),
        (Algorithm.KNUTH, 0.0279),
        (Algorithm.WETHERELL_SHANNON, 0.0298),
        (Algorithm.MELANCON_HERMAN, 0.2848),
        (Algorithm.BUBBLE_TREE, 0.2374),
    ],
)
def test_greedy_success_is_near_that_of_the_thesis(algorithm, thesis):
    graph = generate_graph(GraphModel.ERDOS_RENYI, 1000, 5, seed=0)
    space = embed_largest(1000, graph.edges, algorithm, EmbeddingOptions())[2].space()
    found = evaluation.evaluate(space, Router.GREEDY, attempts_per_node=30).success_rate
    assert found == pytest.approx(thesis, rel=0.15)
