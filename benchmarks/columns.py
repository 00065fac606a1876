"""The column layout of 5,000 nodes, beside Graphviz dot."""

import subprocess
import time
from collections import Counter
from itertools import count, pairwise
from random import Random

import networkx as nx

from benchmarks.support import duration, median_seconds, serving, table
from server.engine.columns.layout import ColumnOptions, lay_out_columns
from server.engine.columns.paths import NamedPaths, NodeDetails, PathSet

DOT_SECONDS = 20
QUERY = """query ($paths: PathsInput!, $seed: Int!) {
  columnLayout(source: {inline: $paths}, seed: $seed) {
    columns { id left right } nodes { id column depth x y } links { source target points }
  }
}"""


def routes(nodes: int, ases: int) -> tuple[list[list[str]], list[list[str]], dict[str, str | None]]:
    """Paths over a scale-free graph of ASes. Routes divide and meet again, and a tenth of the
    routers have no known AS. A tenth of the paths are reverse ones, through other routers."""
    chance = Random(1)
    as_paths = list(nx.shortest_path(nx.barabasi_albert_graph(ases, 2, seed=1), ases - 1).values())
    columns: dict[str, str | None] = {"source": str(ases - 1)}
    paths = []
    while len(columns) < nodes:
        crossed, path = chance.choice(as_paths), ["source"]
        for asn in crossed:
            for hop in range(3):
                if hop == 0 or chance.random() < 0.9:
                    path.append(f"{asn}.{hop}.{int(chance.expovariate(1.5))}")
                    columns.setdefault(path[-1], str(asn) if chance.random() < 0.9 else None)
        path.append(f"destination {len(paths)}")
        columns[path[-1]] = str(crossed[-1])
        paths.append(path)
    tenth = len(paths) // 10
    return paths[tenth:], [path[::-1] for path in paths[:tenth]], columns


def dot_time(paths: list[list[str]]) -> str:
    edges = dict.fromkeys(edge for path in paths for edge in pairwise(path))
    text = "digraph { node [shape=point];" + "".join(f'"{a}" -> "{b}";' for a, b in edges) + "}"
    started = time.perf_counter()
    try:
        command = ["dot", "-Tplain"]
        subprocess.run(
            command, input=text, text=True, capture_output=True, timeout=DOT_SECONDS, check=True
        )
    except subprocess.TimeoutExpired:
        return f"over {DOT_SECONDS} s"
    except FileNotFoundError:
        return "not installed"
    return duration(time.perf_counter() - started)


def measure(server, nodes: int, ases: int) -> list[str]:
    forward, reverse, columns = routes(nodes, ases)
    ends = {node for node in columns if node.startswith("destination")}
    walks = NamedPaths("source", Counter(map(tuple, forward)), Counter(map(tuple, reverse)), ends)
    paths = PathSet.of(walks, {node: NodeDetails(None, group) for node, group in columns.items()})
    layout = lay_out_columns(paths, ColumnOptions())
    details = [{"id": node, "column": group} for node, group in columns.items()]
    given, seeds = {"forward": forward, "reverse": reverse, "nodes": details}, count()
    return [
        f"{len(layout.nodes):,}",
        f"{len(layout.links):,}",
        f"{len(layout.columns):,}",
        f"{layout.greedy_crossed_columns:,}",
        f"{layout.crossed_columns:,}" + " (fewest)" * layout.optimal,
        duration(median_seconds(lambda: lay_out_columns(paths, ColumnOptions()), 3)),
        duration(median_seconds(lambda: server.graphql(QUERY, paths=given, seed=next(seeds)), 3)),
        dot_time(forward + [path[::-1] for path in reverse]),
    ]


def main() -> None:
    print("## Column layout\n")
    print(
        "Generated paths from one source over a scale-free graph of ASes. The goals are 5,000 "
        "nodes in 1 s, and never more crossed columns than PlotPaths' greedy pass. A request "
        "sends the paths inline and misses the cache. Graphviz `dot` lays out the same links in "
        "rows, without columns.\n"
    )
    headings = ["Nodes", "Links", "Columns", "Crossed, greedy", "Crossed, ours", "Engine"]
    with serving() as server:
        rows = [measure(server, *size) for size in ((300, 14), (5_000, 100), (5_000, 1_500))]
    print(table([*headings, "Request", "`dot`"], rows))


if __name__ == "__main__":
    main()
