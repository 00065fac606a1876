from collections import Counter
from dataclasses import astuple
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import pdist

from server.engine.similarity import scores
from server.engine.similarity.graph import EventFacts, SimilarityOptions, lay_out_similarity
from server.engine.similarity.scores import TimePeriod, Weights


def random_events(seed, count=90):
    """Some probes are in most events and some in few; some events have no cause."""
    rng = np.random.default_rng(seed)
    chances = np.concatenate((np.full(80, 0.4), np.full(100, 0.03)))
    return [
        EventFacts(
            str(number),
            1.7e9 + rng.uniform(0, 2e6),
            [str(probe) for probe in np.flatnonzero(rng.random(180) < chances)],
            {str(cause): rng.random() for cause in rng.integers(0, 12, rng.integers(3))},
            [str(target) for target in rng.integers(0, 4, 2)],
            {str(asn): 1.0 if asn else rng.random() for asn in rng.integers(0, 5, 3)},
        )
        for number in range(count)
    ]


def section_6_4(events, options):
    def jaccard(a, b):
        a, b = (
            Counter(a if isinstance(a, dict) else set(a)),
            Counter(b if isinstance(b, dict) else set(b)),
        )
        return (a & b).total() / ((a | b).total() or 1)

    times, module, weights = [e.time for e in events], options.period.value, options.weights
    graph = nx.empty_graph(len(events))
    for (i, a), (j, b) in combinations(enumerate(events), 2):
        time = 1 - abs(a.time - b.time) / (max(times) - min(times))
        if module:
            time = 1 - min((a.time - b.time) % module, (b.time - a.time) % module) / (module / 2)
        parts = [jaccard(a.probes, b.probes), jaccard(a.causes, b.causes), time]
        parts += [jaccard(a.targets, b.targets), jaccard(a.asns, b.asns)]
        total = np.average(parts, weights=astuple(weights))
        if total >= options.threshold:
            graph.add_edge(i, j, scores=[total, *parts])
    return graph


def groups(layout):
    return [set(np.flatnonzero(layout.components == c)) for c in range(layout.components.max() + 1)]


@pytest.mark.parametrize("period", TimePeriod)
@pytest.mark.parametrize("threshold", [0, 0.45, 0.58])
def test_edges_and_components_follow_the_formulas(period, threshold, monkeypatch):
    monkeypatch.setattr(scores, "_BLOCK_CELLS", 1500)
    events, options = (
        random_events(1),
        SimilarityOptions(Weights(1, 2, 1.5, 1, 0.5), period, threshold),
    )
    layout, truth = lay_out_similarity(events, options), section_6_4(events, options)
    assert list(map(tuple, layout.edges.ends)) == sorted(truth.edges)
    expected = [truth.edges[edge]["scores"] for edge in sorted(truth.edges)]
    assert layout.edges.scores == pytest.approx(np.array(expected))
    assert groups(layout) == sorted(nx.connected_components(truth), key=len, reverse=True)
    assert pdist(layout.points).min() > 5


@pytest.mark.parametrize("limit", [95, 200])
def test_past_the_limit_each_event_keeps_its_strongest_edges(limit):
    events, options = random_events(2), SimilarityOptions(threshold=0.4, max_edges=limit)
    layout, truth = lay_out_similarity(events, options), section_6_4(events, options)
    kept = nx.Graph(layout.edges.ends.tolist())
    assert len(kept.edges) <= limit < len(truth.edges)
    assert layout.edges.degrees.tolist() == [degree for _, degree in truth.degree]
    assert groups(layout) == sorted(nx.connected_components(truth), key=len, reverse=True)
    for event, others in truth.adjacency():
        ranked = sorted(others, key=lambda other: -others[other]["scores"][0])
        assert all(kept.has_edge(event, other) for other in ranked[: limit // 90])


def test_a_score_equal_to_the_threshold_makes_an_edge():
    twins = [EventFacts(name, 5.0, ["p"], ["c"]) for name in "ab"]
    layout = lay_out_similarity(twins, SimilarityOptions(Weights(0.1, 0.7, 0.3), threshold=1))
    assert layout.edges.ends.tolist() == [[0, 1]]


def test_previous_positions_keep_the_picture():
    events = random_events(3)
    first = lay_out_similarity(events, SimilarityOptions(threshold=0.55))
    previous = dict(zip(first.ids, first.points, strict=True))
    kept, fresh = (
        lay_out_similarity(events, SimilarityOptions(threshold=0.56, previous=places, seed=9))
        for places in (previous, {})
    )
    moves = [np.median(np.hypot(*(new.points - first.points).T)) for new in (kept, fresh)]
    assert moves[0] < moves[1] / 4


@pytest.mark.parametrize("count", [0, 1, 4])
def test_few_empty_events_give_finite_results(count):
    events = [EventFacts(str(number), 0.0, [], []) for number in range(count)]
    layout = lay_out_similarity(events, SimilarityOptions(threshold=0.3))
    assert layout.points.shape == (count, 2)
    assert np.isfinite(layout.points).all()
    assert layout.edges.scores.tolist() == [[1 / 3, 0, 0, 1, 0, 0]] * (count * (count - 1) // 2)
