"""The embeddings of an AS graph against their goals, beside Graphviz sfdp and NetworkX."""

import gzip
import subprocess
import sys
import time
from collections.abc import Callable

import networkx as nx
import numpy as np

from benchmarks.support import duration, real_data, serving, table, watching_memory
from server.engine.embedding.evaluation import evaluate
from server.engine.embedding.layout import (
    Embedding,
    EmbeddingAlgorithm,
    EmbeddingOptions,
    embed_largest,
    largest_component,
)
from server.engine.embedding.routers import Router
from server.engine.geometry.forces import spring_layout
from server.engine.graph import Graph
from server.formats.graphs import read_graph

AS_GRAPH = "graphs/as-caida20071105.txt.gz"
FULL = "--full" in sys.argv
SFDP_SECONDS = 3600 if FULL else 25
GOALS = {
    "KNUTH": "0.2 s",
    "WETHERELL_SHANNON": "0.2 s",
    "MELANCON_HERMAN": "0.2 s",
    "BUBBLE_TREE": "0.2 s",
    "SIX_TOLLIS": "30 s",
    "FRUCHTERMAN_REINGOLD": "10 s",
    "GUARANTEED": "",
}


def as_graph() -> Graph:
    with gzip.open(real_data() / AS_GRAPH) as file:
        return read_graph(file).graph


def timed(
    function: Callable[..., object], *args: object, **options: object
) -> tuple[object, float]:
    started = time.perf_counter()
    return function(*args, **options), time.perf_counter() - started


def served_rows(graph: Graph) -> tuple[list[list[str]], float, list[list[float]]]:
    """A row for each algorithm, the server's peak memory, and the force layout's points."""
    rows, points = [], {}
    with serving() as server:
        server.upload("graphs", real_data() / AS_GRAPH, name="as")

        def ask(algorithm: str, fields: str, graph: str = '{stored: "as"}'):
            query = f"{{ embedding(graph: {graph}, algorithm: {algorithm}) {{ {fields} }} }}"
            return server.graphql(query)["embedding"]

        report = "evaluate { successRate meanStretch }"
        for algorithm in GOALS:  # Compiling is not what is measured.
            ask(algorithm, report, "{generated: {model: BARABASI_ALBERT, nodes: 500}}")
        ask("RANDOM", "root")
        with watching_memory(server.pid, every=0.5) as megabytes:
            for algorithm, goal in GOALS.items():
                drawn, drawing = timed(ask, algorithm, "nodeIds points")
                routed, routing = timed(ask, algorithm, report)
                success, stretch = routed["evaluate"].values()
                figures = duration(routing), f"{success:.1%}", f"{stretch:.3f}"
                rows.append(
                    [
                        f"`{algorithm}`",
                        goal,
                        duration(engine_seconds(graph, algorithm)),
                        duration(drawing),
                        *figures,
                    ]
                )
                points[algorithm] = drawn["points"]
    return rows, max(megabytes), points["FRUCHTERMAN_REINGOLD"]


def sfdp(graph: Graph) -> list[str]:
    """Its time and the quality of its drawing."""
    nodes = "".join(f"{node};" for node in range(len(graph)))
    edges = "".join(f"{a}--{b};" for a, b in graph.edges.tolist())
    text = f"graph {{ overlap=true; node [shape=point]; {nodes}{edges} }}"
    try:
        plain, seconds = timed(
            subprocess.check_output,
            ["sfdp", "-Tplain"],
            input=text,
            text=True,
            timeout=SFDP_SECONDS,
        )
    except subprocess.TimeoutExpired:
        return [f"over {SFDP_SECONDS} s", "", ""]
    except FileNotFoundError:
        return ["not installed", "", ""]
    points = [line.split()[2:4] for line in plain.splitlines() if line.startswith("node ")]
    return [duration(seconds), *quality(graph, np.array(points, np.float64))]


def engine_seconds(graph: Graph, name: str) -> float:
    algorithm = EmbeddingAlgorithm[name]
    embed_largest(3, np.array([[0, 1], [1, 2]]), algorithm, EmbeddingOptions())
    return timed(embed_largest, len(graph), graph.edges, algorithm, EmbeddingOptions())[1]


def quality(graph: Graph, points: np.ndarray) -> list[str]:
    drawing = Embedding(graph.edges, points)
    success = evaluate(drawing.space(), Router.GREEDY, attempts_per_node=1).success_rate
    return [f"{drawing.crossings() / 1e6:.2f} million", f"{success:.1%}"]


def networkx_rows(graph: Graph) -> list[list[str]]:
    """NetworkX sums every pair, so on the whole graph even one iteration is long."""
    hubs = np.argsort(-np.bincount(graph.edges.ravel()), kind="stable")[:450]
    part = graph.subgraph(hubs)
    part = part.subgraph(largest_component(len(part), part.edges)[0])
    options = {"seed": 0, "method": "force", "threshold": 0}
    ours, our_seconds = timed(spring_layout, len(part), part.edges)
    theirs, seconds = timed(
        nx.spring_layout, nx.Graph(part.edges.tolist()), iterations=100, **options
    )
    points, name = np.array([theirs[node] for node in range(len(part))]), f"{len(part):,} hubs"
    rows = [
        [f"Hopscope, only {name}", duration(our_seconds), *quality(part, ours)],
        [f"NetworkX, only {name}", duration(seconds), *quality(part, points)],
    ]
    if FULL:
        _, seconds = timed(
            nx.spring_layout, nx.Graph(graph.edges.tolist()), iterations=1, **options
        )
        rows.append(["NetworkX, 1 iteration", duration(seconds), "", ""])
    return rows


def main() -> None:
    graph = as_graph()
    rows, megabytes, points = served_rows(graph)
    print("## Embeddings\n")
    print(
        "The engine alone, and whole GraphQL requests, on "
        f"`as-caida20071105` ({len(graph):,} nodes, "
        f"{len(graph.edges):,} edges), each made once. Routing is five greedy attempts a node with "
        "the shortest path of each; its goal is 2 s. The goal of `GUARANTEED` is 100% at stretch "
        f"1.03. The server and its workers peaked at {megabytes:,.0f} MB; the goal is 1 GB.\n"
    )
    print(
        table(
            ["Algorithm", "Goal", "Engine", "Request", "Routing request", "Delivered", "Stretch"],
            rows,
        )
    )

    ours = next(row[2] for row in rows if "FRUCHTERMAN" in row[0])
    peers = [
        ["Hopscope, 100 iterations", ours, *quality(graph, np.array(points))],
        ["Graphviz `sfdp`, multilevel", *sfdp(graph)],
    ]
    peers += networkx_rows(graph)
    print(table(["Force layout", "Time", "Crossings", "Delivered"], peers))


if __name__ == "__main__":
    main()
