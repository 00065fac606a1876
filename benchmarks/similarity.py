"""The event similarity graph: speed beside plain sets with NetworkX's spring layout."""

import sys
import time
from functools import partial
from itertools import combinations

import networkx as nx
import numpy as np

from benchmarks.support import duration, median_seconds, table
from server.engine.similarity.graph import EventFacts, SimilarityOptions, lay_out_similarity

FORTNIGHT = 14 * 86_400


def recurring_events(count: int) -> list[EventFacts]:
    """Faults that recur 25 times each, seen by most of their 10 to 120 probes out of 1,000."""
    rng = np.random.default_rng(0)
    faults = [
        (rng.choice(1000, rng.integers(10, 120), replace=False), rng.integers(0, 500, 3))
        for _ in range(count // 25)
    ]

    def most(members: list[int]) -> list[str]:
        return [str(member) for member in members if rng.random() < 0.8]

    return [
        EventFacts(str(number), rng.uniform(0, FORTNIGHT), *map(most, faults[number % len(faults)]))
        for number in range(count)
    ]


def peer_seconds(events: list[EventFacts], threshold: float) -> float:
    started, graph = time.perf_counter(), nx.empty_graph(len(events))
    sets = [(set(event.probes), set(event.causes)) for event in events]
    for a, b in combinations(range(len(events)), 2):
        shared = sum(len(x & y) / (len(x | y) or 1) for x, y in zip(sets[a], sets[b], strict=True))
        if (shared + 1 - abs(events[a].time - events[b].time) / FORTNIGHT) / 3 >= threshold:
            graph.add_edge(a, b)
    nx.spring_layout(graph, seed=0)
    return time.perf_counter() - started


def main() -> None:
    rows = []
    for count, threshold, goal in (
        (500, 0.5, "100 ms"),
        (500, 0.2, "100 ms"),
        (5000, 0.5, "2 s"),
        (5000, 0.2, "2 s"),
        *([(20_000, 0.5, "")] if "--full" in sys.argv else []),
    ):
        events = recurring_events(count)
        call = partial(lay_out_similarity, events, SimilarityOptions(threshold=threshold))
        seconds = median_seconds(call, 5 if count <= 500 else 1)
        edges = call().edges.degrees.sum() // 2
        peer = duration(peer_seconds(events, threshold)) if count <= 500 else "not run"
        rows.append([f"{count:,}", threshold, f"{edges:,}", goal, duration(seconds), peer])
    print(f"""## Event similarity

Scores, components and packed force layout for generated events that recur in groups of 25, with
the default limit of 50,000 edges. The peer scores pairs with Python's sets and calls NetworkX's
`spring_layout`.

{table(["Events", "Threshold", "Edges of the full graph", "Goal", "Time", "Peer"], rows)}""")


if __name__ == "__main__":
    main()
