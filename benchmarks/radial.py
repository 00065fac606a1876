"""The radial layout beside Graphviz dot and ELK layered, and through HTTP."""

import asyncio
import random
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from benchmarks.radial_peers import Clustered, Outcome, run_dot, run_elk
from benchmarks.support import (
    Served,
    duration,
    real_data,
    serving,
    table,
    watching_memory,
)
from server.engine.paths.history import History
from server.engine.radial.drawing import Drawing, draw
from server.engine.radial.folding import Brief
from server.engine.radial.graph import merge_paths
from server.engine.radial.legibility import Legibility
from server.engine.radial.overview import draw_overview
from server.engine.radial.plan import plan_drawing
from server.records import Selection
from server.services.core.runtime import open_runtime
from server.services.traceroutes.history import load_history
from server.settings import Settings

PEERING, F_ROOT = "184.164.241.1", "192.5.5.241"
SETS = {
    "PEERING": PEERING,
    "Anchoring mesh": "170.55.163.1",
    "Wikipedia, 2013": "91.198.174.225",
    "YouTube": "youtube.com",
    "DAZN": "dazn.com",
    "Disney+": "disneyplus.com",
    "Folha": "www.folha.uol.com.br",
    "Measurement 57017288": "2a05:d018:76c:b680::de70",
    "Measurement 57017289": "151.101.129.67",
}
PREFIX_TABLES = {
    "ipasn6_20151101.dat.gz": "2000-01-01",
    "routeviews-2018.pfx2as.gz": "2018-01-01",
    "asn-ipv4-2026-06.csv.gz": "2022-01-01",
    "asn-ipv6-2026-06.csv.gz": "2022-01-01",
}
OVERVIEW_NODES = 120
PEER_SECONDS = 600 if "--full" in sys.argv else 20
QUERY = """
query($target: String!, $selection: Selection, $expanded: [ID!]! = [], $all: Boolean! = false,
      $most: Int) {
  radialLayout(target: $target, selection: $selection, expanded: $expanded, expandAll: $all,
      maxNodes: $most) {
    probes crossings
    nodes { id kind label cluster layer x y radius }
    clusters { id expanded vertexCount innerRadius outerRadius startAngle endAngle outline }
    edges { source target weight points }
  }
}"""


def load(server: Served) -> list[str]:
    """Import the data, and give F-root's probes in a seeded random order."""
    data = real_data()
    for name, date in PREFIX_TABLES.items():
        server.upload("prefixes", data / "asmap" / name, validFrom=date)
    server.upload("probes", data / "probes/probes-20181212.json.gz")
    server.upload("ixps", data / "asmap/caida-ixs_202310.jsonl.gz")
    for path in sorted((data / "atlas").glob("*.gz")):
        server.upload("traceroutes", path)
    server.settle()
    probes = read_history(server, F_ROOT, None).probes
    return random.Random(0).sample(probes, len(probes))


def read_history(server: Served, target: str, probes: list[str] | None) -> History:
    async def read() -> History:
        async with open_runtime(Settings(data_dir=server.data_dir, workers=0)) as runtime:
            return await load_history(runtime, Selection((target,), probes and tuple(probes)))

    return asyncio.run(read())


def ask(server: Served, target: str, **variables: object) -> tuple[dict[str, Any], float]:
    """The layout, and the seconds until its last byte."""
    body = {"query": QUERY, "variables": {"target": target, **variables}}
    started = time.perf_counter()
    response = server.post("/graphql", json=body)
    seconds = time.perf_counter() - started
    return response.json()["data"]["radialLayout"], seconds


def timed(lay_out: Callable[[], Drawing]) -> tuple[Drawing, Outcome]:
    """The quicker of two runs, as the first may have to load its kernels."""
    times = []
    for _ in range(2):
        started = time.perf_counter()
        drawing = lay_out()
        times.append(time.perf_counter() - started)
    quality = drawing.quality
    figures = Legibility(quality.spacing, quality.ink, quality.median_detour, quality.high_detour)
    return drawing, Outcome(quality.crossings, figures, min(times))


def cells(outcome: Outcome | None) -> list[str]:
    if outcome is None:
        return [*[""] * 4, f"failed or over {PEER_SECONDS} s"]
    figures = outcome.legibility
    detours = f"{figures.median_detour:.2f}, {figures.high_detour:.2f}"
    return [
        f"{figures.spacing:.1f}",
        f"{figures.ink:.1f}",
        detours,
        f"{outcome.crossings:,}",
        duration(outcome.seconds),
    ]


