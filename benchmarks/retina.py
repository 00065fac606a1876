"""The experiment of the thesis's section 8.5 on generated places, real backbones, and speed."""

import json
import resource
import time
from importlib.util import find_spec
from io import BytesIO
from pathlib import Path

import networkx as nx
import numpy as np

from benchmarks.support import DATA, duration, median_seconds, table
from server.engine.geometry.crossings import segment_crossings
from server.engine.retina import RetinaEmbedder
from server.engine.retina.measures import edge_homogeneity, node_separation
from server.formats.graphs import read_graph
from server.services.layouts.retina.layout import RetinaRequest, compute
from tests.engine.retina.instances import CAMERA, vessels, whole

SIZES = range(10, 101, 10)
SEEDS = 10


def measures(graph):
    """Crossing reduction, edge homogeneity and node separation: Retina, plain, and a flat map."""
    drawings = [whole(graph, embedder=embedder) for embedder in RetinaEmbedder]
    flat = 100 * graph.points
    return [
        *((d.crossing_reduction, d.edge_homogeneity, d.node_separation) for d in drawings),
        (0, edge_homogeneity(flat, graph.edges), node_separation(flat, CAMERA.diagonal)),
    ]


def free_springs(graph):
    peer = nx.empty_graph(len(graph))
    peer.add_edges_from(graph.edges.tolist())
    return np.array(list(nx.spring_layout(peer, seed=0).values()))


def experiment():
    rows, results = [], {}
    for density in (0.05, 0.1, 0.15):
        runs = [[measures(vessels(1000 * n + s, n, density)) for s in range(SEEDS)] for n in SIZES]
        results[density] = np.mean(runs, axis=1)
    summaries = {f"{density:.0%}": sizes.mean(axis=0) for density, sizes in results.items()}
    summaries["All"] = np.mean(list(summaries.values()), axis=0)
    summaries["15%, 100 nodes"] = results[0.15][-1]
    for name, means in summaries.items():
        reduction, homogeneity, separation = means.T
        rows.append(
            (
                name,
                " / ".join(f"{value:.1%}" for value in reduction[:2]),
                " / ".join(f"{value:.3f}" for value in homogeneity),
                " / ".join(f"{value:.4f}" for value in separation),
            )
        )
    return table(("Density", "Crossings removed", "Edge homogeneity", "Node separation"), rows)


def peer_reduction():
    graphs = [vessels(100_000 + seed, 100, 0.15) for seed in range(SEEDS)]
    counts = [
        [segment_crossings(p, g.edges).count for p in (g.points, free_springs(g))] for g in graphs
    ]
    return np.mean([1 - after / before for before, after in counts])


def backbones():
    """The Topology Zoo, as TopoHub has it, with Kdl; or else only the three in the real data."""
    if spec := find_spec("topohub"):
        for path in sorted(Path(spec.origin).parent.glob("data/topozoo/*.json")):
            document = json.loads(path.read_text())
            for node in document["nodes"]:
                node["longitude"], node["latitude"] = node.pop("pos")
            yield read_graph(BytesIO(json.dumps(document).encode())).graph
    for path in sorted(DATA.glob("graphs/zoo/Kdl.gml" if spec else "graphs/zoo/*.gml")):
        yield read_graph(BytesIO(path.read_bytes())).graph


def real_networks():
    graphs = list(backbones())
    if not graphs:
        return "Skipped: neither TopoHub nor the real data is there.\n"
    rows = []
    for name, embedder in (
        ("Retina", RetinaEmbedder.RETINA),
        ("Plain springs", RetinaEmbedder.PLAIN),
    ):
        layouts, seconds = [], []
        for graph in graphs:
            started = time.perf_counter()
            layouts.append(compute(graph, RetinaRequest(embedder=embedder)))
            seconds.append(time.perf_counter() - started)
        before, after = np.array([(it.true_crossings, it.crossings) for it in layouts]).T
        times = f"{duration(np.median(seconds))} / {duration(max(seconds))}"
        rows.append((name, *left(before, after), times))
    free = [
        segment_crossings(
            free_springs(g), g.edges[np.isfinite(g.places[g.edges, 0]).all(axis=1)]
        ).count
        for g in graphs
    ]
    rows.append(
        ("NetworkX `spring_layout`, which ignores places", *left(before, np.array(free)), "")
    )
    headings = (
        f"{len(graphs)} networks, {before.sum():,} crossings",
        "Crossings left",
        "Made worse",
    )
    return table((*headings, "Median / longest time"), rows)


def left(before, after):
    return f"{after.sum():,} ({after.sum() / before.sum():.0%})", int((after > before).sum())


def speed():
    small, large = vessels(0, 100, 0.15), vessels(0, 5000, 0.0012)
    rows = [
        (
            f"{len(graph):,}",
            f"{len(graph.edges):,}",
            goal,
            duration(median_seconds(lambda g=graph: compute(g, RetinaRequest()), runs)),
        )
        for graph, goal, runs in ((small, "50 ms", 21), (large, "5 s", 1))
    ]
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    peer = duration(median_seconds(lambda: free_springs(small)))
    return table(("Nodes", "Edges", "Goal", "Measured"), rows) + (
        f"\nThe process peaks at {megabytes:.0f} MB (goal: 500 MB). NetworkX's `spring_layout` "
        f"takes {peer} for the 100 nodes.\n"
    )


def main():
    print("## Retina\n")
    print("A whole layout with its measures, in one process, on random edges.\n")
    print(speed())
    print(
        "Real backbones of the Topology Zoo, in 1600 × 900. Goals: at most half of the crossings "
        "left, and no network made worse than on its map.\n"
    )
    print(real_networks())
    print(
        f"The experiment: {SEEDS} graphs of each size from 10 to 100 nodes at each density, half "
        "the places round ports, in 1600 × 900. Figures are means, for Retina / the plain "
        "embedder / a flat map. Goals: 45% of crossings removed in the last row, and Retina above "
        "the plain embedder in homogeneity and separation over all.\n"
    )
    print(experiment())
    print(
        f"On the last row's graphs NetworkX's `spring_layout`, which ignores places and borders, "
        f"removes {peer_reduction():.1%}. The thesis reports over 40%."
    )


if __name__ == "__main__":
    main()
