from collections import defaultdict
from itertools import pairwise

import numpy as np
import pytest

from server.engine.paths.history import History
from server.engine.paths.measured import router_graph
from server.engine.traffic import ABSENT, busiest, count_traffic
from server.records import Traceroute


@pytest.mark.parametrize("seed", range(5))
def test_traffic_is_the_pairs_that_pass(seed):
    rng, runs = np.random.default_rng(seed), []
    nodes, links = defaultdict(set), defaultdict(set)
    for time in range(60):
        probe, target = str(rng.integers(6)), f"9.0.0.{rng.integers(3)}"
        hops = [f"1.0.0.{n}" if n else None for n in rng.integers(0, 9, rng.integers(1, 6))]
        runs.append(Traceroute(probe, target, time, " ".join(hop or "*" for hop in hops), b""))
        route = [f"probe:{probe}", *filter(None, hops)]
        for node in route:
            nodes[node].add((probe, target))
        for link in pairwise(route):
            links[frozenset(link)].add((probe, target))
    history = History.from_records(runs)
    names = [f"probe:{probe}" for probe in history.probes], history.paths.addresses
    graph = router_graph(history, *(np.full((len(it), 2), np.nan) for it in names))
    numbers = (np.array([graph.index.get(name, ABSENT) for name in it]) for it in names)

    traffic = count_traffic(graph, history, *numbers)
    assert traffic.nodes.tolist() == [len(nodes[name]) for name in graph.ids]
    ends = [frozenset((graph.ids[a], graph.ids[b])) for a, b in graph.edges]
    assert traffic.edges.tolist() == [len(links[link]) for link in ends]
    part = busiest(graph, traffic, 2)
    assert len(links[frozenset(part.ids)]) == traffic.edges.max()
