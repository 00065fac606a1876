"""Tables 4.1, 6.1, 6.2, 6.3 and 6.4 of Haase's thesis, repeated, with its figures beside ours."""

import sys
from functools import cache
from statistics import mean

from benchmarks.embedding import as_graph, timed
from benchmarks.support import duration, table
from server.engine.embedding.evaluation import RoutingReport, evaluate
from server.engine.embedding.generators import GraphModel, generate_graph
from server.engine.embedding.labels import labels_of
from server.engine.embedding.layout import Embedding, EmbeddingOptions, embed_largest
from server.engine.embedding.layout import EmbeddingAlgorithm as Algorithm
from server.engine.embedding.routers import Router
from server.engine.embedding.statistics import graph_statistics
from server.engine.embedding.trees import RootChoice
from server.engine.graph import Graph, adjacency_matrix

FULL = "--full" in sys.argv
RUNS = range(10 if FULL else 1)
ATTEMPTS = 20_000
"""About this many a report, unless `--full` asks for the thesis's five a node."""

GRAPHS = ["ER 1,000", "ER 5,000", "ER 10,000", "BA 5,000", "AS"]
NAMES = {
    Algorithm.CIRCULAR: "Circular",
    Algorithm.SIX_TOLLIS: "Six/Tollis",
    Algorithm.KNUTH: "Knuth",
    Algorithm.WETHERELL_SHANNON: "Wetherell/Shannon",
    Algorithm.MELANCON_HERMAN: "Melançon/Herman",
    Algorithm.BUBBLE_TREE: "Bubble Tree",
    Algorithm.FRUCHTERMAN_REINGOLD: "Fruchterman/Reingold",
}
TREES = list(NAMES)[2:6]
BEST = [Algorithm.SIX_TOLLIS, Algorithm.MELANCON_HERMAN, Algorithm.FRUCHTERMAN_REINGOLD]

# The thesis's figures, one row for each of GRAPHS.
TABLE_6_1 = [  # highest and mean degree, longest and mean shortest path, clustering
    (13.53, 5.03, 9.02, 4.46, 0.0049),
    (15.06, 5.03, 10.92, 5.47, 0.00094),
    (15.65, 5.04, 11.73, 5.9, 0.00046),
    (2383.92, 19.94, 3, 2, 0.3803),
    (2135, 3.96, 10, 3.83, 0.2245),
]
TABLE_4_1 = [  # for each router: success in per cent; most, mean and median hops
    [(1.16, 4.44, 1.84, 1.8), (7.76, 99.825, 32.27, 24.98), (10.41, 10.28, 3.6, 3.15)],
    [(0.23, 4.68, 1.86, 1.84), (1.67, 99.83, 34.95, 27.75), (2.24, 10.9, 3.71, 3.28)],
    [(0.12, 4.72, 1.86, 1.82), (0.83, 99.88, 34.82, 27.68), (1.13, 10.98, 3.74, 3.45)],
    [(35.03, 4.06, 2, 2), (47.16, 100, 14.37, 2), (100, 3.5, 2, 2)],
    [(1.23, 5.24, 2.24, 2), (4.17, 100, 27.57, 14.9), (60.28, 8.2, 3.53, 3)],
]
TABLE_6_2 = [  # in the order of NAMES
    ("16 s", "5 s", "0.5 ms", "0.5 ms", "3.6 ms", "8.1 ms", "36 s"),
    ("94 s", "158 s", "1.1 ms", "1.4 ms", "4.7 ms", "15 ms", "16 min"),
    ("200 s", "19 min", "4.7 ms", "3.9 ms", "14 ms", "31 ms", "2.0 h"),
    ("1.9 h", "4.6 h", "1.1 ms", "1.5 ms", "4.1 ms", "8.5 ms", "17 min"),
    ("40 s", "6.5 h", "4.7 ms", "5.2 ms", "18 ms", "35 ms", "6.5 h"),
]
TABLE_6_3 = {  # for each router, in the order of BEST
    "ER 10,000": [(16.22, 12.62, 0.36), (53.82, 59.72, 4.09), (76.69, 65.17, 1.95)],
    "BA 5,000": [(49.65, 48, 38.47), (63.12, 60.19, 41.57), (100, 100, 100)],
    "AS": [(13.55, 19.37, 8.58), (40.44, 41.40, 20.36), (85.85, 95.22, 70.75)],
}
TABLE_6_4 = [  # for a random and a high-degree root, in the order of TREES
    [(2.95, 3.05, 28.46, 22.8), (2.79, 2.98, 28.48, 23.74)],
    [(0.74, 0.73, 16.49, 10.78), (0.7, 0.73, 16.47, 11.33)],
    [(0.39, 0.4, 12.64, 7.47), (0.38, 0.4, 12.57, 7.94)],
    [(29.34, 29.55, 48.05, 48.89), (29.42, 29.73, 47.95, 49.37)],
    [(2.03, 2.31, 18.23, 21.25), (1.85, 2.08, 19.37, 21.07)],
]