def beside_peers(
    name: str, target: str, history: History, *, is_expanded: bool
) -> Iterator[list[str]]:
    def lay_out() -> Drawing:
        plan = plan_drawing(merge_paths(history, target)[0])
        return draw(plan, plan.layers.asn.tolist() if is_expanded else ())

    drawing, ours = timed(lay_out)
    yield [name, f"{len(drawing.nodes.ids):,}", "**Hopscope**", *cells(ours)]
    graph = Clustered.of(drawing, with_clusters=is_expanded)
    yield ["", "", "dot", *cells(run_dot(graph, PEER_SECONDS))]
    if is_expanded:
        loose = Clustered.of(drawing, with_clusters=False)
        yield ["", "", "dot without clusters", *cells(run_dot(loose, PEER_SECONDS))]
    yield ["", "", "ELK", *cells(run_elk(graph, PEER_SECONDS))]


def overview(name: str, target: str, history: History) -> list[str]:
    drawing, outcome = timed(
        lambda: draw_overview(merge_paths(history, target)[0], Brief(OVERVIEW_NODES)).drawing
    )
    return [name, f"{len(history.probes):,}", str(len(drawing.nodes.ids)), *cells(outcome)]


def through_http(server: Served, probes: list[str]) -> list[list[str]]:
    # Each `since` selects the same traceroutes under a new cache key.
    windows = [{"since": f"2016-01-0{day}T00:00:00Z"} for day in range(1, 6)]
    firsts = [ask(server, PEERING, selection=window) for window in windows]
    largest = sorted(firsts[0][0]["clusters"], key=lambda cluster: -cluster["vertexCount"])[:9]
    clicks = [ask(server, PEERING, selection=windows[0], expanded=[one["id"]]) for one in largest]
    wholes = [ask(server, PEERING, selection=window, all=True) for window in windows]
    closed = [ask(server, PEERING, selection=window, most=OVERVIEW_NODES) for window in windows]
    opened = [
        ask(server, PEERING, selection=windows[0], expanded=[one["id"]], most=OVERVIEW_NODES)
        for one in largest
    ]
    early = [{"since": f"2015-01-0{day}T00:00:00Z"} for day in range(1, 4)]
    roots = [ask(server, F_ROOT, selection=window, most=OVERVIEW_NODES) for window in early]
    with watching_memory(server.pid) as samples:
        big, seconds = ask(server, F_ROOT, selection={"probes": probes[:2000]}, all=True)

    def median(answers: list[tuple[Any, float]]) -> str:
        return duration(statistics.median(seconds for _, seconds in answers))

    return [
        ["PEERING, first layout", "300 ms", median(firsts)],
        ["PEERING, expanding one of the nine largest ASes", "50 ms", median(clicks)],
        ["PEERING, expanding all", "", median(wholes)],
        ["PEERING, overview", "", median(closed)],
        ["PEERING, opening an AS of the overview", "50 ms", median(opened)],
        [f"F-root, overview of all {len(probes):,} probes", "2 s", median(roots)],
        [f"F-root, 2,000 probes, all {len(big['nodes']):,} nodes", "10 s", duration(seconds)],
        ["The same, peak memory of the server and its worker", "1 GB", f"{max(samples):.0f} MB"],
    ]


def main() -> None:
    with serving(workers=1, max_compute_seconds=600) as server:
        probes = load(server)
        served = through_http(server, probes)
        sets = [(name, target, read_history(server, target, None)) for name, target in SETS.items()]
        sample = "F-root, 200 probes", F_ROOT, read_history(server, F_ROOT, probes[:200])
        whole = "F-root", F_ROOT, read_history(server, F_ROOT, None)
    figures = ["Spacing", "Ink", "Detour: median, 95%", "Crossings", "Time"]
    print("## Radial layout\n")
    print(
        "[Legibility](radial.md#geometry) on every RIPE Atlas set; F-root's 200 probes are a "
        "seeded sample. Graphviz `dot` (with `newrank` and `nslimit=1`, without which it fails or "
        "needs minutes) and ELK layered get the same nodes, edges and clusters, and the same "
        "functions measure all drawings. Hopscope's time runs from traceroutes in memory to "
        "finished polylines. The goals, for PEERING, are spacing and ink as good as `dot`'s, "
        "detours of at most 1.3 and 2, and no more crossings than either peer.\n"
    )
    for title, is_expanded in (("Collapsed", False), ("Expanded", True)):
        rows = [
            row for one in (*sets, sample) for row in beside_peers(*one, is_expanded=is_expanded)
        ]
        print(table([title, "Nodes", "Drawn by", *figures], rows))
    print(f"With `maxNodes: {OVERVIEW_NODES}`. The goals are a spacing of 30, and those detours:\n")
    print(
        table(["Overview", "Probes", "Nodes", *figures], [overview(*one) for one in (*sets, whole)])
    )
    print("Through HTTP, with all geometry in the answer. An expansion reuses the plan:\n")
    print(table(["Request", "Goal", "Measured"], served))


if __name__ == "__main__":
    main()
