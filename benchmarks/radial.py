"""The radial layout beside Graphviz dot and ELK layered, and through HTTP."""

import asyncio
import random
import statistics
import sys
import time
from typing import Any

from benchmarks.radial_peers import Clustered, Outcome, run_dot, run_elk
from benchmarks.support import (
    Served,
    duration,
    median_seconds,
    real_data,
    serving,
    table,
    watching_memory,
)
from server.engine.paths.history import History
from server.engine.radial.drawing import draw
from server.engine.radial.graph import merge_paths
from server.engine.radial.plan import plan_drawing
from server.records import Selection
from server.services.core.runtime import open_runtime
from server.services.traceroutes.history import load_history
from server.settings import Settings

PEERING, F_ROOT = "184.164.241.1", "192.5.5.241"
PEER_SECONDS = 600 if "--full" in sys.argv else 25
QUERY = """
query($target: String!, $selection: Selection, $expanded: [ID!]! = [], $all: Boolean! = false) {
  radialLayout(target: $target, selection: $selection, expanded: $expanded, expandAll: $all) {
    probes crossings
    nodes { id kind label cluster layer x y radius }
    clusters { id expanded vertexCount innerRadius outerRadius startAngle endAngle outline }
    edges { source target weight points }
  }
}"""


def load(server: Served) -> list[str]:
    """Import the data, and give F-root's probes in a seeded random order."""
    data = real_data()
    server.upload("prefixes", data / "asmap/ipasn6_20151101.dat.gz")
    for name in ("peering-2016-02-07-a", "peering-2016-02-07-b", "froot-5004-2015-10-20"):
        server.upload("traceroutes", data / f"atlas/{name}.json.gz")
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


def beside_peers(server: Served, name: str, target: str, probes: list[str] | None) -> list[str]:
    layout, _ = ask(server, target, selection={"probes": probes}, all=True)
    history = read_history(server, target, probes)

    def lay_out() -> None:
        plan = plan_drawing(merge_paths(history, target)[0])
        draw(plan, plan.layers.asn.tolist())

    ours = Outcome(layout["crossings"], median_seconds(lay_out, 3))
    graph = Clustered.of(layout)
    dot, elk = run_dot(graph, PEER_SECONDS), run_elk(graph, PEER_SECONDS)
    fewest = min((peer.crossings for peer in (dot, elk) if peer), default=None)
    return [
        name,
        f"{len(layout['nodes']):,}",
        *(
            f"{one.crossings:,} in {duration(one.seconds)}"
            if one
            else f"failed or over {PEER_SECONDS} s"
            for one in (ours, dot, elk)
        ),
        f"{ours.crossings / fewest:.2f}" if fewest else "",
        f"{elk.seconds / ours.seconds:.0f}×" if elk else "",
        f"{dot.seconds / ours.seconds:.1f}×" if dot else "",
    ]


def through_http(server: Served, probes: list[str]) -> list[list[str]]:
    # Each `since` selects the same traceroutes under a new cache key.
    windows = [{"since": f"2016-01-0{day}T00:00:00Z"} for day in range(1, 6)]
    firsts = [ask(server, PEERING, selection=window) for window in windows]
    largest = sorted(firsts[0][0]["clusters"], key=lambda cluster: -cluster["vertexCount"])[:9]
    clicks = [ask(server, PEERING, selection=windows[0], expanded=[one["id"]]) for one in largest]
    wholes = [ask(server, PEERING, selection=window, all=True) for window in windows]
    with watching_memory(server.pid) as samples:
        big, seconds = ask(server, F_ROOT, selection={"probes": probes[:2000]}, all=True)

    def median(answers: list[tuple[Any, float]]) -> str:
        return duration(statistics.median(seconds for _, seconds in answers))

    return [
        ["PEERING, first layout", "300 ms", median(firsts)],
        ["PEERING, expanding one of the nine largest ASes", "50 ms", median(clicks)],
        ["PEERING, expanding all", "", median(wholes)],
        [f"F-root, 2,000 probes, all {len(big['nodes']):,} nodes", "10 s", duration(seconds)],
        ["The same, peak memory of the server and its worker", "1 GB", f"{max(samples):.0f} MB"],
    ]


def main() -> None:
    with serving(workers=1, max_compute_seconds=600) as server:
        probes = load(server)
        graphs = [
            ("PEERING, 74 probes", PEERING, None),
            ("F-root, 50 probes", F_ROOT, probes[:50]),
            ("F-root, 500 probes", F_ROOT, probes[:500]),
        ]
        compared = [beside_peers(server, *graph) for graph in graphs]
        served = through_http(server, probes)
    print("## Radial layout\n")
    print(
        "Crossings and time, fully expanded, on RIPE Atlas data; F-root's probes are a seeded "
        "sample. Graphviz `dot` (with `newrank` and `nslimit=1`; by default it fails or needs "
        "minutes at 500 probes) "
        "and ELK layered get the same nodes, edges and clusters, and one function counts all "
        "crossings. Hopscope's time runs from traceroutes in memory to finished polylines.\n"
    )
    goals = ["Crossings ÷ better peer's (goal 0.5)", "Speed ÷ ELK's (goal 10×)"]
    goals.append("Speed ÷ dot's (goal 1× at 500)")
    print(table(["Graph", "Nodes", "Hopscope", "dot", "ELK", *goals], compared))
    print("Through HTTP, with all geometry in the answer. An expansion reuses the plan:\n")
    print(table(["Request", "Goal", "Measured"], served))


if __name__ == "__main__":
    main()