@cache
def graph_of(name: str, run: int) -> Graph:
    if name == "AS":
        return graph_of(name, 0) if run else as_graph()
    nodes = int(name[3:].replace(",", ""))
    if name.startswith("ER"):
        return generate_graph(GraphModel.ERDOS_RENYI, nodes, 5, run)
    return generate_graph(GraphModel.BARABASI_ALBERT, nodes, 20, run)


@cache
def drawn(name: str, algorithm: Algorithm, run: int, root: RootChoice) -> tuple[Embedding, float]:
    graph = graph_of(name, run)
    found, seconds = timed(
        embed_largest, len(graph), graph.edges, algorithm, EmbeddingOptions(run, root)
    )
    return found[2], seconds


@cache
def reports(
    name: str, algorithm: Algorithm, router: Router, root: RootChoice = RootChoice.HIGH_DEGREE
) -> list[RoutingReport]:
    attempts = 5 if FULL else max(1, ATTEMPTS // len(graph_of(name, 0)))
    spaces = (drawn(name, algorithm, run, root)[0].space() for run in RUNS)
    return [evaluate(space, router, None, attempts, run) for run, space in enumerate(spaces)]


def success(*arguments: object) -> float:
    return 100 * mean(report.success_rate for report in reports(*arguments))


def beside(ours: list[float], theirs: tuple[float, ...]) -> list[str]:
    return [f"{a:,.4g} ({b:,.4g})" for a, b in zip(rounded(ours), theirs, strict=True)]


def rounded(values: list[float]) -> list[float]:
    return [round(value, 2 if value >= 0.1 else 4) for value in values]


def graphs_table() -> str:
    rows = []
    for name, theirs in zip(GRAPHS, TABLE_6_1, strict=True):
        drawing = drawn(name, Algorithm.RANDOM, 0, RootChoice.HIGH_DEGREE)[0]
        found = graph_statistics(len(drawing.points), drawing.edges)
        degree, path = found.degree, found.path_length
        ours = [degree.max, degree.mean, path.max, path.mean, found.clustering]
        rows.append([name, *beside(ours, theirs)])
    headings = ["Highest degree", "Mean degree", "Diameter", "Mean path", "Clustering"]
    return table(["Table 6.1", *headings], rows)


def random_table() -> str:
    rows = []
    for name, figures in zip(GRAPHS, TABLE_4_1, strict=True):
        for router, theirs in zip(Router, figures, strict=True):
            found = reports(name, Algorithm.RANDOM, router)
            each = [(100 * r.success_rate, r.max_hops, r.mean_hops, r.median_hops) for r in found]
            ours = [mean(column) for column in zip(*each, strict=True)]
            rows.append([name, router.value, *beside(ours, theirs)])
    headings = ["Router", "Success, %", "Most hops", "Mean hops", "Median hops"]
    return table(["Table 4.1: random places", *headings], rows)


def times_table() -> str:
    def cell(name: str, algorithm: Algorithm, theirs: str) -> str:
        seconds = mean(drawn(name, algorithm, run, RootChoice.HIGH_DEGREE)[1] for run in RUNS)
        return f"{duration(seconds)} ({theirs})"

    rows = [
        [name, *(cell(name, *pair) for pair in zip(NAMES, figures, strict=True))]
        for name, figures in zip(GRAPHS, TABLE_6_2, strict=True)
    ]
    return table(["Table 6.2: time", *NAMES.values()], rows)


def routers_table() -> str:
    rows = [
        [name, router.value, *beside([success(name, each, router) for each in BEST], theirs)]
        for name, figures in TABLE_6_3.items()
        for router, theirs in zip(Router, figures, strict=True)
    ]
    return table(["Table 6.3: success, %", "Router", *map(NAMES.get, BEST)], rows)


def roots_table() -> str:
    rows = []
    for name, figures in zip(GRAPHS, TABLE_6_4, strict=True):
        for root, theirs in zip((RootChoice.RANDOM, RootChoice.HIGH_DEGREE), figures, strict=True):
            ours = [success(name, each, Router.GREEDY, root) for each in TREES]
            rows.append([name, root.value.replace("_", " "), *beside(ours, theirs)])
    return table(["Table 6.4: greedy success, %", "Root", *map(NAMES.get, TREES)], rows)


def like_with_like() -> str:
    """What each way of routing needs to know, beside what it delivers, on the AS graph."""
    graph = graph_of("AS", 0)
    joined = adjacency_matrix(len(graph), graph.edges)
    known = {
        Router.GREEDY: joined.nnz / len(graph),
        # Less the node itself, which is two hops from itself.
        Router.LOOKAHEAD: (joined @ joined + joined).nnz / len(graph) - 1,
    }
    theirs = {
        Router.GREEDY: max(*TABLE_6_3["AS"][0], *TABLE_6_4[-1][0], *TABLE_6_4[-1][1]),
        Router.LOOKAHEAD: max(TABLE_6_3["AS"][2]),
    }

    def row(
        name: str, algorithm: Algorithm, router: Router, numbers: float, thesis: str
    ) -> list[str]:
        found = reports("AS", algorithm, router)
        stretch = mean(report.mean_stretch for report in found)
        delivered = f"{success('AS', algorithm, router):.1f}%"
        return [
            name,
            router.value,
            f"{numbers:.0f}",
            f"{known[router]:,.0f}",
            delivered,
            f"{stretch:.2f}",
            thesis,
        ]

    rows = []
    for router in known:
        best = max(BEST + TREES, key=lambda algorithm, r=router: success("AS", algorithm, r))
        rows.append(
            row(f"The best drawing: {NAMES[best]}", best, router, 2, f"{theirs[router]:.0f}%")
        )
    labels = labels_of(drawn("AS", Algorithm.GUARANTEED, 0, RootChoice.HIGH_DEGREE)[0].forest)
    numbers = mean(sum(map(len, label)) for label in labels)
    rows.append(
        row("Tree labels: `GUARANTEED`", Algorithm.GUARANTEED, Router.GREEDY, numbers, "Not tried")
    )
    headings = [
        "Router",
        "Numbers in an address",
        "Addresses that a node knows",
        "Delivered",
        "Stretch",
    ]
    return table(["Addresses", *headings, "The thesis's best"], rows)


def main() -> None:
    for algorithm in NAMES:  # Compiling is not what is measured.
        drawn("ER 500", algorithm, 0, RootChoice.HIGH_DEGREE)
    sample = (
        "10 runs of five attempts a node" if FULL else f"one run of about {ATTEMPTS:,} attempts"
    )
    print("## Greedy routing beside the thesis\n")
    print(
        f"Each figure is from {sample}; in brackets is that of Haase's "
        "thesis, from 60 runs on its own machine. ER is Erdős-Rényi of mean degree 5, and BA is "
        "Barabási-Albert of mean degree 20. Our AS graph has 26,475 nodes and is from 2007; the "
        "thesis's has 20,057 and is from 2011. [Embeddings](embedding.md#beside-the-thesis) "
        "explains the differences.\n"
    )
    for build in (
        like_with_like,
        graphs_table,
        random_table,
        times_table,
        routers_table,
        roots_table,
    ):
        print(build(), flush=True)


if __name__ == "__main__":
    main()
